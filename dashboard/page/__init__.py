"""One visitor's state, their link, and what every tab is built from."""
