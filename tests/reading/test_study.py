"""The study as a value: it cannot change, its fingerprint follows its content, and it prints."""

import copy
import pickle
from dataclasses import FrozenInstanceError, replace

import numpy as np
import pandas as pd
import pytest
import shapely

from analysis.errors import UnknownName
from analysis.files.digest import content_digest
from analysis.reading.load import load_study
from analysis.study.subgroups import select
from tests.release.record import FOLDER


@pytest.fixture(scope="module")
def full():
    return load_study(FOLDER)


@pytest.fixture
def small(load):
    rows = "x,y,date,kind\n0,0,2021-03-04,a\n1,0,2021-03-09,b\n1,2,2021-07-04,a\n1,1,,a\n"
    return replace(load(rows, unit="km"), window=shapely.box(0, 0, 2, 2))


def arrays_of(study):
    regions, calendar = study.regions, study.calendar
    yield from (study.xy, study.t, study.region, study.subject, study.row)
    yield from (regions.shapes, regions.area_km2, regions.density, regions.population, calendar.edges)
    assert calendar.by_region
    yield from calendar.by_region.values()


DERIVED = {
    "loaded": lambda study: study,
    "take": lambda study: study.take(study.t > 20),
    "replace": lambda study: replace(study, xy=study.xy + 1, t=study.t / 2),
    "pickle 4": lambda study: pickle.loads(pickle.dumps(study, 4)),
    "pickle 5": lambda study: pickle.loads(pickle.dumps(study, 5)),
    "copy": copy.copy,
    "deepcopy": copy.deepcopy,
}


@pytest.mark.parametrize("how", DERIVED)
def test_no_array_can_be_written(full, how):
    study = DERIVED[how](full)
    for array in arrays_of(study):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = array[0]
    with pytest.raises(ValueError, match="WRITEABLE"):
        study.t.flags.writeable = True
    assert (replace(study).fingerprint == full.fingerprint) == (how not in ("take", "replace"))


def test_a_callers_array_is_neither_frozen_nor_shared(full):
    own = full.t.copy()
    view = own.view()
    view.flags.writeable = False
    studies = [replace(full, t=own), replace(full, t=view)]
    own[:] = 0
    for study in studies:
        np.testing.assert_array_equal(study.t, full.t)


def test_replace_does_not_copy_what_is_sealed_already(full):
    assert replace(full, title="Other").xy is full.xy


def test_changing_a_frame_never_reaches_the_study(full):
    own = full.marks
    study = replace(full, marks=own)
    before = study.marks.to_dict("list")
    for frame in (own, study.marks, study.regions.covariates, study.calendar.covariates):
        frame.iloc[:, 0].array[0] = frame.iloc[-1, 0]
        frame.iloc[1:, 0] = frame.iloc[-1, 0]
        frame["new"] = 1
    study.calendar.by_region.clear()
    assert study.marks.to_dict("list") == before
    fresh = replace(study, regions=replace(study.regions), calendar=replace(study.calendar))
    assert fresh.fingerprint == load_study(FOLDER).fingerprint
    with pytest.raises(FrozenInstanceError):
        study.marks = own


def test_the_fingerprint_sees_every_change(full):
    regions, calendar = full.regions, full.calendar
    changes = [
        {},
        {"marks": full.marks[::-1].reset_index(drop=True)},
        {"marks": full.marks.add_prefix("a")},
        {"regions": replace(regions, covariates=regions.covariates.assign(new=1.0))},
        {"regions": replace(regions, density=regions.density * 2)},
        {"calendar": replace(calendar, covariates=calendar.covariates.assign(trend=0.0))},
        {"calendar": replace(calendar, by_region={k: v + 1 for k, v in calendar.by_region.items()})},
        {"subject": None},
        {"time_step": 7.0},
        {"start": pd.Timestamp("1999-01-01")},
        {"aggregate_only": True},
    ]
    assert len({replace(full, **change).fingerprint for change in changes}) == len(changes)


def test_a_digest_tells_cells_apart_and_ignores_their_memory():
    columns = (["ab", "c"], ["a", "bc"], ["abc", ""], ["abc", None], [None, None], [])
    frames = [pd.DataFrame({"mark": cells}, dtype="str") for cells in columns]
    assert len(set(map(content_digest, frames))) == len(frames)
    in_pieces = pd.concat([frames[1], frames[0][:1], frames[0][1:]])[2:]
    assert content_digest(in_pieces) == content_digest(frames[0])
    middle = pd.DataFrame({"mark": ["before", "ab", "c", "after"]}, dtype="str")[1:3]
    assert content_digest(middle) == content_digest(frames[0])


def test_a_misspelt_attribute_gets_the_nearest_name(full):
    with pytest.raises(UnknownName, match=r"no attribute 'mraks'\. Did you mean 'marks'\?"):
        _ = full.mraks
    assert not hasattr(full, "__array__")


def test_a_study_prints_its_size_period_and_columns(small):
    assert repr(small).splitlines() == [
        "Study: events",
        "  Events    3 (1 row left out)",
        "  Period    2021-03-04 to 2021-07-04 (123 days)",
        "  Window    4 km², 1 region",
        "  Columns   x='x', y='y', time='date'",
        "  Marks     kind",
        "  Warnings  2, in .warnings",
    ]
    assert "Subgroup  kind=a" in repr(select(small, ["kind=a"]))
    assert "Period    123 days" in repr(replace(small, start=None))


def test_html_escapes_the_users_text(small):
    shown = replace(small, title="<b>", marks=small.marks.add_prefix("<i>"), where=("a<u>",))._repr_html_()
    for tag in "biu":
        assert f"<{tag}>" not in shown and f"&lt;{tag}&gt;" in shown


def test_aggregate_only_prints_no_events_time(small):
    private = replace(small, aggregate_only=True)
    for shown in (repr(private), private._repr_html_()):
        assert "2021" not in shown and "123" not in shown and "about 120 days" in shown
