"""New studies drawn from a fitted model."""
