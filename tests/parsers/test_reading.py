"""Any reading option, study file or cell gives a study or one of our errors, quickly."""

import copy
import datetime as dt
import json
import math
import shutil
import tomllib

import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from analysis import load_study
from analysis.files.archives import File
from analysis.files.numbers import to_numbers
from analysis.geometry.projection import parse_crs
from analysis.reading.places.points import spelling_of
from analysis.reading.tables.readers import read_table
from analysis.reading.times.dates import read_dates
from analysis.reading.times.time_axis import parse_moment
from analysis.study.reading_options import READING_OPTIONS, TIME_MEANINGS
from analysis.study.study_file import SCHEMA, parse_keys
from tests.parsers import texts
from tests.parsers.texts import FORMAT_1, LONG, as_saved, brief, is_refusal, outcome

KEYS = tomllib.loads((FORMAT_1 / "study.toml").read_text("utf-8"))
COLUMNS = {"x": "east", "y": "north", "time": "onset"}
DAYS = "x,y,day\n100,200,1\n300,900,4\n700,400,9\n"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """A copy of FORMAT_1, in which a test may write."""
    return shutil.copytree(FORMAT_1, tmp_path_factory.mktemp("parsers") / "study")


def require_sound(found):
    if not is_refusal(found):
        assert np.isfinite(found.xy).all() and ((found.t >= 0) & (found.t <= found.duration)).all()
        assert str(found)


def load_events(folder, **options):
    system = {} if "unit" in options else {"crs": "EPSG:2056"}
    return outcome(lambda: load_study(folder / "events.csv", **COLUMNS | system | options))


def column_of(cells):
    return pd.Series(map(as_saved, cells), dtype="str", name="onset")


@pytest.mark.parametrize("name", READING_OPTIONS)
@settings(max_examples=6)
@given(data=st.data())
def test_any_reading_option(folder, name, data):
    text = f"{folder}/{data.draw(texts.file_names)}" if name == "places" else data.draw(texts.READING[name])
    require_sound(load_events(folder, **{name: text}))


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("time", "onset," + "a" * 200_000, "has no column"),
        ("subject", "\udcff", "a byte that is no character"),
        ("places", "~no such user.csv", "There is no file"),
        ("window", "~\0", "There is no file"),
    ],
    ids=brief,
)
def test_an_odd_reading_option_is_refused(folder, name, text, words):
    assert is_refusal(load_events(folder, **{name: text}), words)


def test_a_time_column_that_is_named_twice_counts_once(folder):
    assert load_events(folder, time="onset,ONSET").t.tolist() == load_events(folder).t.tolist()


def test_a_file_may_begin_with_a_tilde(tmp_path, monkeypatch):
    (tmp_path / "~old events.csv").write_text(DAYS)
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("USERPROFILE", raising=False)  # With it, Windows finds a home for any name.
    monkeypatch.delenv("HOMEPATH", raising=False)
    assert load_study("~old events.csv", unit="m").n == 3


@given(texts.file_names)
def test_any_path(folder, name):
    require_sound(outcome(load_study, f"{folder}/{name}"))


@settings(max_examples=20)
@given(texts.systems)
@example('{"a":' * 3000)
@example('["proj", {"a": 1}]')
@example("file=" * LONG)
def test_a_coordinate_system_is_refused_or_fit_for_maps(text):
    found = outcome(parse_crs, text)
    assert is_refusal(found) or found.is_geographic or found.is_projected


@pytest.mark.parametrize("key", ["nadgrids", r"nad\u0067rids"])
def test_a_system_in_json_may_not_name_a_file_either(tmp_path, key):
    definition = f'{{"proj": "utm", "zone": 32, "{key}": {json.dumps(str(tmp_path / "grid.gsb"))}}}'
    assert is_refusal(outcome(parse_crs, definition), "may not name a file")
    assert parse_crs(parse_crs("EPSG:2056").to_json()).to_epsg() == 2056


@settings(max_examples=100)
@given(texts.dates)
def test_a_moment_is_refused_or_in_reach(text):
    found = outcome(parse_moment, text)
    assert is_refusal(found) or (
        1500 <= found.year < 2200 if isinstance(found, dt.date) else abs(found) < 1e9
    )


@settings(max_examples=100)
@given(st.lists(texts.dates, min_size=1, max_size=4), st.sampled_from([None, "dmy", "ymd"]))
def test_dates_are_refused_or_lie_in_the_years_that_we_read(cells, order):
    found = outcome(read_dates, column_of(cells), order)
    if not is_refusal(found):
        years = 1970 + found.day[~np.isnan(found.day)] / 365.2425
        assert len(found.day) == len(cells) and ((years > 1499) & (years < 2201)).all()


@settings(max_examples=60)
@given(st.lists(texts.number_cells, min_size=1, max_size=4), st.sampled_from(["point", "comma"]))
@example(["lat 1 " * LONG], "point")
def test_numbers_and_points(cells, decimal):
    assert len(outcome(lambda: to_numbers(column_of(cells), decimal, angles=True))) == len(cells)
    outcome(spelling_of, column_of(cells))


