"""A study's covariates and marks: what values they hold, and which of them a formula can use."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from analysis.files.numbers import to_numbers
from analysis.privacy.coarse_study import shown_calendar
from analysis.privacy.gate import release
from analysis.privacy.subgroups import offered_subgroups
from analysis.results import aggregate
from analysis.study.study import Study

MAX_CATEGORIES = 20
_MAX_MARKS = 60
_FIRST_LOOK = 200


class Spread(NamedTuple):
    lowest: float
    highest: float
    median: float
    mean: float
    sd: float


@aggregate("covariates, and of the marks only the subgroups on offer")
class ColumnSummary(NamedTuple):
    name: str
    belongs_to: str
    missing: int | None
    """None where it is hidden."""
    values: Spread | dict[str, int] | int
    """The spread of numbers, the count of each category or, of too many categories, their number."""


def summarise_columns(study: Study) -> list[ColumnSummary]:
    """In aggregate-only mode a mark shows only its subgroups on offer."""
    calendar = shown_calendar(study)
    tables = {
        "regions": study.regions.covariates,
        "calendar": calendar.covariates,
        "regions and calendar": {name: pd.Series(v.ravel()) for name, v in calendar.by_region.items()},
        "events": {} if study.aggregate_only else study.marks.iloc[:, :_MAX_MARKS],
    }
    summaries = [
        ColumnSummary(name, owner, int(column.isna().sum()), _values(column.dropna()))
        for owner, table in tables.items()
        for name, column in table.items()
    ]
    if study.aggregate_only:
        offered = offered_subgroups(study)
        summaries += [ColumnSummary(mark, "events", None, counts) for mark, counts in offered.items()]
    return release(study, summaries)


def _values(known: pd.Series) -> Spread | dict[str, int] | int:
    if known.empty:
        return {}
    numbers = _as_numbers(known)
    if numbers is not None:
        return Spread(numbers.min(), numbers.max(), numbers.median(), numbers.mean(), numbers.std())
    counts = known.value_counts()
    return len(counts) if len(counts) > MAX_CATEGORIES else dict(counts.items())


def _as_numbers(known: pd.Series) -> pd.Series | None:
    """None for text, and for codes with a leading zero. The first values settle most columns."""
    if known.dtype.kind == "f":
        return known
    first = known[:_FIRST_LOOK]
    if np.isnan(to_numbers(first)).any() or first.str.match("0[0-9]").any():
        return None
    numbers = to_numbers(known)
    return None if np.isnan(numbers).any() else pd.Series(numbers)


def endemic_columns(study: Study) -> list[str]:
    """The covariates that vary, and are numbers or have few categories."""

    def is_usable(column: pd.Series) -> bool:
        distinct = column.nunique()
        return distinct > 1 and (pd.api.types.is_numeric_dtype(column) or distinct <= MAX_CATEGORIES)

    tables = (study.regions.covariates, study.calendar.covariates)
    names = [name for table in tables for name in table if is_usable(table[name])]
    return _quotable([*names, *study.calendar.by_region])


def epidemic_columns(study: Study) -> list[str]:
    """The marks that have a few values on offer."""
    offered = offered_subgroups(study)
    return _quotable([mark for mark, values in offered.items() if 1 < len(values) <= MAX_CATEGORIES])


def _quotable(names: list[str]) -> list[str]:
    """A formula quotes names in backticks, and has no way to write one."""
    return [name for name in names if "`" not in name]
