"""The tests of space-time interaction, one file each. `registry.py` lists them."""