@settings(max_examples=25)
@given(
    texts.date_formats,
    st.lists(texts.dates, max_size=2),
    st.sampled_from([None, *TIME_MEANINGS]),
    st.sampled_from([None, "Pacific/Apia"]),
    st.none() | texts.dates,
)
@example("%Y", [], None, None, "")
def test_any_times_among_good_ones(form, odd_cells, meaning, zone, second_cell):
    good_cells = pd.date_range("2011-12-01", periods=30, freq="317h").strftime(form)
    events = pd.DataFrame({"onset": column_of([*good_cells, *odd_cells])})
    if second_cell is not None:
        events["part"] = as_saved(second_cell[:100])
    time = list(events)
    events = events.assign(x=events.index * 100 + 500, y=events.index % 7 * 100 + 500)
    require_sound(outcome(lambda: load_study(events, unit="m", time=time, time_as=meaning, time_zone=zone)))


@pytest.mark.parametrize(
    "text",
    [
        "x y t\n" + "1 2 3\n" * 30_000 + "4" + " " * 3 * LONG + "5 6\n",
        '"1,2,3";\n"4,5,6";\n' + ";" * 3 * LONG + "!",
    ],
    ids=["spaces", "padding"],
)
def test_a_long_run_of_separators_is_read_quickly(text):
    outcome(read_table, File("events.txt", text.encode()))


def as_toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {as_toml(one)}" for key, one in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(as_toml, value)) + "]"
    return json.dumps(as_saved(value), ensure_ascii=False) if isinstance(value, str) else str(value).lower()


def load_with(folder, path, value):
    """The study in FORMAT_1 with one value changed."""
    keys = table = copy.deepcopy(KEYS)
    *tables, key = path
    for name in tables:
        table = table[name][0] if isinstance(table[name], list) else table[name]
    table[key] = value
    lines = (f"{name} = {as_toml(one)}" for name, one in keys.items())
    (folder / "changed.toml").write_text("\n".join(lines), "utf-8")
    return outcome(load_study, folder / "changed.toml")


_VALUES = {
    **texts.READING,
    **dict.fromkeys(["file", "places", "table", "by_region"], texts.file_names),
    **dict.fromkeys(["start", "end", "origin"], texts.dates | st.dates() | st.datetimes()),
    **dict.fromkeys(["cell", "delta"], texts.lengths),
    **dict.fromkeys(["tau", "drop_repeats_within"], texts.durations),
    "where": st.lists(texts.conditions, max_size=2),
    "columns": st.lists(texts.columns, max_size=2),
    "holidays": texts.holidays,
    "endemic": texts.formulas,
}
_ANY_TYPE = st.sampled_from(
    [0, -1, 2**63, 10**400, 1e308, 1e-320, math.inf, math.nan, True, [], {}, dt.time()]
)


def changes(schema, path=()):
    """For each key of the schema, a strategy of its path and a value."""
    for key, kind in schema.items():
        inner = kind[0] if isinstance(kind, list) else kind
        if isinstance(inner, dict):
            yield from changes(inner, (*path, key))
        else:
            yield st.tuples(st.just((*path, key)), _VALUES.get(key, texts.columns) | _ANY_TYPE)


@settings(max_examples=50)
@given(st.one_of(*changes(SCHEMA)))
@example((("prepare", "drop_repeats_within"), "1e308d"))
@example((("population", "cell"), "1e308km"))
@example((("population", "cell"), "1e-320km"))
@example((("population", "crs"), "+proj=tmerc +to_meter=1e308"))
@example((("population", "crs"), "+proj=ortho +x_0=1e8"))
def test_any_value_in_a_study_file(folder, change):
    require_sound(load_with(folder, *change))


_TOML_WORDS = [*SCHEMA, *"[]{}.=,#", '"""', "[[", "a.", "0x", "f", "1", "2020-01-01", r"\ud800", "\ufeff"]


@settings(max_examples=100)
@given(texts.around(st.just('format = 1\n[events]\nfile = "e.csv"\n[period]\nstart = 0\n'), _TOML_WORDS))
def test_any_text_as_a_study_file(text):
    found = outcome(parse_keys, File("study.toml", text.encode("utf-8", "surrogatepass")))
    assert is_refusal(found) or found["format"] == 1


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("a" + ".a" * LONG + " = 1", "too many names joined by dots"),
        ("x = " + ("{a" + ".a" * 20 + " = ") * 100 + "1" + "}" * 100, "must be text in quotes, not a table"),
        ("x = 0x" + "f" * 5000, "not a number of over 19 digits"),
        ("[period]\nstart = 0x" + "f" * 5000, "'period.start' is a number of over 19 digits"),
        ("origin = 2020-01-01\n[period]\nend = 1e6", "more than 200,000 days from the origin"),
        ("origin = 2020-01-01\n[period]\nstart = -1e6", "more than 200,000 days from the origin"),
        ("#" * 3_000_000, "too many for a study file"),
    ],
    ids=brief,
)
def test_an_extreme_study_file_is_refused(tmp_path, text, words):
    (tmp_path / "events.csv").write_text(DAYS)
    (tmp_path / "study.toml").write_text(f'format = 1\n[events]\nfile = "events.csv"\nunit = "m"\n{text}')
    assert is_refusal(outcome(load_study, tmp_path), words)
