"""Bytes or a data frame → a table of text. One file for each format."""
