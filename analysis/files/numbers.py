"""Numbers as people write them: 1234.5, 1.234,5, 1'234.5, −1.2e3, 47°22′N."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from analysis.arrays import Floats
from analysis.errors import FileError, Notice, Remedy
from analysis.files.cells import is_typed
from analysis.wording import shorten

_PLAIN = r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_ANGLE = re.compile(
    r"([NSEW]?) ?(-?)([0-9]+(?:\.[0-9]+)?) ?[°o]? ?"
    r"(?:(?<=[°o ])([0-9]+(?:\.[0-9]+)?) ?['′’] ?(?:([0-9]+(?:\.[0-9]+)?) ?(?:\"|″|''|′′|”) ?)?)?([NSEW]?)"
)
_DECIMALS = {"point": "point", ".": "point", "dot": "point", "comma": "comma", ",": "comma"}


def to_numbers(column: pd.Series, decimal: str = "point", *, angles: bool = False) -> Floats:
    """The column's numbers, with NaN for anything else. With `angles`, degrees and minutes count too."""
    if column.dtype.kind == "M":
        return np.full(len(column), np.nan)
    if is_typed(column):
        return _finite(column.to_numpy(float, na_value=np.nan) + 0.0)  # The sum turns −0 into 0.
    if decimal == "comma":
        column = column.str.replace(".", "\0").str.replace(",", ".").str.replace("\0", ",")
    values = _plain(column)
    rest = np.isnan(values) & column.notna().to_numpy()
    if rest.any():
        codes, distinct = pd.factorize(column[rest])
        values[rest] = _decorated(pd.Series(distinct), angles=angles)[codes]
    return values


def _decorated(cells: pd.Series, *, angles: bool) -> Floats:
    """Numbers with thousands separators, unusual digits or signs, or in degrees and minutes."""
    text = cells.str.normalize("NFKC").str.replace("[−–]", "-", regex=True)
    # Accountants write a negative number as (12) or 12-.
    text = text.str.replace(r"^\(([0-9][0-9.,'’ ]*)\)$|^([0-9][0-9.,'’ ]*)-$", r"-\1\2", regex=True)
    grouped = text.str.fullmatch(r"[-+]?[1-9][0-9]{0,2}(?:[,'’ ][0-9]{3})+(?:\.[0-9]*)?")
    values = _plain(text.mask(grouped, text.str.replace("[,'’ ]", "", regex=True)))
    if angles:
        values[np.isnan(values)] = [_angle(cell) for cell in text[np.isnan(values)]]
    return values


def _plain(column: pd.Series) -> Floats:
    # Arrow rounds correctly, so a number gives the same double from every format.
    cells = pa.array(column.where(column.str.fullmatch(_PLAIN)), pa.large_string())
    return _finite(pc.cast(cells, pa.float64()).to_numpy(zero_copy_only=False))


def _finite(values: Floats) -> Floats:
    return np.where(np.isinf(values), np.nan, values)


def _angle(text: str) -> float:
    """Degrees from a text such as 47°22′30″N, with the hemisphere before or after it."""
    match = _ANGLE.fullmatch(text)
    if not match:
        return np.nan
    before, minus, degrees, minutes, seconds, after = match.groups(default="0")
    if float(minutes) >= 60 or float(seconds) >= 60 or (before and after) or (minus and before + after):
        return np.nan
    sign = -1 if minus or before + after in ("S", "W") else 1
    return sign * (float(degrees) + float(minutes) / 60 + float(seconds) / 3600)


def decimal_mark(columns: Sequence[pd.Series], usual: str, given: str | None = None) -> str:
    """Whether these columns have a decimal "point" or "comma". `usual` is what the file's kind suggests."""
    if given is not None:
        if given.lower() not in _DECIMALS:
            raise FileError(f"'{given}' is not a decimal mark", "Use point or comma.", option="decimal")
        return _DECIMALS[given.lower()]
    written = [column.dropna() for column in columns if not is_typed(column)]
    if not written:
        return usual
    cells = pd.concat(written)
    votes = {"point": 0, "comma": 0}
    ambiguous = {}
    for name, other, mark in (("point", "comma", "."), ("comma", "point", ",")):
        marked = cells[cells.str.contains(mark, regex=False)]
        if len(marked) > 20_000:
            marked = marked.iloc[:: len(marked) // 10_000]
        # Only a number's last mark can be its decimal mark.
        marked = marked[marked.str.contains(rf"\{mark}[0-9]+(?:[eE][-+]?[0-9]+)?[^0-9.,]*$")]
        # 1.23 votes for a point and 1.234.567 for a comma, while 1.234 could be either.
        thousands = marked.str.fullmatch(rf"[-+−]?[1-9][0-9]{{0,2}}(?:\{mark}[0-9]{{3}})+")
        millions = thousands & (marked.str.count(rf"\{mark}") > 1)
        votes[name] += int((~thousands).sum())
        votes[other] += int(millions.sum())
        ambiguous[name] = marked[thousands & ~millions]
    if any(votes.values()):
        return max(votes, key=votes.__getitem__)
    # 1.234 is in no doubt in a file whose usual mark is the point.
    doubtful = ambiguous["comma"] if len(ambiguous["comma"]) or usual == "point" else ambiguous["point"]
    if len(doubtful):
        raise FileError(
            f"The numbers in '{written[0].name}' could have either three decimals or a thousands separator",
            Notice("Give the decimal mark, point or comma, with ", Remedy("decimal"), "."),
            example=f"'{shorten(doubtful.iloc[0])}'",
            option="decimal",
        )
    return usual
