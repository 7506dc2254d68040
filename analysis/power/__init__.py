"""How often each test finds an interaction of known size, in data simulated from a study."""
