"""One sheet of a workbook in any format, as a table of text."""

import datetime as dt
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

import pandas as pd

from analysis.errors import Caution, ClosePairsError, FileError, Notice, Remedy, cleared
from analysis.files.cells import cell_text
from analysis.files.limits import check_limit
from analysis.reading.tables.header import find_table
from analysis.reading.tables.table import Request, Table
from analysis.wording import count, listing, suggest

_TOP_ROWS = 60


class Merged(NamedTuple):
    """The first column of a block of merged cells. Rows and columns count from 1, as a spreadsheet's do."""

    column: int
    first_row: int
    last_row: int


class Layout(NamedTuple):
    """What a sheet shows, or fails to hold, beside its values."""

    merged: Sequence[Merged]
    hidden_rows: Sequence[int]
    uncomputed: Sequence[tuple[int, int]] = ()
    """The row and column of each formula that was saved without its result."""


class Worksheet(NamedTuple):
    title: str
    is_visible: bool
    rows: Callable[[], Iterable[list[str]]]
    """From row 1 and column 1."""
    layout: Callable[[], Layout]


@contextmanager
def reading(name: str) -> Iterator[None]:
    """None of the libraries has one exception for a damaged file."""
    try:
        yield
    except ClosePairsError:
        raise
    except Exception:
        raise FileError(
            f"{name} is not a readable workbook", "Save it again as xlsx or CSV, with no password."
        ) from None


def read_sheet(sheets: Sequence[Worksheet], name: str, request: Request) -> Table:
    notes = request.notes
    with reading(name):
        sheet = _choose(sheets, name, request.part, notes)
        layout = sheet.layout()
        grid = _grid(sheet.rows(), name)
    for row, column in layout.uncomputed:
        if row in grid.index and column in grid.columns:
            grid.loc[row, column] = ""
    filled_rows = _fill_merged(grid, layout.merged)
    table = find_table(grid, name, notes)

    rows = table.frame.index
    if filled := int(rows.isin(filled_rows).sum()):
        notes.append(
            cleared(f"Merged cells in {name} gave their value to {count(filled, 'row')} below their first.")
        )
    if hidden := int(rows.isin(layout.hidden_rows).sum()):
        notes.append(
            Caution(
                cleared(
                    f"The sheet hides or filters out {count(hidden, 'row')} of {name}. Such rows are read like any "
                    "other, so delete them to leave them out."
                ),
                share=hidden / len(rows),
            )
        )
    if not layout.uncomputed:
        return table
    flaw = (
        f"{name} has {count(len(layout.uncomputed), 'formula')} with no stored result, read as empty. "
        "Open it in a spreadsheet program, recalculate it and save it again."
    )
    notes.append(Caution(cleared(flaw), share=min(len(layout.uncomputed) / len(rows), 1)))
    return replace(table, flaw=flaw)


def _choose(sheets: Sequence[Worksheet], name: str, wanted: str | None, notes: list[str]) -> Worksheet:
    """The sheet that is wanted, or else the only one that holds a table. A hidden one comes last."""
    titles = [sheet.title for sheet in sheets]
    if wanted is not None:
        found = [sheet for sheet in sheets if sheet.title.strip().casefold() == wanted.strip().casefold()]
        if not found:
            cause = f"{name} has no sheet '{wanted}'"
            raise FileError(cause, suggest(wanted, titles), option="sheet", choices=titles)
        return found[0]
    with_table = [sheet for sheet in sheets if _holds_table(sheet)]
    candidates = [sheet for sheet in with_table if sheet.is_visible] or with_table
    if len(candidates) > 1:
        choices = [sheet.title for sheet in candidates]
        raise FileError(
            f"{name} has several sheets with data: {listing(choices)}",
            Notice("Choose one with ", Remedy("sheet"), "."),
            option="sheet",
            choices=choices,
        )
    chosen = (candidates or [sheet for sheet in sheets if sheet.is_visible] or sheets)[0]
    if len(sheets) > 1:
        only = f"Of the sheets in {name}, only {'' if chosen.is_visible else 'the hidden '}'{chosen.title}' was read."
        hidden = [sheet.title for sheet in with_table if sheet is not chosen]
        more = cleared(
            f" Hidden ones hold data too: {listing(hidden, 3)}. Choose with ", Remedy("sheet"), "."
        )
        notes.append(cleared(only, more if hidden else ""))
    return chosen


def _holds_table(sheet: Worksheet) -> bool:
    """Whether at least two rows near the top have three cells or more."""
    return sum(sum(map(bool, cells)) >= 3 for cells in islice(sheet.rows(), _TOP_ROWS)) >= 2


def _grid(rows: Iterable[list[str]], name: str) -> pd.DataFrame:
    """The rows that are not empty, under the sheet's own numbers."""
    filled = {}
    width = 1
    for number, cells in enumerate(rows, 1):
        check_limit(name, number, "rows")
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            filled[number] = cells
            width = max(width, len(cells))
            check_limit(name, width, "columns")
            check_limit(name, width * len(filled), "cells")
    padded = [cells + [""] * (width - len(cells)) for cells in filled.values()]
    return pd.DataFrame(padded, list(filled), range(1, width + 1), dtype=object)


def _fill_merged(grid: pd.DataFrame, merged: Sequence[Merged]) -> list[int]:
    """Give a merged cell's value to the rows below that it spans, and return them.

    Only rows with a value of their own count, or a tall row would become several events. Nothing is filled sideways,
    or a title would look like a header.
    """
    filled: list[int] = []
    for column, first_row, last_row in merged:
        if first_row < last_row and first_row in grid.index and column in grid.columns:
            below = grid.index[grid.index.slice_indexer(first_row + 1, last_row)]
            grid.loc[below, column] = grid.loc[first_row, column]
            filled += list(below)
    return filled


def value_text(value: object, number_format: str) -> str:
    """A cell's value, with its format's say on whether it has a time of day or leading zeros."""
    if isinstance(value, dt.datetime) and value.time() == dt.time() and "h" not in number_format.lower():
        return value.date().isoformat()
    if isinstance(value, dt.timedelta) and dt.timedelta() <= value < dt.timedelta(days=1):
        return str(value).zfill(8)
    text = cell_text(value)
    if number_format.startswith("00") and re.fullmatch("0{2,20}", number_format) and text.isdigit():
        return text.zfill(len(number_format))  # A code such as 05554, as the sheet shows it.
    return text
