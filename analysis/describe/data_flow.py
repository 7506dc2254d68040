"""The way from the rows read to the events analysed."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from analysis.privacy.gate import Export, release, require_allowed
from analysis.privacy.people import shown_left_out
from analysis.results import aggregate
from analysis.study.study import Study

ROWS_LEFT_OUT = Export("rows-left-out")


@aggregate("one step of a `DataFlow`")
class FlowStep(NamedTuple):
    reason: str
    left_out: int | None
    """None where it is hidden."""
    remaining: int | None


@aggregate("counts of rows left out, without the small ones or the values in a condition")
class DataFlow(NamedTuple):
    rows_read: int | None
    """None, like each `remaining`, where it would give a hidden count away."""
    steps: list[FlowStep]
    outside_subgroup: int | None
    """None where no subgroup was chosen."""
    analysed: int


def data_flow(whole: Study, subgroup: Study) -> DataFlow:
    left_out = [shown_left_out(whole, step) for step in whole.exclusions]
    has_totals = None not in left_out
    steps = []
    remaining = whole.rows_read
    for exclusion, shown in zip(whole.exclusions, left_out, strict=True):
        remaining -= len(exclusion.rows)
        steps.append(FlowStep(exclusion.reason, shown, remaining if has_totals else None))
    outside = whole.n - subgroup.n if subgroup.where else None
    return release(whole, DataFlow(whole.rows_read if has_totals else None, steps, outside, subgroup.n))


def excluded_rows(study: Study) -> pd.DataFrame:
    """The rows that were left out, as they were read, each with its reason."""
    require_allowed(study, ROWS_LEFT_OUT, "The rows left out")
    tables = [exclusion.rows for exclusion in study.exclusions]
    reasons = np.repeat([exclusion.reason for exclusion in study.exclusions], list(map(len, tables)))
    rows = pd.concat(tables)
    rows.insert(0, "row in file", rows.index, allow_duplicates=True)
    rows.insert(0, "left out because", reasons, allow_duplicates=True)
    return rows
