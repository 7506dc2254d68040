"""Windows, periods and axes stay as they are when the outermost patient moves."""

import math

import numpy as np
import pandas as pd
import pytest
import shapely

from analysis import ClosePairsError, Settings, fit_model, load_study, simulate_study
from analysis.describe.areas import count_by_area
from analysis.describe.timeline import count_over_time
from analysis.model.checks.kernel_curves import kernel_curves
from analysis.model.checks.rates import intensity_of
from analysis.model.checks.residuals import residual_map
from analysis.model.columns import summarise_columns
from dashboard.charts.timeline import TimeAxis
from tests.privacy import planted

ELSEWHERE = {
    "east": 2_694_000.5,
    "north": 1_270_000.5,
    "onset": pd.Timestamp("2019-09-02 17:12:03"),
    "age": 101.5,
}


def limits(study):
    fit = fit_model(study, Settings(tau_days=math.inf, time_kernel="step:14d"))
    residuals = residual_map(fit)
    in_time = intensity_of(fit).in_time
    timeline = count_over_time(study, study).intervals
    return {
        "read": (study.read_line, study.read_facts),
        "map": shapely.to_wkt(count_by_area(study).shapes).tolist(),
        "residual map": (residuals.pixel_km, residuals.row.tolist(), residuals.column.tolist()),
        "timeline": TimeAxis(timeline.origin).positions(timeline.edges).tolist(),
        "intensity": TimeAxis(in_time.intervals.origin).positions(in_time.edges).tolist(),
        "kernel": kernel_curves(fit)[1].x.max(),
        "calendar": [summary.values for summary in summarise_columns(study) if summary.name == "trend"],
    }


@pytest.mark.parametrize("is_on", [True, False])
def test_no_limit_follows_the_patient(is_on, private):
    here, there = (limits(private(planted.town(**moved), aggregate_only=is_on)) for moved in ({}, ELSEWHERE))
    assert {name: here[name] == there[name] for name in here} == dict.fromkeys(here, is_on)


def test_the_residual_map_does_not_trace_the_hull(private):
    along_a_valley = planted.town()
    along_a_valley["north"] = along_a_valley["north"] / 10 + along_a_valley["east"] - 1_560_000
    study = private(along_a_valley)
    assert len(residual_map(fit_model(study)).row) == len(count_by_area(study).shapes)


def test_the_read_line_is_coarse(private):
    study = private()
    assert study.read_line == (
        "Kept 399 rows; the number left out is withheld. Time from 'onset', about 2020-01 to 2021-11. "
        "Place from 'east' and 'north', across about 9 × 9 km."
    )
    assert study.read_facts["extent"] == {"x": None, "y": None, "width_km": 9, "height_km": 9}


@pytest.mark.parametrize("times", ["moments", "dates", "months", "days"])
@pytest.mark.parametrize("is_on", [True, False])
def test_a_simulation_does_not_follow_the_patient(times, is_on, private, tmp_path):
    def written(name, **moved):
        events = planted.town(**moved)
        onset = events["onset"]
        spellings = {"dates": "%Y-%m-%d", "months": "%Y-%m", "moments": "%Y-%m-%d %H:%M:%S"}
        if (
            times == "days"
        ):  # Their origin is not written, so the first event stays first, and the last one moves.
            events["onset"] = (onset - pd.Timestamp("2019-01-01")).dt.total_seconds() / 86_400
            events.loc[0, "onset"] = 2000 if moved else 1500
        else:
            events["onset"] = onset.dt.strftime(spellings[times])
        study = private(events, aggregate_only=is_on)
        settings = Settings(endemic="trend", tau_days=2 * study.time_step if times == "months" else 60)
        drawn = simulate_study(study, settings, t_r=0.2, out=tmp_path / name)
        opened = load_study(tmp_path / name)
        assert (opened.n, opened.time_step) == (drawn.n, study.time_step) and 300 < drawn.n < 500
        assert opened.t == pytest.approx(drawn.t) and opened.duration == drawn.duration
        files = {path.name: path.read_bytes() for path in (tmp_path / name).iterdir()}
        return [files[name] for name in ("study.toml", "window.parquet", "calendar.csv")]

    here, there = written("here"), written("there", **ELSEWHERE)
    assert [one == other for one, other in zip(here, there, strict=True)] == [is_on] * 3


def test_a_simulation_keeps_the_limits_that_the_study_gives(private):
    window = shapely.box(2_670_000, 1_240_000, 2_700_000, 1_270_000)
    study = private(toml=f"{planted.STUDY}[period]\nstart = 2019-02-03\nend = 2022-01-10", window=window)
    drawn = simulate_study(study, t_r=0.1)
    assert (drawn.start, drawn.duration, drawn.window.area) == (study.start, study.duration, 900)
    assert np.array_equal(drawn.calendar.edges, study.calendar.edges)


def test_a_period_within_one_week_shows_no_ends(private):
    events = planted.town()
    events["onset"] = pd.Timestamp("2020-03-03") + pd.to_timedelta(np.arange(400) * 7 + 13, unit="min")
    study = private(events)
    assert intensity_of(fit_model(study, Settings(endemic_only=True))).in_time is None
    assert count_over_time(study, study).groups[0].counts.tolist() == [399]
    assert "about 2020-03-02 to 2020-03-02" in study.read_line and summarise_columns(study)
    with pytest.raises(ClosePairsError, match="too short"):
        simulate_study(study, t_r=0)


def test_no_error_finds_the_oldest_age(private):
    def outcome(knot, **options):
        try:
            fit_model(private(**options), Settings(tau_column="age", time_kernel=f"step:{knot}d"))
        except ClosePairsError as error:
            return str(error)
        return ""

    assert ["not below τ" in outcome(knot, aggregate_only=False) for knot in (90, 180)] == [False, True]
    assert outcome(90) == outcome(180) != ""
