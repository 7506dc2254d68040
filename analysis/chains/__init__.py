"""Which events belong together."""
