"""The steps under [prepare] that need no map."""

import numpy as np
import pandas as pd

from analysis.arrays import Bools, Floats, Ints
from analysis.files.limits import check_table_size
from analysis.reading.doubts.doubtful_rows import kinds_in
from analysis.reading.doubts.notices import Inspection, inspect_rows
from analysis.reading.events import Events
from analysis.reading.exclusions import Flow
from analysis.reading.ordering import canonical_order, find_duplicates, subject_codes
from analysis.reading.tables.table import Table
from analysis.reading.times.period import evenly_spaced, time_step
from analysis.study.reading_options import DOUBTFUL_ROWS
from analysis.study.study_file import Keys


class Preparation:
    """The file's rows in their canonical order, and what is seen in those that `flow` still keeps."""

    def __init__(self, events: Events, flow: Flow, steps: Keys) -> None:
        self._events = events
        self._flow = flow
        self._steps = steps
        self._left_out = kinds_in(steps.get("leave_out", ""))
        self._latest: Inspection | None = None

        counts = None if events.count is None else pd.Series(events.count, events.marks.index).astype("str")
        others = pd.concat(
            [events.subject, events.marks[sorted(events.marks)], events.region, counts], axis=1
        )
        self._order = canonical_order(events.times.ticks, events.places.xy, others)
        self._duplicate = find_duplicates(events.times.ticks, events.places.xy, others, self._order)

    def take_steps(self) -> None:
        events = self._events
        flow = self._flow
        steps = self._steps
        flow.drop_unusable(events, allowed=steps.get("drop_missing", True))
        if steps.get("drop_duplicates"):
            flow.drop(self._duplicate, "Duplicate of another row", asked=True)
        cells = pd.concat([events.marks, flow.table.frame.drop(columns=events.marks.columns)], axis=1)
        flow.filter(steps.get("where", []), cells, events.time_columns, events.times)
        if self._left_out:
            self._leave_out_doubtful()
        if "one_per" in steps:
            flow.keep_one_per(steps["one_per"], events, self._order)
        if "drop_repeats_within" in steps:
            subject = None if events.subject is None else subject_codes(events.subject)
            times = evenly_spaced(events.times, time_step(events.times, flow.keep))
            flow.drop_repeats(steps["drop_repeats_within"], subject, times, self._order)

    def inspect(self) -> Inspection:
        keep = self._flow.keep
        if self._latest is None or len(self._latest.rows) != keep.sum():  # Rows only ever leave.
            self._latest = inspect_rows(self._events, self._order, keep, self._duplicate)
        return self._latest

    def doubtful(self, kind: str, seen: Inspection) -> Bools:
        rows = np.zeros(len(self._order), bool)
        rows[seen.rows_of(kind)] = True
        return rows

    def notices(self) -> list[str]:
        seen = self.inspect()
        return [
            *seen.notes,
            *(note for doubt in seen.doubts.values() for note in doubt.notices(self._left_out)),
        ]

    def _leave_out_doubtful(self) -> None:
        """All kinds are judged on the same rows, so that each step removes as many as its notice counted."""
        seen = self.inspect()
        for kind in self._left_out:
            self._flow.drop(self.doubtful(kind, seen), DOUBTFUL_ROWS[kind], asked=True)


def one_for_each_event(rows: Ints, counts: Floats, table: Table) -> Ints:
    """Each row as often as its count says."""
    total = int(min(counts.sum(), 1e15))
    check_table_size(
        f"{table.name}, with a row for each of its {total:,} events,", total, table.frame.shape[1]
    )
    return np.repeat(rows, counts.astype(int))
