"""Tables as files in which text stays text."""

import io
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell

from analysis.errors import ClosePairsError
from analysis.files.column_types import free_name
from analysis.privacy.gate import Export, release
from analysis.reading.tables.escapes import escaped
from analysis.study.study import Study
from analysis.wording import xml_safe

_CELLS_PER_STEP = 20_000
"""Between two reports of progress."""
SHEET_ROWS = 2**20 - 1
CELL_CHARACTERS = 2**15 - 1

Report = Callable[[float], None]
"""Takes the share of the rows that is written."""


def exported(study: Study, name: str, table: pd.DataFrame) -> pd.DataFrame:
    """The table for the file of this name, if the gate lets that out. One of simulated data says so in each row."""
    release(study, Export(name))
    return table.assign(**{free_name("origin_of_data", table): "simulated"}) if study.simulated else table


def unwatched(_: float) -> None:
    return None


def _in_steps(table: pd.DataFrame, report: Report) -> Iterator[pd.DataFrame]:
    rows = max(_CELLS_PER_STEP // max(table.shape[1], 1), 1)
    for first in range(0, len(table), rows):
        yield table.iloc[first : first + rows]
        report(min((first + rows) / len(table), 1))


def to_csv(table: pd.DataFrame, report: Report = unwatched) -> bytes:
    """With a byte-order mark, without which Excel garbles δ and τ."""
    safe = table.rename(columns=escaped)
    for at, (_, column) in enumerate(table.items()):
        cells = column.astype(object).map(escaped)
        if cells.dtype.kind in "mM":  # whether times are written with their hours depends on the whole column
            cells = cells.astype(str).where(cells.notna())
        safe.isetitem(at, cells.array)
        report((at + 1) / table.shape[1] / 2)
    file = io.StringIO(newline="")
    safe.iloc[:0].to_csv(file, index=False, lineterminator="\r\n")
    for rows in _in_steps(safe, lambda share: report((1 + share) / 2)):
        rows.to_csv(file, index=False, header=False, lineterminator="\r\n")
    return file.getvalue().encode("utf-8-sig")


def to_workbook(sheets: Mapping[str, pd.DataFrame], report: Report = unwatched) -> bytes:
    if (most := max(map(len, sheets.values()))) > SHEET_ROWS:
        raise ClosePairsError(
            f"A sheet takes {SHEET_ROWS:,} rows, and this table has {most:,}. Save it as CSV."
        )
    return workbook_bytes(partial(_fill, sheets, report))


def _fill(sheets: Mapping[str, pd.DataFrame], report: Report, book: Workbook) -> None:
    cells = sum(table.size for table in sheets.values())
    written = 0
    for title, table in sheets.items():
        sheet = book.create_sheet(title)
        cell = partial(sheet_cell, sheet)
        sheet.append(list(map(cell, table.columns)))
        for rows in _in_steps(table, unwatched):
            for row in rows.itertuples(index=False):
                sheet.append(list(map(cell, row)))
            written += rows.size
            report(written / cells)


def workbook_bytes(fill: Callable[[Workbook], None]) -> bytes:
    """The workbook that `fill` writes. Each sheet goes through a temporary file, which a full disk can refuse."""
    book = Workbook(write_only=True)
    file = io.BytesIO()
    try:
        fill(book)
        book.save(file)
    finally:
        # A sheet that is left open tries to finish its file when it is collected, and prints a traceback.
        for sheet in book.worksheets:
            with suppress(Exception):
                sheet.close()
    return file.getvalue()


def sheet_cell(sheet: Any, value: object) -> Any:
    """A number as it is, None for a gap, and anything else as a cell of text, which is never a formula."""
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or value is pd.NA or value is pd.NaT or value != value:
        return None
    if isinstance(value, int | float) and abs(value) != np.inf:
        return value
    if len(words := str(value)) > CELL_CHARACTERS:  # openpyxl would cut it short
        raise ClosePairsError(
            f"A cell of a sheet takes {CELL_CHARACTERS:,} characters, and one has more. Save CSV."
        )
    text = WriteOnlyCell(sheet, xml_safe(words))
    text.data_type = "s"  # openpyxl takes a leading = for a formula
    return text
