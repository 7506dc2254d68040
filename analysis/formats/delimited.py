"""CSV, TSV and their relatives, as a grid of text."""

import csv
import io
import re
from collections import Counter
from itertools import islice

import pandas as pd
import pyarrow as pa
import pyarrow.csv as arrow_csv

from analysis.arrays import Bools
from analysis.errors import FileError
from analysis.formats.limits import check_limit

_SEPARATORS = "\t;|,"  # A tie goes to the first, as commas may be decimal marks.


def read_delimited(text: str, name: str) -> tuple[pd.DataFrame, str]:
    """The cells, indexed by row number as a spreadsheet would show it, and the separator."""
    if len(re.findall("[\x01-\x08\x0e-\x19]", text[:4000])) > 10:
        raise FileError(
            f"{name} is not a table", "Give CSV, xlsx, Parquet, GeoJSON, GeoPackage or a zipped shapefile."
        )
    text = text.replace("\0", "").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
    if not text.strip():
        raise FileError(f"{name} is empty", "Check that it was saved or exported in full.")
    check_limit(name, lines := text.count("\n") - 1, "rows")
    if declared := re.match(r'"?sep=([\t;|, :])"?[,;\t]*(?=\n)', text):
        separator, text = declared[1], text[declared.end() :]
    else:
        separator = max(_SEPARATORS, key=lambda mark: _regularity(text, mark))
        # Spaces are in many values, so they separate only where no other mark is in most rows.
        if (share := _regularity(text, separator)) <= 1 and _regularity(text, " ") > share:
            separator, text = " ", re.sub(r" +\n", "\n", text)
    rows = _sample(text, separator)
    width = max([1, *map(len, rows)])
    check_limit(name, width, "columns")
    check_limit(name, width * lines, "cells")
    widths = Counter(len(row) for row in rows if any(row))
    grid = _read_regular(text, separator, width) if widths[width] > widths.total() / 2 else None
    if grid is None:
        grid = _read_ragged(text, separator, width, name)
    _check_shape(grid, name, separator, widths, '"' in text)
    return grid, separator


def _read_regular(text: str, separator: str, width: int) -> pd.DataFrame | None:
    """The quick way, for rows of one width with at most a few shorter ones, such as titles. Else None."""
    short: dict[int, list[str]] = {}

    def set_aside(row: arrow_csv.InvalidRow) -> str:
        if row.actual_columns > width or '"' in row.text or len(short) > 1000:
            return "error"
        short[row.number] = row.text.split(separator) + [""] * (width - row.actual_columns)
        return "skip"

    if separator == " " or ' "' in text or text.count('"') % 2:
        return None
    names = list(map(str, range(width)))
    try:
        grid = arrow_csv.read_csv(
            pa.BufferReader(text.encode("utf-8", "replace")),
            arrow_csv.ReadOptions(column_names=names, use_threads=False),
            arrow_csv.ParseOptions(
                delimiter=separator,
                newlines_in_values=True,
                ignore_empty_lines=False,
                invalid_row_handler=set_aside,
            ),
            arrow_csv.ConvertOptions(column_types=dict.fromkeys(names, pa.large_string())),
        ).to_pandas()
    except pa.ArrowInvalid:
        return None
    grid.index = pd.RangeIndex(1, len(grid) + len(short) + 1).difference(list(short))
    if not short:
        return grid
    return pd.concat([grid, pd.DataFrame(list(short.values()), list(short), names, dtype="str")]).sort_index()


def _read_ragged(text: str, separator: str, width: int, name: str) -> pd.DataFrame:
    # Two lines of our own fix the width, with a spare column to catch rows that overflow.
    lead = separator.join(map(str, range(width + 1))) + "\n" + separator.join("0" * (width + 1)) + "\n"
    try:
        return pd.read_csv(
            io.BytesIO((lead + text).encode("utf-8", "replace")),
            sep=separator,
            dtype="str",
            na_filter=False,
            skipinitialspace=separator != "\t",
            skip_blank_lines=False,
            low_memory=False,
        ).iloc[1:]
    except pd.errors.ParserError as error:
        if match := re.search(r"fields in line (\d+)", str(error)):
            raise _overflow(name, int(match[1]) - 2, separator) from None
        raise _open_quote(name, int(m[1]) - 1 if (m := re.search(r"row (\d+)", str(error))) else 1) from None


def _sample(text: str, separator: str) -> list[list[str]]:
    head = text[:120_000] if len(text) <= 120_000 else text[:120_000].rpartition("\n")[0] or text[:120_000]
    return list(
        islice(csv.reader(io.StringIO(head), delimiter=separator, skipinitialspace=separator != "\t"), 300)
    )


def _regularity(text: str, separator: str) -> float:
    """The share of rows that the separator cuts, plus the share that it cuts into equally many pieces."""
    widths = Counter(len(row) for row in _sample(text, separator) if any(row))
    cut = [rows for width, rows in widths.items() if width > 1]
    return (sum(cut) + max(cut, default=0)) / max(widths.total(), 1)


def _check_shape(grid: pd.DataFrame, name: str, separator: str, widths: Counter[int], quoted: bool) -> None:
    """Refuse rows whose values have slipped sideways, or have been swallowed by a stray quote."""
    width = max(
        (w for w, rows in widths.items() if rows >= 0.3 * widths.total()), default=max(widths, default=1)
    )
    filled = (grid != "").to_numpy()
    wide = filled[:, width:].any(axis=1)
    full = filled.sum(axis=1) >= min(width, 2)
    # Titles and notes may be any width, and so may a header above rows that leave out their last values.
    inside = full & (full.cumsum() > 1) & (grid.index > _first(grid, full & ~wide))
    if (wide & inside).any() and not (wide & ~inside & filled[:, :width].all(axis=1)).any():
        raise _overflow(name, _first(grid, wide & inside), separator)
    if quoted and width > 2 and separator != " ":
        for _, column in grid.items():
            broken = column[column.str.contains("\n", regex=False)]
            swallowed = broken.str.count(re.escape(separator)) >= (width - 1) * broken.str.count("\n")
            swallowed &= broken.str.contains(rf"[0-9]{re.escape(separator)} ?-?[0-9]")
            if swallowed.any():
                raise _open_quote(name, swallowed.idxmax())


def _first(grid: pd.DataFrame, rows: Bools) -> int:
    return int(grid.index[rows.argmax()])


def _overflow(name: str, row: int, separator: str) -> FileError:
    mark = {"\t": "tab", " ": "space"}.get(separator, f"'{separator}'")
    return FileError(
        f"Row {row} of {name} has more values than the other rows",
        f"Put double quotes around any value that holds a {mark}.",
    )


def _open_quote(name: str, row: int) -> FileError:
    return FileError(
        f"Row {row} of {name} opens a quote that it does not close", "Remove or close the quote."
    )
