"""One sheet of an xlsx workbook, as a table of text."""

import datetime as dt
import io
import re
import warnings
from typing import Any

import openpyxl
import pandas as pd

from analysis.errors import ClosePairsError, FileError, Notice, Remedy
from analysis.formats.archives import File, members
from analysis.formats.cells import cell_text
from analysis.formats.header import find_table
from analysis.formats.limits import check_limit
from analysis.formats.request import Request
from analysis.formats.table import Table
from analysis.wording import listing, suggest


def is_workbook(file: File) -> bool:
    return file.is_zip and "[Content_Types].xml" in members(file)


def read_workbook(file: File, request: Request) -> Table:
    return find_table(_read_grid(file, request.part, request.notes), file.name, request.notes)


def _read_grid(file: File, sheet: str | None, notes: list[str]) -> pd.DataFrame:
    """The cells, indexed by row number."""
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # About styles, which we do not read.
            book = openpyxl.load_workbook(
                io.BytesIO(file.data), read_only=True, data_only=True, keep_links=False
            )
            return _cells(_choose_sheet(book, file.name, sheet, notes), file.name)
    except ClosePairsError:
        raise
    except Exception:  # openpyxl has no exception of its own for a damaged file.
        raise FileError(f"{file.name} is not a readable workbook", "Save it again as xlsx or CSV.") from None


def _choose_sheet(book: Any, name: str, wanted: str | None, notes: list[str]) -> Any:
    """The sheet that is wanted, or else the only visible one that holds a table."""
    sheets = {sheet.title: sheet for sheet in book.worksheets}
    for sheet in sheets.values():
        sheet.reset_dimensions()  # Some programs record too small a range, which would cut rows off.
    if wanted is not None:
        found = [title for title in sheets if title.strip().casefold() == wanted.strip().casefold()]
        if not found:
            cause = f"{name} has no sheet '{wanted}'"
            raise FileError(cause, suggest(wanted, sheets), option="sheet", choices=list(sheets))
        return sheets[found[0]]
    tables = [
        title for title, sheet in sheets.items() if sheet.sheet_state == "visible" and _holds_table(sheet)
    ]
    if len(tables) > 1:
        raise FileError(
            f"{name} has several sheets with data: {listing(tables)}",
            Notice("Choose one with ", Remedy("sheet"), "."),
            option="sheet",
            choices=tables,
        )
    title = (tables or list(sheets))[0]
    if len(sheets) > 1:
        notes.append(f"Of the sheets in {name}, only '{title}' was read.")
    return sheets[title]


def _holds_table(sheet: Any) -> bool:
    """Whether at least two rows near the top have three cells or more."""
    rows = sheet.iter_rows(max_row=60, values_only=True)
    return sum(sum(cell is not None for cell in row) >= 3 for row in rows) >= 2


def _cells(sheet: Any, name: str) -> pd.DataFrame:
    rows = {}
    width = 1
    for number, row in enumerate(sheet.iter_rows(), 1):
        check_limit(name, number, "rows")
        cells = [_text(cell) for cell in row]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            rows[number] = cells
            width = max(width, len(cells))
            check_limit(name, width, "columns")
            check_limit(name, width * len(rows), "cells")
    return pd.DataFrame(
        [cells + [""] * (width - len(cells)) for cells in rows.values()], list(rows), dtype="str"
    )


def _text(cell: Any) -> str:
    """A cell's value, with its format's say on whether it has a time of day or leading zeros."""
    value = cell.value
    if isinstance(value, dt.datetime) and value.time() == dt.time() and "h" not in cell.number_format.lower():
        return value.date().isoformat()
    if type(value) is int and re.fullmatch("0{2,20}", cell.number_format):
        return str(value).zfill(len(cell.number_format))  # A code such as 05554, as the sheet shows it.
    return cell_text(value)
