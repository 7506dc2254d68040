"""One sheet of an xlsx, xls or ods workbook, through calamine."""

import datetime as dt
import io
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from xml.etree import ElementTree

import pandas as pd
from python_calamine import CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from analysis.errors import ClosePairsError, FileError, Remedy, cleared
from analysis.files.archives import File, members, unpack
from analysis.files.cells import cell_text
from analysis.files.limits import check_limit, check_table_size
from analysis.reading.tables.header import find_table
from analysis.reading.tables.request import Request
from analysis.reading.tables.table import Table
from analysis.wording import count, listing

_TOP_ROWS = 60
_ODS = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"

Block = tuple[tuple[int, int], tuple[int, int]]
"""The row and column of the first and the last of some merged cells, counted from 0."""


def is_workbook(file: File) -> bool:
    """A protected xlsx has the wrapping of an xls, and fails to open."""
    if not file.is_zip:
        return file.data.startswith(b"\xd0\xcf\x11\xe0")
    return "xl/workbook.xml" in members(file) or _is_ods(file)


def _is_ods(file: File) -> bool:
    return "mimetype" in members(file) and b"spreadsheet" in unpack(file, "mimetype").data[:100]


def read_workbook(file: File, request: Request) -> Table:
    with _reading(file.name):
        merged = _survey_ods(file) if file.is_zip and _is_ods(file) else {}
        book = CalamineWorkbook.from_filelike(io.BytesIO(file.data))
        title, of_choice = _choose(book, file.name, request)
        sheet = book.get_sheet_by_name(title)
        grid = _grid(sheet, file.name)
        filled_rows = _fill_merged(grid, merged.get(title) or sheet.merged_cell_ranges or ())
    table = find_table(grid, file.name)
    notes = [*of_choice, *table.notes]
    if filled := int(table.frame.index.isin(filled_rows).sum()):
        given_to = count(filled, "row")
        notes.append(
            cleared(f"Merged cells in {file.name} gave their value to {given_to} below their first.")
        )
    return replace(table, notes=tuple(notes), guesses={"sheet": title} if of_choice else {})


@contextmanager
def _reading(name: str) -> Iterator[None]:
    """A damaged file can make calamine panic, which raises no `Exception`."""
    try:
        yield
    except (ClosePairsError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:
        if refused := re.search(r"(\d+) cells requested", str(error)):  # Its own limit is ours too.
            check_limit(name, int(refused[1]), "cells")
        raise FileError(
            f"{name} is not a readable workbook", "Save it again as xlsx or CSV, with no password."
        ) from None


def _choose(book: CalamineWorkbook, name: str, request: Request) -> tuple[str, list[str]]:
    """The sheet that is wanted, or else the only one that holds a table, with a notice. A hidden one comes last."""
    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    titles = [sheet.name for sheet in sheets]
    if request.part is not None or len(titles) == 1:
        return request.choose(titles, "sheet", name), []
    visible = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
    with_table = [title for title in titles if _holds_table(book.get_sheet_by_name(title))]
    candidates = [title for title in with_table if title in visible] or with_table or (visible or titles)[:1]
    chosen = request.choose(candidates, "sheet", name)
    notice = cleared(
        f"Of the sheets in {name}, only {'' if chosen in visible else 'the hidden '}'{chosen}' was read."
    )
    if hidden := [title for title in with_table if title != chosen]:
        notice += cleared(f" Hidden ones hold data too: {listing(hidden, 3)}.")
        if request.under == "events":
            notice += cleared(" Choose with ", Remedy("sheet"), ".")
    return chosen, [notice]


def _holds_table(sheet: CalamineSheet) -> bool:
    """Whether at least two rows near the top have three cells or more."""
    return sum(len(cells) - cells.count("") >= 3 for cells in sheet.to_python(nrows=_TOP_ROWS)) >= 2


def _grid(sheet: CalamineSheet, name: str) -> pd.DataFrame:
    """The rows that are not empty, as text, under the numbers that the sheet shows."""
    if sheet.start is None:
        return pd.DataFrame()
    check_table_size(name, sheet.height, sheet.width)
    # It gives the rows from the sheet's first, and the columns from the first that is used.
    rows = {
        number: cells for number, cells in enumerate(sheet.iter_rows(), 1) if cells.count("") < len(cells)
    }
    columns = enumerate(zip(*rows.values(), strict=True), sheet.start[1] + 1)
    return pd.DataFrame({number: _as_text(cells) for number, cells in columns}, list(rows), dtype=object)


def _as_text(cells: tuple[object, ...]) -> list[str]:
    """One column. calamine gives a midnight as a plain date, which it is not where most dates have a time."""
    kinds = list(map(type, cells))
    midnight = " 00:00:00" if kinds.count(dt.datetime) > kinds.count(dt.date) else ""

    def text(value: object) -> str:
        if isinstance(value, str):  # A sheet may have both kinds of line end, and writes \r as _x000D_.
            return value.replace("\r\n", "\n").replace("\r", "\n")
        if type(value) is dt.date:
            return f"{value}{midnight}"
        if isinstance(value, dt.timedelta) and dt.timedelta() <= value < dt.timedelta(days=1):
            return str(value).zfill(8)
        return cell_text(value)

    return list(map(text, cells))


def _fill_merged(grid: pd.DataFrame, merged: Iterable[Block]) -> list[int]:
    """Give a merged cell's value to the rows below that it spans, and return them.

    Only rows with a value of their own count, or a tall row would become several events. Nothing is filled sideways,
    or a title would look like a header.
    """
    filled: list[int] = []
    for (top, left), (bottom, _) in merged:
        first_row, column = top + 1, left + 1
        if top < bottom and first_row in grid.index and column in grid.columns:
            below = grid.index[grid.index.slice_indexer(first_row + 1, bottom + 1)]
            grid.loc[below, column] = grid.loc[first_row, column]
            filled += list(below)
    return filled


def _survey_ods(file: File) -> dict[str, list[Block]]:
    """Check the size, as a cell can ask to be repeated. Returns each sheet's merged cells, which calamine omits."""
    sheets = {}
    merged: list[Block] = []
    row = cells_of_earlier_sheets = height = width = 0
    for _, element in ElementTree.iterparse(io.BytesIO(unpack(file, "content.xml").data)):
        if element.tag == f"{_ODS}table-row":
            next_row = row + int(element.get(f"{_ODS}number-rows-repeated", 1))
            column = 0
            for cell in element:
                if spanned := cell.get(f"{_ODS}number-rows-spanned"):
                    merged.append(((row, column), (row + int(spanned) - 1, column)))
                column += int(cell.get(f"{_ODS}number-columns-repeated", 1))
                if len(cell) or any(key.endswith(("value", "value-type", "}formula")) for key in cell.attrib):
                    height, width = next_row, max(width, column)
            check_limit(file.name, cells_of_earlier_sheets + height * width, "cells")
            row = next_row
            element.clear()
        elif element.tag == f"{_ODS}table":
            sheets[element.attrib[f"{_ODS}name"]], merged = merged, []
            cells_of_earlier_sheets += height * width
            row = height = width = 0
    return sheets
