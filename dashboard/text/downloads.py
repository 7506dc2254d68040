"""Tables as files in which text stays text."""

import io
from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd
from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE

from analysis.formats.escapes import escaped
from analysis.privacy.gate import Export, release
from analysis.study.study import Study

_CELLS_PER_STEP = 20_000
"""Between two reports of progress."""

Report = Callable[[float], None]
"""Takes the share of the rows that is written."""


def exported(study: Study, name: str, table: pd.DataFrame) -> pd.DataFrame:
    """The table for the file of this name, if the gate lets that out. One of simulated data says so in each row."""
    release(study, Export(name))
    return table.assign(origin_of_data="simulated") if study.simulated else table


def _unwatched(_: float) -> None:
    return None


def _in_steps(table: pd.DataFrame, report: Report) -> Iterator[pd.DataFrame]:
    rows = max(_CELLS_PER_STEP // max(table.shape[1], 1), 1)
    for first in range(0, len(table), rows):
        yield table.iloc[first : first + rows]
        report(min((first + rows) / len(table), 1))


def to_csv(table: pd.DataFrame, report: Report = _unwatched) -> bytes:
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


def to_xlsx(table: pd.DataFrame, report: Report = _unwatched) -> bytes:
    book = Workbook(write_only=True)
    sheet = book.create_sheet("Close Pairs")

    def cell(value: object) -> object:
        if isinstance(value, np.generic):
            value = value.item()
        if value is None or value is pd.NA or value is pd.NaT or value != value:
            return None
        if isinstance(value, int | float) and abs(value) != np.inf:
            return value
        text = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub("\ufffd", str(value)))
        text.data_type = "s"  # openpyxl takes a leading = for a formula
        return text

    sheet.append(list(map(cell, table.columns)))
    for rows in _in_steps(table, report):
        for row in rows.itertuples(index=False):
            sheet.append(list(map(cell, row)))
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()
