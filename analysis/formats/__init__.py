"""Bytes → a Table or a Layer. It knows no Study, and is the only room that imports file readers."""
