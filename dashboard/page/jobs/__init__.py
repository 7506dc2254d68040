"""Work off the page's thread."""
