"""One server's site, one visitor's state, and results that follow that state."""
