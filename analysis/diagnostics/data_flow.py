"""The way from the rows read to the events analysed."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from analysis.errors import ClosePairsError
from analysis.study.study import Study


class FlowStep(NamedTuple):
    reason: str
    left_out: int
    remaining: int


class DataFlow(NamedTuple):
    rows_read: int
    steps: list[FlowStep]
    outside_subgroup: int | None
    """None where no subgroup was chosen."""
    analysed: int


def data_flow(whole: Study, subgroup: Study) -> DataFlow:
    steps = []
    remaining = whole.rows_read
    for exclusion in whole.exclusions:
        left_out = len(exclusion.rows)
        remaining -= left_out
        steps.append(FlowStep(exclusion.reason, left_out, remaining))
    outside = whole.n - subgroup.n if subgroup.where else None
    return DataFlow(whole.rows_read, steps, outside, subgroup.n)


def excluded_rows(study: Study) -> pd.DataFrame:
    """The rows that were left out, as they were read, each with its reason."""
    if study.aggregate_only:
        raise ClosePairsError("Single rows are hidden in aggregate-only mode.")
    tables = [exclusion.rows for exclusion in study.exclusions]
    reasons = np.repeat([exclusion.reason for exclusion in study.exclusions], list(map(len, tables)))
    rows = pd.concat(tables)
    rows.insert(0, "row in file", rows.index, allow_duplicates=True)
    rows.insert(0, "left out because", reasons, allow_duplicates=True)
    return rows
