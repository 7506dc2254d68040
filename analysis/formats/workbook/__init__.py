"""Workbooks: xlsx, xls and ods, each read to one `Sheet` and from there alike."""
