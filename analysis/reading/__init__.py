"""Files ↔ Study: finding, reading, checking and saving."""
