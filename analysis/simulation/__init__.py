"""New data sets drawn from a model, and the power that they show."""
