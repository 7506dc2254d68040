"""The numbers behind the plots, and the model's checks. Small counts are hidden here, before any plot."""
