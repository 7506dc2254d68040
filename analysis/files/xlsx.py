"""Tables → an xlsx workbook in which numbers and dates keep their types, and text is never a formula."""

import io
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from datetime import date
from functools import cache
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from openpyxl import Workbook
from openpyxl.cell import Cell, WriteOnlyCell
from openpyxl.styles import Alignment, Font, PatternFill
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.hyperlink import Hyperlink

from analysis.errors import ClosePairsError
from analysis.units import is_a_month, is_months_or_years
from analysis.wording import xml_safe

SHEET_ROWS = 2**20 - 1
CELL_CHARACTERS = 2**15 - 1
GENERAL = "General"
_TITLE_LETTERS = 31
_WIDTHS = (10, 60)
"""The narrowest and the widest column, in letters."""
_COVER_WIDTHS = (26, 110)
_ROWS_MEASURED = 200
_CELLS_PER_STEP = 20_000
"""Between two reports of progress."""
_BOLD = Font(bold=True)
_LINK = Font(color="0B62A4", underline="single")
_HEADER_FILL = PatternFill("solid", start_color="E9EDF1")
_WRAPPED = Alignment(wrap_text=True, vertical="top", horizontal="left")

NumberFormat = Callable[[Any], str]
"""How a column shows each of its numbers or dates. The cell keeps every digit."""


class Block(NamedTuple):
    """Labels, each with a value beside it."""

    rows: Iterable[tuple[str, object]]
    headings: Sequence[str] = ()
    links: bool = False
    """Each label is the title of a table, and leads to its sheet."""


class Cover(NamedTuple):
    """A first sheet, of two columns."""

    title: str
    blocks: Sequence[Block]


def to_workbook(
    tables: Mapping[str, pd.DataFrame],
    report: Callable[[float], None] = lambda share: None,
    *,
    cover: Cover | None = None,
    format_of: Callable[[str, pd.Series], NumberFormat] = lambda heading, cells: lambda value: GENERAL,
) -> bytes:
    """A sheet for each table, under its title. `report` takes the share of the cells that is written."""
    for table in tables.values():
        if why := why_too_large(table):
            raise ClosePairsError(f"A table does not fit in a workbook. {why} Save it as CSV.")
    book = Workbook(write_only=True)
    file = io.BytesIO()
    written, total = 0, sum(table.size for table in tables.values())
    try:
        if cover:
            _write_cover(book.create_sheet(cover.title), cover.blocks)
        for title, table in tables.items():
            formats = [format_of(str(heading), cells) for heading, cells in table.items()]
            for cells in _write_table(book.create_sheet(_sheet_title(title)), table, formats):
                written += cells
                report(written / total)
        book.save(file)
    finally:
        # Each sheet goes through a temporary file, which a full disk can refuse. A sheet that is left open
        # tries to finish its file when it is collected, and prints a traceback.
        for sheet in book.worksheets:
            with suppress(Exception):
                sheet.close()
            with suppress(Exception):
                sheet._writer.close()  # which a failure in the sheet's last lines leaves open
    return file.getvalue()


def why_too_large(table: pd.DataFrame) -> str:
    """Empty if the table fits a sheet. openpyxl would cut a long text short, in silence."""
    if len(table) > SHEET_ROWS:
        return f"It has {len(table):,} rows, and a sheet takes {SHEET_ROWS:,}."
    texts = chain(table.columns, *(cells for _, cells in table.select_dtypes(exclude="number").items()))
    if any(isinstance(text, str) and len(text) > CELL_CHARACTERS for text in texts):
        return f"One of its cells has more than the {CELL_CHARACTERS:,} characters that a sheet takes."
    return ""


def format_by_size(cells: pd.Series) -> NumberFormat:
    """About three figures, and no decimals in a column of whole numbers."""
    are_whole = cells.dtype.kind != "f" or not (cells.dropna() % 1).any()

    def number_format(value: float) -> str:
        size = abs(value)
        if size >= 1000 or (are_whole and not value % 1):
            return "#,##0.0" if value % 1 else "#,##0"
        if size >= 0.1 or not size:
            return "0.00" if size >= 10 else "0.000"
        return "0.0000" if size >= 0.001 else "0.00E+00"

    return number_format


