"""The tests of space-time interaction. `registry.py` lists them."""
