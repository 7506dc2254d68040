"""Workbooks: xlsx, xls and ods, each read to one grid of cells and from there alike."""
