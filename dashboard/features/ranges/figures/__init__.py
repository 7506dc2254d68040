"""Grids of ranges as figures for a journal."""