def date_format(step_days: float) -> str:
    """For times that are known to this step."""
    if is_months_or_years(step_days):
        return "yyyy-mm" if is_a_month(step_days) else "yyyy"
    return "yyyy-mm-dd" if step_days >= 1 else "yyyy-mm-dd hh:mm"


def _sheet_title(title: str) -> str:
    return re.sub(r"[\\/*?:\[\]]", " ", xml_safe(title))[:_TITLE_LETTERS]


def _write_cover(sheet: Any, blocks: Sequence[Block]) -> None:
    for letter, width in zip("AB", _COVER_WIDTHS, strict=True):
        sheet.column_dimensions[letter].width = width
    sheet.sheet_view.showGridLines = False
    for block in blocks:
        if block.headings:
            sheet.append([])
            sheet.append([_header_cell(sheet, heading) for heading in block.headings])
        for name, value in block.rows:
            label, content = _cell(sheet, _sheet_title(name) if block.links else name), _cell(sheet, value)
            label.font = _LINK if block.links else _BOLD
            label.alignment = content.alignment = _WRAPPED
            if block.links:
                label.hyperlink = Hyperlink("", location="'{}'!A1".format(label.value.replace("'", "''")))
            elif isinstance(value, int):
                content.number_format = "0"
            sheet.append([label, content])


def _write_table(sheet: Any, table: pd.DataFrame, formats: Sequence[NumberFormat]) -> Iterator[int]:
    """It yields the number of cells after each batch."""
    for at, (heading, cells) in enumerate(table.items(), 1):
        sheet.column_dimensions[get_column_letter(at)].width = _width(str(heading), cells)
    sheet.freeze_panes = "B2"
    sheet.append([_header_cell(sheet, heading) for heading in table.columns])
    makers = [_cell_maker(sheet, number_format) for number_format in formats]
    step = max(_CELLS_PER_STEP // max(table.shape[1], 1), 1)
    for first in range(0, len(table), step):
        batch = table.iloc[first : first + step].astype(object)
        for row in batch.itertuples(index=False):
            sheet.append([make(value) for make, value in zip(makers, row, strict=True)])
        yield batch.size


def _content(sheet: Any, value: object) -> Any:
    """A number or a date as it is, None for a gap, and anything else as a cell of text."""
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or value is pd.NA or value is pd.NaT or value != value:
        return None
    if isinstance(value, date) or (isinstance(value, int | float) and abs(value) != np.inf):
        return value
    text = WriteOnlyCell(sheet, xml_safe(str(value)))
    text.data_type = "s"  # openpyxl takes a leading = for a formula
    return text


def _cell(sheet: Any, value: object) -> Any:
    content = _content(sheet, value)
    return content if isinstance(content, Cell) else WriteOnlyCell(sheet, content)


def _header_cell(sheet: Any, heading: object) -> Any:
    cell = _cell(sheet, str(heading))
    cell.font = _BOLD
    cell.fill = _HEADER_FILL
    cell.alignment = Alignment(wrap_text=True, vertical="bottom")
    return cell


def _cell_maker(sheet: Any, number_format: NumberFormat) -> Callable[[object], Any]:
    """For one column. A row is written at once, so one cell for each format serves them all, and saves much time."""

    @cache
    def blank(form: str) -> Any:
        cell = WriteOnlyCell(sheet)
        cell.number_format = form
        return cell

    def make(value: object) -> Any:
        content = _content(sheet, value)
        if isinstance(content, bool) or not isinstance(content, int | float | date):
            return content
        if (form := number_format(content)) == GENERAL:
            return content
        cell = blank(form)
        cell.value = content
        return cell

    return make


def _width(heading: str, cells: pd.Series) -> int:
    """A heading may take two lines."""
    first = cells.head(_ROWS_MEASURED)
    texts = [
        len(cell)
        for cell in (first.astype(str) if cells.dtype.kind == "M" else first)
        if isinstance(cell, str)
    ]
    narrowest, widest = _WIDTHS
    of_heading = max([len(heading) // 2 + 3, *map(len, heading.split())])
    return min(max([narrowest, of_heading, *texts]), widest) + 2
