"""Finding the table in a grid of cells: titles, the header or its absence, a row of units, and footers."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from analysis.errors import NoRows, cleared
from analysis.files.cells import MISSING, clean, unique_names
from analysis.reading.tables.table import Table
from analysis.wording import count

_HEAD_ROWS = 200
_FOOT_ROWS = 50
# A cell that looks like a number, an angle, a date or a time.
_VALUE = re.compile(
    r"[-+−(]?[.,]?\d[\d\s.,:/'’°′″\"+\-eEtTzZNSW)年月日]*(?:[ap]m)?|.*\b\d{1,2}\b.*\b\d{4}\b.*", re.I
)
_UNIT = re.compile(
    r"[(\[].*[)\]]|-|%|°|k?m|cm|mm|kg|g|s|ft|mi|deg(rees?)?(_\w+)?|met(er|re)s?|feet|days|years|units?|utc"
    r"|[ymd]{1,4}([-/.][ymd]{1,4}){2}.*",
    re.I,
)
_FOOTER = re.compile(
    r"(grand )?totals?\b|sum(me)?\b|gesamt|(source|notes?|quelle)\b|合计|合計|\(\d+ rows", re.I
)


class _Top(NamedTuple):
    """Positions among the rows that are not empty."""

    header: int | None
    first_data: int


def find_table(grid: pd.DataFrame, name: str, *, decimal: str = "point") -> Table:
    """The rows of data under their column names. The grid's index, each row's number in the file, is kept."""
    grid = pd.DataFrame({k: clean(column) for k, column in grid.items()})
    grid = grid[grid.notna().any(axis=1)]
    if grid.empty:
        raise NoRows(name, has_header=False)

    head = _as_lists(grid.iloc[:_HEAD_ROWS])
    top = _find_header(head)
    has_header = top.header is not None
    names = [""] * grid.shape[1] if top.header is None else head[top.header]
    rows = grid.iloc[top.first_data :]
    footers = _count_footers(_as_lists(rows.iloc[-_FOOT_ROWS:]))
    rows = rows.iloc[: len(rows) - footers]
    repeats = np.zeros(len(rows), bool)
    if has_header:
        repeats = np.logical_and.reduce(
            [rows[k] == cell for k, cell in zip(rows, names, strict=True) if cell]
        )

    skipped = {
        "above the data": top.first_data - has_header,
        "repeating the header": int(repeats.sum()),
        "below the data": footers,
    }
    parts = " and ".join(f"{count(number, 'row')} {where}" for where, number in skipped.items() if number)
    notes = (cleared(f"Skipped as titles, units or notes in {name}: {parts}."),) if parts else ()
    rows = rows[~repeats]
    if rows.empty:
        raise NoRows(name)

    # A column with neither a name nor a value is only a trailing separator.
    used = [bool(cell) or rows[k].notna().any() for k, cell in zip(rows, names, strict=True)]
    rows = rows.loc[:, used]
    rows.columns = unique_names([cell for cell, keep in zip(names, used, strict=True) if keep])
    return Table(name, rows, notes, has_header=has_header, decimal=decimal)


def _as_lists(rows: pd.DataFrame) -> list[list[str]]:
    return rows.fillna("").to_numpy().tolist()


def _is_value(cell: str) -> bool:
    return len(cell) < 50 and bool(_VALUE.fullmatch(cell))


def _find_header(rows: list[list[str]]) -> _Top:
    """A header has words in the columns that hold numbers and dates ("values") further down."""
    filled = np.array([[bool(cell) and cell.lower() not in MISSING for cell in row] for row in rows])
    is_value = np.array([[_is_value(cell) for cell in row] for row in rows])

    # The body is the rows with at least half as many values as the upper quartile. It shows the columns' types.
    values_in_row = is_value.sum(axis=1)
    body = values_in_row >= max(1, np.sort(values_in_row)[len(rows) * 3 // 4] / 2)
    value_columns = is_value[body].sum(axis=0) > 0.6 * filled[body].sum(axis=0)
    if not value_columns.any():
        widest = int(filled.sum(axis=1).argmax())
        return _Top(header=widest, first_data=widest + 1)

    # From here on, only those columns count. The header lies above the first row that is surely data.
    words = (filled & ~is_value)[:, value_columns].sum(axis=1)
    values = is_value[:, value_columns].sum(axis=1)
    usual = np.median(values[body])
    surely_data = np.flatnonzero((values >= 0.75 * usual) & (words == 0))
    end = int(surely_data[0]) if len(surely_data) else int(body.argmax())
    candidates = [k for k in range(end) if words[k] >= usual / 2 and words[k] > values[k]]
    candidates = [k for k in candidates if filled[k].sum() > 1 or filled.shape[1] == 1]
    if not candidates:
        # Without a header, only rows with a single cell can be titles.
        return _Top(header=None, first_data=int(np.argmax((filled.sum(axis=1) > 1) | (values > 0))))

    def merit(k: int) -> tuple[bool, int, int]:
        """Best is a row with no values, then the one with most names that are not units, then the lowest."""
        names = {cell for cell in rows[k] if cell and not _UNIT.fullmatch(cell)}
        return not values[k], len(names), k

    header = max(candidates, key=merit)
    first = header + 1
    while first < end and not values[first] and any(_UNIT.fullmatch(cell) for cell in rows[first]):
        first += 1  # a row of units
    return _Top(header, first)


def _count_footers(rows: list[list[str]]) -> int:
    """How many of the last rows are notes or totals."""
    filled = [[cell for cell in row if cell] for row in rows]
    values = [sum(map(_is_value, cells)) for cells in filled]
    width = max(map(len, filled), default=0)
    most_values = max(values, default=0)
    footers = 0
    for cells, own_values in zip(reversed(filled), reversed(values), strict=True):
        is_note = len(cells) == 1 and width > 2
        is_total = _FOOTER.match(cells[0]) and len(cells) < width and own_values < most_values
        if not (is_note or is_total):
            break
        footers += 1
    return footers
