"""The answer's figures for a journal."""
