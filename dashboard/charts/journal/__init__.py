"""What figures for a journal share, in Matplotlib."""
