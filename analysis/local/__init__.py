"""Which events make the excess of close pairs."""
