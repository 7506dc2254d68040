"""Map files, and the window, regions and population that they give."""
