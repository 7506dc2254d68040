"""The model's figures for a journal."""
