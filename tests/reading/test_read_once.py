"""A study shows its rows from what it keeps, which is little, and nothing in aggregate-only mode."""

import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from analysis.describe.own_rows import NoticedRows, OwnRows
from analysis.errors import ClosePairsError
from analysis.files.archives import File
from analysis.privacy.mode import with_privacy
from analysis.reading.load import load_study
from tests.reading.samples import town

FRAME = town().assign(note=["NA", "seen"] * 40, ward=["a", "b"] * 40)
FRAME = pd.concat([FRAME, FRAME[10:16].assign(ward="z")], ignore_index=True)
WRITTEN = FRAME.astype("str").set_axis(range(2, 88))


@pytest.fixture
def study(load):
    """Its file is gone."""
    whole = load(FRAME.to_csv(index=False), start="2000-01-01", end="2030-01-01")
    files = {name: File(name, b"") for name in whole.spec.files}
    return replace(whole, spec=replace(whole.spec, files=files))


def test_the_events_of_a_subgroup_have_their_own_cells_and_places(study):
    part = pickle.loads(pickle.dumps(study)).take(study.marks["ward"] == "a")
    own = OwnRows.of(part)
    expected = FRAME.iloc[part.row].reset_index(drop=True)
    assert list(own.table) == list(FRAME) and set(own.table["note"]) == {"NA"}
    assert own.table["id"].tolist() == expected["id"].tolist()
    np.testing.assert_array_equal(own.xy, expected[[study.read.columns[axis] for axis in "xy"]])


def test_a_notices_rows_are_as_written_even_if_they_were_left_out(study):
    (topic,) = study.noticed_rows
    left_out = NoticedRows.of(study, topic)
    assert left_out.first.to_dict() == WRITTEN[80:].to_dict() and not left_out.is_noticed.any()
    named = NoticedRows.of(study, (7, 2))
    assert named.first.equals(WRITTEN.iloc[[6, 1]]) and sorted(study.row[named.is_noticed]) == [1, 6]


def test_no_mark_is_kept_twice_unless_it_was_changed(study):
    assert set(study.as_read.cells) & set(study.marks) == {"note"}
    assert set(load_study(FRAME).as_read.cells) & set(study.marks) == {"note"}


def test_aggregate_only_mode_keeps_no_rows(study):
    protected = with_privacy(study, True)
    assert protected.as_read is None
    with pytest.raises(ClosePairsError, match="off in aggregate-only mode"):
        OwnRows.of(protected)
