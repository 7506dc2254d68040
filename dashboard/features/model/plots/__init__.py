"""The model's plots on the page."""
