"""The closepairs command."""
