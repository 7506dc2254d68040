"""From files to a checked study."""
