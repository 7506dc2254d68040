"""Bytes, text and cells. It knows no study."""
