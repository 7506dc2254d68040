"""A table that keeps its types gives just what the same table gives as text."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest
from dateutil import tz
from scipy.spatial import KDTree

from analysis.files.archives import File
from analysis.files.cells import as_text
from analysis.reading.load import load_study
from analysis.reading.tables.readers import read_table
from analysis.study import default_ranges
from tests.reading.samples import saved
from tests.reading.test_frames import assert_same

ROWS = 60
ZONES = [None, None, "UTC", "Europe/Zurich", "America/St_Johns", dt.timezone(dt.timedelta(hours=-3))]


def pick(random, *choices):
    return choices[random.integers(len(choices))]


def with_gaps(random, column):
    return column.mask(random.random(ROWS) < pick(random, 0, 0.04))


def numbers(random, values):
    column = with_gaps(random, pd.Series(values).round(pick(random, 0, 2, 15)))
    whole = ("Int64", "UInt32", "int32[pyarrow]") * bool((column.dropna() % 1 == 0).all())
    return column.astype(pick(random, "float64", "float32", "Float64", "Float32", "double[pyarrow]", *whole))


def moments(random):
    step = pd.Timedelta(1, pick(random, "D", "D", "h", "s", "ms", "ns"))
    steps = random.integers(pd.Timedelta(days=400) // step, size=ROWS)
    column = pd.Series(pd.Timestamp("2021-01-01") + steps * step).dt.as_unit(pick(random, "s", "us", "ns"))
    return with_gaps(random, column.dt.tz_localize(pick(random, *ZONES), ambiguous="NaT", nonexistent="NaT"))


def random_events(random):
    times = pick(random, moments(random), moments(random), numbers(random, random.uniform(0, 400, ROWS)))
    frame = pd.DataFrame(
        {
            "x": numbers(random, random.uniform(2000, 9000, ROWS)),
            "y": numbers(random, random.uniform(2000, 9000, ROWS)),
            "when": times,
            "who": numbers(random, random.integers(5, 50, ROWS)),
            "cases": numbers(random, random.integers(0, 3, ROWS)),
            "age": numbers(random, random.uniform(0, 120, ROWS)),
            "seen": moments(random),
            "kind": with_gaps(random, pd.Series(random.choice(["a", " b", "NA", "é"], ROWS))),
        }
    )
    # Rows that tie in place and time are ordered by their marks, as text.
    frame.loc[:9, ["x", "y", "when"]] = frame.loc[10:19, ["x", "y", "when"]].set_axis(range(10))
    return frame.astype({name: "category" for name in frame if random.random() < 0.1})


def as_written(cell):
    """A plain twin of the way that a typed value becomes text."""
    return np.format_float_positional(cell, trim="-") if isinstance(cell, float | np.floating) else str(cell)


def text_of(column):
    if isinstance(column.dtype, pd.CategoricalDtype):
        column = column.cat.remove_unused_categories().astype(column.cat.categories.dtype)
    if column.dtype.kind == "M":
        return as_text(column)
    return pd.Series([None if pd.isna(cell) else as_written(cell) for cell in column.array], dtype="str")


@pytest.mark.parametrize("seed", range(20))
def test_types_change_no_result(seed):
    random = np.random.default_rng(seed)
    frame = random_events(random)
    more = {"subject": "who", "count": "cases", "one_per": "age", "time_zone": "Europe/Zurich"}
    options = {name: value for name, value in more.items() if random.random() < 0.4}
    options |= {"unit": "m", "time": "when", "as_is": True}
    expected = load_study(frame.apply(text_of), **options)
    study = load_study(frame, **options)
    assert_same(study, expected)
    assert (study.warnings, study.read, study.guesses) == (expected.warnings, expected.read, expected.guesses)
    for step, other in zip(study.exclusions, expected.exclusions, strict=True):
        pd.testing.assert_frame_equal(step.rows, other.rows)


def test_parquet_keeps_its_types():
    frame = pd.DataFrame(
        {
            "single": np.array([8.54, np.nan], "float32"),
            "long": pd.array([2**62 + 1, None], "Int64"),
            "day": [dt.date(2024, 1, 31), None],
            "zoned": pd.to_datetime(["2024-01-31 14:30", None]).tz_localize("Europe/Zurich"),
        }
    )
    table = read_table(File("events.parquet", saved(frame.to_parquet)))
    assert [dtype.kind for dtype in table.frame.dtypes] == list("fiMM")
    assert table.frame["single"].iloc[0] == 8.54 and table.text().iloc[1].isna().all()
    assert table.text().iloc[0].tolist() == [
        "8.54",
        str(2**62 + 1),
        "2024-01-31",
        "2024-01-31 14:30:00+01:00",
    ]


@pytest.mark.parametrize("unit", ["D", "s", "ms", "us", "ns"])
def test_some_rows_are_written_as_pandas_writes_the_whole_column(unit):
    column = pd.Series(pd.Timestamp("1969-12-31") + pd.to_timedelta([0, None, 1], unit))
    for rows in (slice(None), slice(1), np.array([2, 1])):
        pd.testing.assert_series_equal(as_text(column, rows), column.astype("str").iloc[rows])


@pytest.mark.parametrize(
    "zone", [tz.tzlocal(), tz.tzoffset("ours", 3600), dt.timezone(dt.timedelta(seconds=90))]
)
def test_a_zone_that_parquet_cannot_name_keeps_its_offsets(zone):
    frame = pd.DataFrame({"x": [1, 5, 9], "y": [2, 7, 4], "day": [1, 2, 3]})
    seen = pd.Series(pd.date_range("2024-01-31 14:30", periods=3, tz=zone))
    study = load_study(frame.assign(seen=seen), unit="km", time="day")
    assert study.marks["seen"].tolist() == [str(moment) for moment in seen]


@pytest.mark.parametrize("spread_km", [0.01, 10])
def test_the_default_delta_of_many_places_is_that_of_all_of_them(spread_km, monkeypatch):
    random = np.random.default_rng(0)
    places = random.uniform(0, 30, (40, 2)).repeat(3000, axis=0) + random.normal(0, spread_km, (120_000, 2))
    monkeypatch.setattr(default_ranges, "round_range", float)
    distances, _ = KDTree(places).query(places[::241], k=[31])
    assert default_ranges.default_delta(places) == np.median(distances)


@pytest.mark.parametrize("dtype", ["float64", "float32", "float16", "Float64"])
def test_floats_are_written_in_any_rows_even_repeated_ones(dtype):
    text = as_text(pd.Series([1, 2.5, None, np.inf, -0.0], dtype=dtype), np.array([0, 0, 1, 2, 3, 4]))
    assert text.fillna("?").tolist() == ["1", "1", "2.5", "?", "inf", "0"]


@pytest.mark.parametrize("zone", ["UTC", "Europe/Zurich", "America/Chicago"])
@pytest.mark.parametrize(
    "endless", ["9999-12-31T23:59:59Z", "9999-12-31T23:59:59-11:00", "0001-01-01T00:00:00Z"]
)
def test_a_zoned_placeholder_at_the_end_of_time_is_no_date(zone, endless):
    written = [endless, *(f"2024-03-{day:02}T{day:02}:30:00Z" for day in range(1, 21))]
    times = pd.to_datetime(pd.Series(written), utc=True, format="ISO8601").dt.tz_convert(zone)
    frame = pd.DataFrame({"x": np.arange(21), "y": np.arange(21) ** 2 % 17, "date": times, "until": times})
    study = load_study(frame, time="date", unit="km")
    assert study.row.tolist() == list(range(1, 21))
    assert np.diff(study.t) == pytest.approx(25 / 24)
