"""What a fit expects, and where the events depart from it."""
