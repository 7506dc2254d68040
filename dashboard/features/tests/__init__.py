"""The single tests."""
