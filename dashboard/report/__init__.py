"""One HTML file that holds a whole analysis, and opens offline."""
