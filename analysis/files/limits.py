"""Limits on what is read. They lie above real use, and keep one file from exhausting a shared server."""

from analysis.errors import FileError

MB = 1_000_000
LIMITS = {
    "bytes": 500 * MB,
    "bytes when unpacked": 1_000 * MB,
    "files": 1_000,
    "rows": 5_000_000,
    "columns": 1_000,
    "cells": 100_000_000,
    "vertices": 2_000_000,
    "regions": 20_000,
}
_REMEDIES = {
    "files": "Zip only the files that the study needs.",
    "rows": "Keep only the period or area that you study.",
    "columns": "Keep only the columns that you need.",
    "vertices": "Simplify its shapes.",
    "regions": "Use coarser regions.",
}


def check_limit(name: str, amount: int, what: str) -> None:
    """Refuse an amount over the limit. `what` is a key of LIMITS, and `name` is the file's."""
    limit = LIMITS[what]
    if amount > limit:
        shown = f"{limit // MB:,} {what.replace('bytes', 'MB')}" if "bytes" in what else f"{limit:,} {what}"
        remedy = _REMEDIES.get(what, "Keep only the rows and columns that you need.")
        raise FileError(f"{name} is over the limit of {shown}", remedy)


def check_table_size(name: str, rows: int, columns: int) -> None:
    check_limit(name, rows, "rows")
    check_limit(name, columns, "columns")
    check_limit(name, rows * columns, "cells")
