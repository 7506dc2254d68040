"""Finding the table in a grid of cells: titles, the header or its absence, a row of units, and footers."""

import re

import numpy as np
import pandas as pd

from analysis.errors import FileError
from analysis.formats.decoding import MISSING, clean
from analysis.wording import count

_SAMPLE = 200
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


def find_table(grid: pd.DataFrame, name: str, notes: list[str]) -> tuple[pd.DataFrame, bool]:
    """The rows of data under their column names, and whether the file had a header.

    The grid's index, which is each row's number in the file, is kept.
    """
    grid = pd.DataFrame({k: clean(column) for k, column in grid.items()})
    grid = grid[grid.notna().any(axis=1)]
    if grid.empty:
        raise FileError(f"{name} is empty", "Check that it was saved or exported in full.")
    head = grid.iloc[:_SAMPLE].fillna("").to_numpy().tolist()
    header, first = _find_header(head)
    names = head[header] if header is not None else [""] * grid.shape[1]
    rows = grid.iloc[first:]
    footers = _count_footers(rows.iloc[-50:].fillna("").to_numpy().tolist())
    rows = rows.iloc[: len(rows) - footers]
    repeats = np.zeros(len(rows), bool)
    if header is not None:
        repeats = np.logical_and.reduce(
            [rows[k] == cell for k, cell in zip(rows, names, strict=True) if cell]
        )
    skipped = {
        "above the data": first - (header is not None),
        "repeating the header": int(repeats.sum()),
        "below the data": footers,
    }
    if any(skipped.values()):
        parts = " and ".join(f"{count(number, 'row')} {where}" for where, number in skipped.items() if number)
        notes.append(f"Skipped as titles, units or notes in {name}: {parts}.")
    rows = rows[~repeats]
    if rows.empty:
        raise FileError(f"{name} has no rows of data", "Check that it was saved or exported in full.")
    used = [bool(cell) or rows[k].notna().any() for k, cell in zip(rows, names, strict=True)]
    rows = rows.loc[:, used]
    rows.columns = unique_names([cell for cell, keep in zip(names, used, strict=True) if keep])
    return rows, header is not None


def unique_names(names: list[str]) -> list[str]:
    taken: dict[str, None] = {}
    for position, given in enumerate(names, 1):
        name = stem = " ".join(given.split()) or f"column {position}"
        number = 1
        while name in taken:
            number += 1
            name = f"{stem} ({number})"
        taken[name] = None
    return list(taken)


def _is_value(cell: str) -> bool:
    return len(cell) < 50 and bool(_VALUE.fullmatch(cell))


def _find_header(rows: list[list[str]]) -> tuple[int | None, int]:
    """The positions of the header and of the first row of data.

    A header has words in the columns that hold numbers and dates further down.
    """
    filled = np.array([[bool(cell) and cell.lower() not in MISSING for cell in row] for row in rows])
    value = np.array([[_is_value(cell) for cell in row] for row in rows])
    body = value.sum(axis=1) >= max(1, np.sort(value.sum(axis=1))[len(rows) * 3 // 4] / 2)
    typed = value[body].sum(axis=0) > 0.6 * filled[body].sum(axis=0)
    if not typed.any():
        widest = int(filled.sum(axis=1).argmax())
        return widest, widest + 1
    words, values = (filled & ~value)[:, typed].sum(axis=1), value[:, typed].sum(axis=1)
    usual = np.median(values[body])
    data = np.flatnonzero((values >= 0.75 * usual) & (words == 0))
    end = int(data[0]) if len(data) else int(body.argmax())
    candidates = [k for k in range(end) if words[k] >= usual / 2 and words[k] > values[k]]
    # Without a header, only rows with a single cell can be titles.
    candidates = [k for k in candidates if filled[k].sum() > 1 or filled.shape[1] == 1]
    if not candidates:
        return None, int(np.argmax((filled.sum(axis=1) > 1) | (values > 0)))

    def merit(k: int) -> tuple[bool, int, int]:
        return not values[k], len({cell for cell in rows[k] if cell and not _UNIT.fullmatch(cell)}), k

    header = max(candidates, key=merit)
    first = header + 1
    while first < end and not values[first] and any(_UNIT.fullmatch(cell) for cell in rows[first]):
        first += 1
    return header, first


def _count_footers(rows: list[list[str]]) -> int:
    filled = [[cell for cell in row if cell] for row in rows]
    values = [sum(map(_is_value, cells)) for cells in filled]
    width, usual = max(map(len, filled), default=0), max(values, default=0)
    footers = 0
    for cells, number in zip(reversed(filled), reversed(values), strict=True):
        note = len(cells) == 1 and width > 2
        if not (note or (_FOOTER.match(cells[0]) and (len(cells) < width and number < usual))):
            break
        footers += 1
    return footers
