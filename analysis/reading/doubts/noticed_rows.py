"""The rows that a notice speaks of, as the file has them."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from analysis.arrays import Bools
from analysis.compute.run import Run
from analysis.privacy.gate import require_allowed
from analysis.reading.events import read_event_table
from analysis.reading.tables.table import Table
from analysis.study.reads import reads
from analysis.study.settings import Settings
from analysis.study.study import Study

MAX_ROWS = 200


class NoticedRows(NamedTuple):
    first: pd.DataFrame
    """Up to MAX_ROWS of them, by their row in the file."""
    total: int
    is_noticed: Bools
    """For each of the study's events."""

    @classmethod
    def of(cls, study: Study, table: Table, topic: str) -> "NoticedRows":
        require_allowed(study, cls, "The rows behind a notice")
        rows = study.noticed_rows[topic]
        return cls(table.frame.iloc[rows[:MAX_ROWS]], len(rows), np.isin(study.row, rows))


@reads()
def noticed_rows(study: Study, settings: Settings, run: Run, topic: str) -> NoticedRows:
    """The file is read again, since a study holds no column that has a role."""
    assert study.spec is not None
    return NoticedRows.of(study, read_event_table(study.spec), topic)
