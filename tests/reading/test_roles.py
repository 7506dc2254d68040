"""A column's role, whether it is named before the file is read or given afterwards."""

import numpy as np
import pandas as pd
import pytest

from analysis.errors import WrongType
from analysis.reading.events import read_event_table, read_events, with_role
from analysis.reading.keywords import open_frame, reading_keys, with_reading_keys
from tests.reading.samples import events

FRAME = events().assign(cases=np.arange(40) % 3, who=["a", "b", "unknown", None] * 10)
SPEC = open_frame(FRAME, {})
TABLE = read_event_table(SPEC)


@pytest.mark.parametrize(("role", "column"), [("count", "cases"), ("subject", "who"), ("subject", "cases")])
def test_a_role_given_afterwards_is_as_one_that_was_named(role, column):
    named = read_events(SPEC.change("events", **{role: column.upper()}), TABLE)
    afterwards = with_role(read_events(SPEC, TABLE), TABLE, role, column)
    assert afterwards.keys == named.keys and named.keys[role] == column
    assert afterwards.marks.equals(named.marks) and column not in named.marks
    assert pd.Series(getattr(afterwards, role)).equals(pd.Series(getattr(named, role)))


@pytest.mark.parametrize("role", ["count", "subject"])
def test_none_names_no_column_unless_one_is_called_so(role):
    assert getattr(read_events(SPEC.change("events", **{role: "None"}), TABLE), role) is None
    spec = open_frame(FRAME.rename(columns={"cases": "none"}), {}).change("events", **{role: "None"})
    assert len(getattr(read_events(spec, read_event_table(spec)), role)) == 40


@pytest.mark.parametrize(("given", "meant"), [(True, True), ("true", True), (False, False), ("False", False)])
def test_as_is_may_be_a_bool_or_its_text(given, meant):
    assert with_reading_keys(SPEC, reading_keys({"as_is": given}, None))["prepare"] == {"as_is": meant}


@pytest.mark.parametrize("given", [1, "yes", ["true"]])
def test_as_is_is_nothing_else(given):
    with pytest.raises(WrongType, match="as_is must be true or false"):
        reading_keys({"as_is": given}, None)
    with pytest.raises(WrongType, match="as_is must be true or false"):
        with_reading_keys(SPEC, {"as_is": given})
