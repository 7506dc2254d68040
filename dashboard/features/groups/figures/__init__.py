"""Groups as figures for a journal."""
