"""The events with their own columns, and beside them what the chains say of each."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from analysis.arrays import Ints
from analysis.chains.members import ALONE, ChainList
from analysis.describe.own_rows import OwnRows
from analysis.files.cells import free_name
from analysis.study.moments import as_known
from analysis.study.study import Study


class EventTable(NamedTuple):
    frame: pd.DataFrame
    """In the file's order."""
    renamed: dict[str, str]
    """Our columns whose names the file had taken, and what they are called instead."""


def file_order(study: Study) -> Ints:
    return np.argsort(study.row, kind="stable")


def event_numbers(study: Study) -> Ints:
    """Each event's place in the file's order, from 1."""
    return np.argsort(file_order(study)) + 1


def event_table(
    members: ChainList, own: OwnRows | None = None, more: Mapping[str, Any] | None = None
) -> EventTable:
    """`more` are further columns, in the study's order."""
    study = members.study
    own = own or OwnRows.of(study)
    added = {
        "chain": pd.Series(members.chain, dtype="Int64").mask(members.chain == ALONE),
        "role": pd.Series(members.role_names).astype("str"),
        "probability": members.probability.round(6),
        "event_number": event_numbers(study),
        "data_row": study.row + 1,
        "event_time": as_known(study, study.t),
        "event_x": own.xy[:, 0],
        "event_y": own.xy[:, 1],
        **(more or {}),
    }
    names = {name: free_name(name, own.table) for name in added}
    frame = pd.concat([own.table, pd.DataFrame(added).rename(columns=names)], axis=1)
    renamed = {name: instead for name, instead in names.items() if instead != name}
    return EventTable(frame.iloc[file_order(study)].reset_index(drop=True), renamed)
