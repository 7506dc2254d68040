"""What people see: the page, the report and the command line."""
