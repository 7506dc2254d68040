"""CSV, TSV and their relatives, as a table of text."""

import csv
import io
import re
from collections import Counter
from dataclasses import replace
from itertools import islice

import pandas as pd
import pyarrow as pa
import pyarrow.csv as arrow_csv

from analysis.arrays import Bools
from analysis.errors import FileError, NoRows, Notice, Remedy
from analysis.files.archives import File
from analysis.files.limits import check_table_size
from analysis.reading.tables.header import find_table
from analysis.reading.tables.request import Request
from analysis.reading.tables.table import Table

_SEPARATORS = "\t;|,"  # A tie goes to the first, as commas may be decimal marks.
_SAMPLE_CHARACTERS = 120_000
_SAMPLE_ROWS = 300
_WRAPPED_ROW = re.compile(r'^"(?P<content>(?:[^"\n]|"")*+)"(?P<rest>[,;\t]*)$', re.MULTILINE)


def read_delimited(file: File, request: Request) -> Table:
    text, notes, guesses = request.decode(file)
    text = _unwrapped(_plain_lines(text, file.name))
    if declared := re.match(r'"?sep=([\t;|, :])"?[,;\t]*(?=\n)', text):  # Excel's first line
        separator = declared[1]
        text = text[declared.end() :]
    else:
        separator = _guess_separator(text)
        if separator == " ":
            text = re.sub(r"(?<! ) +\n", "\n", text)  # Each run of spaces is tried once.
    try:
        grid = _read_grid(text, separator, file.name)
    except FileError as error:  # In some encodings, the second byte of a letter can pass for a separator.
        raise FileError(error.cause, Notice(error.remedy, *(" " + note for note in notes))) from None
    table = find_table(grid, file.name, decimal="comma" if separator == ";" else "point")
    return replace(table, notes=(*notes, *table.notes), guesses=guesses)


def _plain_lines(text: str, name: str) -> str:
    """The text with one kind of line end. Refuses a binary file, and an empty one."""
    control_characters = re.findall("[\x01-\x08\x0e-\x19]", text[:4000])
    if len(control_characters) > 10 or (len(text) > 1000 and not re.search("[ -~]", text)):
        remedy = "Give CSV, a workbook, Stata, Parquet or a map layer. If it is text, give its "
        raise FileError(f"{name} is not a table", Notice(remedy, Remedy("encoding"), "."))
    text = text.replace("\0", "").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
    if not text.strip():
        raise NoRows(name, has_header=False)
    return text


def _unwrapped(text: str) -> str:
    """The text with any rows unwrapped that a spreadsheet took for one cell, and saved again in quotes."""
    head = text[:_SAMPLE_CHARACTERS]
    wrapped = [row for row in _WRAPPED_ROW.finditer(head) if _is_row(row)]
    if not any(re.search(r'[0-9]"*[,;\t|][ "]*-?[0-9]', row["content"]) for row in wrapped):
        return text
    if padding := wrapped[0]["rest"][:1]:  # The spreadsheet's own separator, after every row.
        text = re.sub(f"(?m)(?<!{padding}){padding}+$", "", text)
    return _WRAPPED_ROW.sub(lambda row: row["content"].replace('""', '"') if _is_row(row) else row[0], text)


def _is_row(match: re.Match[str]) -> bool:
    """Whether the quotes hold three cells or more, and not just a first cell that empty ones follow."""
    return any(match["content"].count(mark) >= 2 and mark not in match["rest"] for mark in _SEPARATORS)


def _guess_separator(text: str) -> str:
    scores = {mark: _regularity(text, mark) for mark in _SEPARATORS}
    best = max(scores, key=scores.__getitem__)
    # Spaces are in many values, so they separate only where no other mark is in most rows.
    return " " if scores[best] <= 1 and _regularity(text, " ") > scores[best] else best


def _read_grid(text: str, separator: str, name: str) -> pd.DataFrame:
    """The cells, indexed by row number as a spreadsheet would show it."""
    rows = _sample(text, separator)
    width = max([1, *map(len, rows)])
    check_table_size(name, text.count("\n") - 1, width)
    widths = Counter(len(row) for row in rows if any(row))
    grid = _read_regular(text, separator, width) if widths[width] > widths.total() / 2 else None
    if grid is None:
        grid = _read_ragged(text, separator, width, name)

    common = (cells for cells, number in widths.items() if number >= 0.3 * widths.total())
    usual_width = max(common, default=max(widths, default=1))
    _check_overflow(grid, name, separator, usual_width)
    if '"' in text and usual_width > 2 and separator != " ":
        _check_quotes(grid, name, separator, usual_width)
    return grid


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
    """The slow way, for rows of any width."""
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
        quote = re.search(r"row (\d+)", str(error))
        raise _open_quote(name, int(quote[1]) - 1 if quote else 1) from None


def _sample(text: str, separator: str) -> list[list[str]]:
    """The first rows, cut into cells."""
    head = text[:_SAMPLE_CHARACTERS]
    if len(text) > _SAMPLE_CHARACTERS:
        whole_lines, _, _ = head.rpartition("\n")
        head = whole_lines or head
    rows = csv.reader(io.StringIO(head), delimiter=separator, skipinitialspace=separator != "\t")
    return list(islice(rows, _SAMPLE_ROWS))


def _regularity(text: str, separator: str) -> float:
    """The share of rows that the separator cuts, plus the share that it cuts into equally many pieces."""
    widths = Counter(len(row) for row in _sample(text, separator) if any(row))
    cut = [rows for width, rows in widths.items() if width > 1]
    return (sum(cut) + max(cut, default=0)) / max(widths.total(), 1)


def _check_overflow(grid: pd.DataFrame, name: str, separator: str, width: int) -> None:
    """Refuse rows whose values have slipped sideways, past the usual `width`."""
    filled = (grid != "").to_numpy()
    too_wide = filled[:, width:].any(axis=1)
    has_cells = filled.sum(axis=1) >= min(width, 2)
    # Titles and notes may be any width, and so may a header above rows that leave out their last values.
    in_body = has_cells & (has_cells.cumsum() > 1) & (grid.index > _first_row(grid, has_cells & ~too_wide))
    has_wide_header = (too_wide & ~in_body & filled[:, :width].all(axis=1)).any()
    if (too_wide & in_body).any() and not has_wide_header:
        raise _overflow(name, _first_row(grid, too_wide & in_body), separator)


def _check_quotes(grid: pd.DataFrame, name: str, separator: str, width: int) -> None:
    """Refuse a cell that holds whole rows of numbers, which a stray quote has swallowed."""
    for _, column in grid.items():
        multiline = column[column.str.contains("\n", regex=False)]
        swallowed = multiline.str.count(re.escape(separator)) >= (width - 1) * multiline.str.count("\n")
        swallowed &= multiline.str.contains(rf"[0-9]{re.escape(separator)} ?-?[0-9]")
        if swallowed.any():
            raise _open_quote(name, swallowed.idxmax())


def _first_row(grid: pd.DataFrame, rows: Bools) -> int:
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
