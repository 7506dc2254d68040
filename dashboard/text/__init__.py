"""Results in words and as tables, shared by the page, the report and the command line."""
