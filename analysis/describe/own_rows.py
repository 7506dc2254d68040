"""A study's rows as their file has them: all its events with every column, or those that a notice speaks of."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyproj

from analysis.arrays import Bools, Floats, Ints
from analysis.compute.run import Run
from analysis.files.cells import as_text
from analysis.files.numbers import to_numbers
from analysis.geometry.projection import transform
from analysis.privacy.gate import require_allowed
from analysis.study.reads import reads
from analysis.study.settings import Settings
from analysis.study.study import Study

_WHOLE = r"-?(?:0|[1-9][0-9]{0,14})"
_NUMBER = _WHOLE + r"(?:\.[0-9]+)?(?:[eE][-+][0-9]{1,2})?"


@dataclass(frozen=True, eq=False)
class OwnRows:
    """One row for each event, in the study's order."""

    table: pd.DataFrame
    xy: Floats
    crs: pyproj.CRS | None
    km_per_unit: float | None
    """None for degrees."""

    @classmethod
    def of(cls, study: Study) -> "OwnRows":
        require_allowed(study, cls, "The events' own rows")
        marks = study.marks
        if (read := study.as_read) is None:
            crs = pyproj.CRS(study.crs) if study.crs else None
            return cls(_typed(marks, marks), study.xy * 1000, crs, 0.001)
        as_written = _as_written(study, np.arange(study.n)).reset_index(drop=True)
        return cls(_typed(as_written, marks), read.xy[study.row], read.crs, read.km_per_unit)

    def from_plane(self, study: Study, xy_km: Floats, near: Floats) -> Floats:
        """Points of the study's plane in the file's system, each on the same side of 180° as its point in `near`."""
        if self.crs is None or study.crs is None:
            return xy_km / (self.km_per_unit or 1)
        return self.beside(transform(xy_km * 1000, study.crs, self.crs), near)

    def beside(self, xy: Floats, near: Floats) -> Floats:
        """Longitudes turned to lie by those in `near`, so that no line goes the long way round the globe."""
        if self.km_per_unit is not None:
            return xy
        return xy - np.outer(np.round((xy[:, 0] - near[:, 0]) / 360), [360, 0])


class NoticedRows(NamedTuple):
    first: pd.DataFrame
    """The first of them, by their row in the file."""
    total: int
    is_noticed: Bools
    """For each of the study's events."""

    @classmethod
    def of(cls, study: Study, which: str | tuple[int, ...]) -> "NoticedRows":
        """A topic's, or those of the events in these data rows, which count from 1."""
        require_allowed(study, cls, "The rows behind a notice")
        assert study.as_read is not None
        if isinstance(which, str):
            rows = study.noticed_rows[which]
            first = study.as_read.noticed[which]
        else:
            rows = np.array(which) - 1
            events = np.concatenate([np.flatnonzero(study.row == row)[:1] for row in rows])
            first = _as_written(study, events)
        return cls(first, len(rows), np.isin(study.row, rows))


@reads()
def noticed_rows(study: Study, settings: Settings, run: Run, which: str | tuple[int, ...]) -> NoticedRows:
    return NoticedRows.of(study, which)


def _as_written(study: Study, events: Ints) -> pd.DataFrame:
    """Their cells as text, by their row in the file."""
    assert study.as_read is not None
    cells = study.as_read.cells
    rows = study.row[events]
    marks = study.marks.iloc[events].set_axis(cells.index[rows])
    columns = dict(marks.items()) | {name: as_text(column, rows) for name, column in cells.items()}
    return pd.DataFrame({name: columns[name] for name in study.as_read.columns if name in columns})


def _typed(as_written: pd.DataFrame, marks: pd.DataFrame) -> pd.DataFrame:
    """Numbers come from the marks, which have a decimal point and no word for a gap."""
    columns = dict(as_written.items())
    for name, cells in (columns | dict(marks.items())).items():
        numbers = _as_numbers(cells) if cells.dtype == "str" else None
        columns[name] = columns.get(name, cells) if numbers is None else numbers
    return pd.DataFrame(columns, index=marks.index)


def _as_numbers(cells: pd.Series) -> pd.Series | None:
    """None unless nothing is lost by it. So codes such as 007, 1.10 beside 1.1, and long ids stay text."""
    given = cells.dropna()
    if given.empty or not given.str.fullmatch(_NUMBER).all():
        return None
    numbers = pd.Series(to_numbers(cells), cells.index)
    if numbers.nunique() < given.nunique():
        return None
    return numbers.astype("Int64") if given.str.fullmatch(_WHOLE).all() else numbers
