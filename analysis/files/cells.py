"""A table's columns are clean text, numbers or times. Any of them can be written as a CSV file would hold it."""

import datetime as dt
from collections.abc import Iterable
from itertools import count

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from analysis.arrays import Bools, Ints
from analysis.errors import NoRows

# What programs write for a missing value.
_NO_VALUE = (
    *("na", "n/a", "n.a.", "nan", "nat", "null", "<na>", "(null)", "\\n", "."),
    *("#n/a", "#nv", "#value!", "#div/0!", "#ref!", "#num!", "#name?", "#null!"),
)
# What people write. Words such as "none" can be real categories, so marks keep them.
_NO_ANSWER = (
    *("none", "nil", "missing", "unknown", "unk", "not known", "not available", "not recorded"),
    *("n.d.", "k.a.", "s/d", "-", "--", "---", "–", "—", "?", "..", "...", "…", "*", "0000-00-00"),
)
MISSING = frozenset(_NO_VALUE + _NO_ANSWER)

Rows = Bools | Ints | slice
"""Some of a table's rows, by position."""
ALL_ROWS = slice(None)


def is_typed(column: pd.Series) -> bool:
    """Whether it holds floats, integers or times, and not text."""
    return column.dtype.kind in "fiuM"


def clean(column: pd.Series) -> pd.Series:
    """Text without outer spaces, with one form for each accent and space, and NaN where it is empty."""
    cells = pa.array(column.astype("str"), pa.large_string())
    if not pc.all(pc.string_is_ascii(cells), min_count=0).as_py():
        cells = pc.replace_substring_regex(cells, "[\u00a0\u202f\u2009]", " ")
        cells = pc.replace_substring_regex(cells, "[\u200b\ufeff]", "")
        text = pd.Series(cells, index=column.index, dtype="str").str.normalize("NFC")
    else:
        text = column.astype("str")
    text = text.str.strip()
    return text.mask(text == "")


def blank_missing(column: pd.Series, *, words: bool = False) -> pd.Series:
    """NaN for the spellings of a missing value. With `words`, also for "unknown" and the like."""
    if is_typed(column):
        return column
    return column.mask(column.str.lower().isin(MISSING if words else _NO_VALUE))


def as_text(column: pd.Series, rows: Rows = ALL_ROWS) -> pd.Series:
    """These rows as a CSV file of the whole column would hold them. A float keeps every digit, and 2.0 becomes 2."""
    cells = column.iloc[rows]
    if column.dtype.kind == "f":
        values = cells.to_numpy(na_value=np.nan)
        whole = (np.abs(values) < np.float64(1e15)) & (values == values.round())
        integers = _written(np.where(whole, values, 0).astype("int64"), cells.index)
        return _written(cells.mask(whole), cells.index).mask(whole, integers.array)
    if column.dtype.kind in "iu":
        return _written(cells, cells.index)
    if column.dtype.kind == "M":
        return _time_text(cells, _finest_unit(column))
    if column.dtype == object:
        return cells.map(cell_text, na_action="ignore").astype("str")
    return cells.astype("str")


def text_rows(frame: pd.DataFrame, rows: Rows = ALL_ROWS) -> pd.DataFrame:
    """`as_text` of every column."""
    text = {position: as_text(column, rows) for position, (_, column) in enumerate(frame.items())}
    return pd.DataFrame(text, frame.index[rows], copy=False).set_axis(frame.columns, axis=1)


def _written(values: object, index: pd.Index) -> pd.Series:
    """Arrow writes numbers and times as pandas does, but many times faster."""
    return pd.Series(pc.cast(pa.array(values), pa.large_string()), index=index, dtype="str")


def local_times(times: pd.Series) -> pd.Series:
    """As the zone's clocks show them. Placeholders in the years 1 and 9999 stay in UTC, as no zone reaches beyond."""
    if times.dt.tz is None:
        return times
    utc = times.dt.tz_convert(None)
    is_endless = ~utc.dt.year.between(dt.MINYEAR, dt.MAXYEAR, inclusive="neither")
    return times.mask(is_endless).dt.tz_localize(None).mask(is_endless, utc)


def _finest_unit(times: pd.Series) -> str:
    """The unit that these times need. A zoned one always has its clock time, for the offset to follow."""
    local = local_times(times).dropna().to_numpy()
    units = ("s", "ms", "us", "ns") if times.dt.tz else ("D", "s", "ms", "us", "ns")
    return next(unit for unit in units if (local.astype(f"M8[{unit}]") == local).all())


def _time_text(times: pd.Series, unit: str) -> pd.Series:
    """Such as 2024-01-31 or 2024-01-31 14:30:00+01:00."""
    local = local_times(times)
    text = _written(local.to_numpy().astype(f"M8[{unit}]"), times.index)
    if times.dt.tz is None:
        return text
    # A zone has few offsets, so each is written once.
    codes, offsets = pd.factorize(local - times.dt.tz_convert(None))
    endings = [dt.time(tzinfo=dt.timezone(offset)).isoformat().removeprefix("00:00:00") for offset in offsets]
    return text + pd.array(endings, dtype="str").take(codes, allow_fill=True)


def cell_text(value: object) -> str:
    """One value of any type as text, written as `as_text` writes it."""
    if isinstance(value, float | np.floating) and value.is_integer() and abs(float(value)) < 1e15:
        return str(int(value))
    text = "" if value is None else value.hex() if isinstance(value, bytes) else str(value)
    return text if text.isascii() else text.encode("utf-8", "replace").decode()


def unique_names(names: list[str]) -> list[str]:
    """A name for each column: "column 3" where it has none, and "date (2)" for a repeat."""
    taken: dict[str, None] = {}
    for position, given in enumerate(names, 1):
        stem = " ".join(given.split()) or f"column {position}"
        name = stem
        number = 1
        while name in taken:
            number += 1
            name = f"{stem} ({number})"
        taken[name] = None
    return list(taken)


def column_names(labels: Iterable[object]) -> list[str]:
    """Labels of any type as clean names, all different."""
    return unique_names(clean(as_text(pd.Series(list(labels), dtype=object))).fillna("").tolist())


def typed_frame(frame: pd.DataFrame, name: str) -> pd.DataFrame:
    """Numbers and times as they are and all else as clean text, with rows numbered from 1."""
    if not len(frame):
        raise NoRows(name)
    frame = frame.set_axis(pd.RangeIndex(1, len(frame) + 1)).set_axis(column_names(frame.columns), axis=1)
    return pd.DataFrame({name: _typed(column) for name, column in frame.items()}, frame.index, copy=False)


def _typed(column: pd.Series) -> pd.Series:
    if column.dtype.kind == "f" and column.dtype.itemsize < 8:
        # A float32 stands for its shortest decimal: 8.54, and not 8.539999961853027.
        return as_text(column).astype("float64[pyarrow]").astype(float)
    return column if is_typed(column) else clean(as_text(column))


def free_name(wanted: str, taken: Iterable[object], prefix: str = "closepairs_") -> str:
    """The name, or if it is taken in any letter case, one with the prefix and if need be a number."""
    folded = {str(name).casefold() for name in taken}
    if wanted.casefold() not in folded:
        return wanted
    names = (f"{prefix}{wanted}{f'_{number}' * (number > 1)}" for number in count(1))
    return next(name for name in names if name.casefold() not in folded)
