"""The answer's figures, findings and words."""

import json
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.spatial import KDTree

import analysis
from analysis import ClosePairsError, Settings
from analysis.nulls.adjust import one_p
from analysis.privacy.mode import with_privacy
from analysis.results import to_digits
from analysis.verdict import stricter
from analysis.verdict.search import ranges_of
from analysis.verdict.stricter import plan_checks, plan_other_times
from benchmarks.answer import LONG_TOWNS, coarsely_dated
from benchmarks.towns import Events, as_study, town_events
from dashboard.cli.main import main
from dashboard.text.summaries import summary_html
from tests.samples import bundled, make_study, random_study

GIVEN = Settings(delta_km=0.2, tau_days=7, permutations=199)


def answer(study, settings=GIVEN):
    found = analysis.answer(study, settings)
    assert len(re.findall(r"\.(?: [A-Z]|$)", found.summary)) in range(2, 6)
    assert not re.search(r"\bprov|\bnan\b|no spread|no interaction|explained by", found.summary)
    json.loads(found.to_json())
    return found


def test_burkitt_holds_with_the_reference_size():
    found = answer(bundled("burkitt"), Settings())
    assert (found.finding, found.searched, found.observed, found.permutations) == ("holds", False, 138, 999)
    assert (found.ratio, *found.ratio_interval) == pytest.approx((1.560222, 1.03742, 2.34649), rel=1e-5)
    of_any_tau = ["other_times", "within_periods", "same_season", "together", "other_places"]
    assert list(found.checks) == [*of_any_tau, "sparse_places"]
    assert found.checks["sparse_places"].holds is None and "Drift could not be checked for" in found.summary
    assert "1.56 times" in found.summary and "1.04 to 2.3" in found.summary
    assert found.to_frame().loc["all", "ratio"] == found.ratio and "holds up" in repr(found)


def test_the_p_is_the_headline_of_the_same_tests_and_a_check_is_the_test_under_its_null():
    study = bundled("imd")
    found = answer(study, Settings())
    assert found.p_value == analysis.run_tests(study, Settings(tests=found.tests)).p_value
    for name, null in (("other_times", {"min_lag_days": 1}), ("within_periods", {"within": "60d"})):
        events = found.checks[name].plan.events_of(study)
        tests = analysis.run_tests(events, Settings(tests=["knox", "k"], **null))
        check = found.checks[name]
        assert (check.p_value, check.expected) == pytest.approx((tests.p_value, tests.tests["knox"].expected))


def test_one_p_costs_nothing_for_a_copy_and_about_double_for_an_independent_statistic():
    first, second = np.random.default_rng(1).normal(size=(2, 2000))
    first[0], second[0] = 2, 0
    alone = one_p([first]).p_value
    assert one_p([first, 3 * first]).p_value == alone
    assert one_p([first, second]).p_value == pytest.approx(2 * alone, rel=0.1)
    assert one_p([first], apart=[0.5]).p_value == 2 * alone
    assert one_p([first, second[:200]]).permutations == 199


def test_a_study_with_subjects_is_answered_for_different_ones_and_none_gives_a_bound():
    found = answer(bundled("city"), Settings(permutations=199))
    assert (found.finding, found.observed, found.checks, found.warnings) == ("none", 2090, {}, ())
    assert "Between different subjects, up to 0.8% of events could still follow" in found.summary
    assert (found.reach_km, found.lag_days, found.probabilities) == (None, None, None)


@pytest.mark.parametrize(
    ("trait", "failed", "words"),
    [
        ("doubles", "other_times", "cannot be told from doubled records.*Next, look for rows"),
        ("drift", "within_periods", "cannot be told from drift.*slow spread looks the same.*Next, map"),
    ],
)
def test_fragile_names_the_check_its_causes_and_the_next_step(trait, failed, words):
    found = answer(as_study(town_events(0, [trait])))
    assert (found.finding, found.checks[failed].holds) == ("fragile", False)
    assert found.checks[failed].label in found.summary and re.search(words, found.summary)


def test_at_a_long_tau_drift_passes_the_strata_and_fails_where_events_are_sparse():
    study = as_study(town_events(0, ["drift"]))
    found = answer(study, GIVEN.but(tau_days=120))
    assert [name for name, check in found.checks.items() if not check.holds] == ["sparse_places"]
    assert found.finding == "fragile" and "wax and wane within so long a τ. Next, try a τ of" in found.summary


def test_a_search_that_ends_at_a_long_tau_is_fragile_unless_drift_is_ruled_out():
    study = coarsely_dated(LONG_TOWNS["Drift among evenly spread homes"](0, 0), "%Y", stretch=6)
    found = answer(study, Settings(permutations=199))
    assert [name for name, check in found.checks.items() if not check.holds] == ["sparse_places"]
    assert (found.finding, found.checks["sparse_places"].holds, found.reach_km) == ("fragile", None, None)
    assert "fit drift and spread alike. Next, map the events" in found.summary


def test_in_aggregate_only_mode_the_check_in_sparse_places_is_made_and_coarsened():
    study = with_privacy(as_study(town_events(0, ["drift"])), aggregate_only=True, min_count=None)
    found = answer(study, GIVEN.but(tau_days=90))
    check = found.checks["sparse_places"]
    assert (found.finding, check.holds) == ("fragile", False)
    assert check.ratio_interval == tuple(map(to_digits, check.ratio_interval))


def test_only_a_tau_of_over_a_month_is_checked_where_events_are_sparse():
    study = as_study(town_events(0, t_r=0.2, lag_days=31))
    month, longer = (answer(study, GIVEN.but(tau_days=tau)) for tau in (31, 32))
    assert month.holds and "sparse_places" not in month.checks
    assert longer.checks["sparse_places"].holds and "could not be checked" not in longer.summary


@pytest.mark.parametrize(("step_km", "is_noticed"), [(1, True), (0.001, False)])
def test_coarse_rounding_is_noticed_where_a_search_settles_on_the_same_place(step_km, is_noticed):
    events = town_events(0, ["doubles"], n=500)
    found = answer(
        as_study(events._replace(xy=(events.xy / step_km).round() * step_km)), Settings(permutations=99)
    )
    assert found.delta_km == 0
    assert any("the same rounded point" in warning for warning in found.warnings) == is_noticed


def test_spread_with_doubles_holds_and_says_what_part_is_doubled():
    found = answer(as_study(town_events(0, ["doubles"], t_r=0.08)), Settings(permutations=199))
    assert (found.finding, found.searched, found.tests) == ("holds", True, ("knox", "k"))
    assert re.match(
        r"About 1 event in 1\d follows an earlier one nearby .*, mostly within \d+ m and 7 days",
        found.summary,
    )
    narrow = answer(as_study(town_events(0, ["doubles"], t_r=0.08)), GIVEN.but(delta_km=0.1))
    assert narrow.holds and "Most of that excess is pairs on the same day" in narrow.summary


def test_repeats_at_one_address_hold_and_are_called_repeats():
    events = town_events(0)
    random = np.random.default_rng(0)
    again = events.plus(events.xy[:100], events.day[:100] + random.integers(1, 8, 100), np.arange(100))
    found = answer(as_study(again))
    assert (found.finding, found.checks["other_places"].holds) == ("holds", False)
    assert "only at the same address, where records entered again" in found.summary
    assert (found.reach_km, found.lag_days) == (0, 7)


def test_an_interval_that_includes_1_beside_a_small_p_is_put_in_words():
    found = answer(bundled("hagelloch"), Settings())
    assert found.ratio_interval[0] < 1 and found.finding == "holds"
    assert "while its interval includes 1" in summary_html(found.summarise())


@pytest.mark.parametrize(
    ("study", "settings"),
    [
        (random_study(0, 20), Settings(delta_km=1e-6)),
        (random_study(0, 20), Settings(tau_days=1000)),
        (random_study(0, 60), Settings(permutations=9)),
        (random_study(0, 60), Settings(min_lag_days=50)),
        (bundled("hagelloch"), Settings(within="1d")),
        (make_study([(1, 1), (1, 2), (5, 5), (9, 9), (9, 1)], [1, 2, 3, 50, 90]), Settings()),
    ],
)
def test_too_few_is_where_no_count_could_reach_5_percent(study, settings):
    found = answer(study, settings)
    assert found.finding == "too_few" and found.title in summary_html(found.summarise())


def test_a_check_that_cannot_be_made_has_a_reason_and_is_named():
    found = answer(bundled("hagelloch"), Settings(tau_days=30))
    assert (found.finding, found.checks["within_periods"].holds) == ("holds", None)
    assert "Drift could not be checked for, since the study is shorter" in found.summary


def test_an_excess_of_same_day_pairs_alone_never_holds():
    study = as_study(town_events(0, ["doubles"]))
    found = answer(study, GIVEN.but(tau_days=0))
    check = found.to_dict()["checks"]["other_times"]
    assert check["holds"] is None and "on the same day" in check["reason"]
    assert found.finding == "fragile" and "cannot be told from doubled records" in found.summary
    assert "Not made" in summary_html(found.summarise())


def test_the_headline_has_every_permutation_and_needs_finite_ranges():
    found = answer(bundled("cumbria"), Settings(permutations=4999))
    assert (found.permutations, found.p_value) == (4999, 1 / 5000)
    with pytest.raises(ClosePairsError, match="finite"):
        analysis.answer(bundled("imd"), Settings(tau_days=np.inf))


@pytest.mark.parametrize("ranges", [{"tau_days": 1000}, {"delta_km": 1000}])
def test_where_every_pair_is_close_the_ranges_are_called_too_wide(ranges):
    found = answer(random_study(0, 60), Settings(**ranges))
    assert (
        "too wide" in found.title and "narrower" in found.summary and "few" not in found.title + found.summary
    )


def untidy(name, **settings):
    """The files are invented, each with an oddity of a real one."""
    return answer(
        analysis.load_study(Path(__file__).with_name("untidy") / f"{name}.csv", as_is=True),
        Settings(**settings),
    )


def test_the_checks_count_rows_at_one_place_and_time_once():
    found = untidy("rows_per_party")
    assert (found.finding, found.checks["other_times"].holds) == ("fragile", False)


def test_a_few_doubled_rows_do_not_set_the_headline_and_their_notice_counts_at_its_ranges():
    found = untidy("few_doubles")
    assert found.holds and found.delta_km > 0 and found.ratio < 2
    assert f"5 of the {found.observed} pairs" in found.warnings[0]


def test_an_excess_on_a_handful_of_events_is_fragile_and_lists_them():
    found = untidy("entered_again")
    rows = found.to_dict()["checks"]["handful"]["data_rows"]
    places = pd.read_csv(Path(__file__).with_name("untidy") / "entered_again.csv").iloc[
        np.array(rows) - 1, 2:
    ]
    assert found.finding == "fragile" and len(rows) == 8 and places.duplicated(keep=False).all()
    assert f"data rows {rows[0]}, " in found.summary and "records entered again" in found.summary


def test_a_handful_beside_real_spread_is_set_aside_and_the_rest_holds():
    events = town_events(0, t_r=0.04)
    burst = events.plus(
        np.repeat(events.xy[:1], 8, axis=0), 500 + np.arange(8) // 2 + np.arange(8), np.zeros(8, int)
    )
    found = answer(as_study(burst), Settings(permutations=199))
    assert found.holds and found.checks["handful"].holds and found.reach_km > 0.1


def test_a_check_that_cannot_vary_is_not_made():
    found = untidy("one_week")
    assert found.checks["same_rhythm"].holds is None and "nightlife" not in found.summary


def test_a_shortfall_is_never_an_excess():
    assert untidy("shortfall", delta_km=0.25, tau_days=14).finding == "none"
    # Here K alone finds one, at its shortest ranges.
    events = town_events(0, ["doubles"])
    pairs = KDTree(events.xy).query_pairs(0.2, output_type="ndarray")
    lags = np.abs(np.diff(events.day[pairs])).ravel()
    study = as_study(
        events.only(~np.isin(np.arange(len(events.day)), pairs[(lags > 10) & (lags <= 30), 0][::3]))
    )
    wide = GIVEN.but(tau_days=30, tests=["k"])
    found = answer(study, wide)
    assert found.ratio < 1 and analysis.run_tests(study, wide).p_value <= 0.05 and found.finding == "none"


def test_only_a_range_that_nobody_gave_is_searched():
    study = as_study(town_events(0))
    assert [list(axis) for axis in ranges_of(study, Settings())] == [
        [0, 0.0625, 0.125, 0.25, 0.5],
        [3, 7, 15, 30, 42],
    ]
    assert [list(axis) for axis in ranges_of(study, Settings(delta_km=0.2))] == [[0.2], [3, 7, 15, 30, 42]]
    assert not ranges_of(study, GIVEN).is_search and not ranges_of(bundled("imd"), Settings()).is_search


@pytest.mark.parametrize("days_away", [-40_000, -2500, 1500])
def test_a_few_stray_rows_move_no_default_range(days_away):
    events = town_events(0)
    clean = as_study(events)
    strays = Events(
        events.xy[:30] + 500, days_away + np.sign(days_away) * (1096 + np.arange(30)), events.parent[:30]
    )
    untidy = as_study(Events(*map(np.concatenate, zip(events, strays, strict=True))))
    assert (untidy.delta_km, untidy.tau_days) == (clean.delta_km, clean.tau_days)


@pytest.mark.parametrize(
    ("tau", "days", "least_lag", "period", "cycle"),
    [
        (7, 1000, 1, "42d", None),
        (14, 1000, 1, "60d", "same_season"),
        (90, 1000, 1, "180d", "same_season"),
        (14, 100, 1, "50d", None),
        (30, 100, 1, None, None),
        (3.5, 1000, 0.5, "21d", "same_rhythm"),
    ],
)
def test_the_checks_suit_tau_and_the_period(tau, days, least_lag, period, cycle):
    study = replace(random_study(0, 90), t=random_study(0, 90).t * days / 100, duration=days)
    other_times = plan_other_times(study, stricter.least_lag(study, tau), tau)
    plans = {name: nulls[0] for name, nulls in plan_checks(study, other_times, 1, tau).items()}
    assert plans["together"].min_lag_days == least_lag
    periods = plans["within_periods"]
    assert periods.within == (f"time:{period}",) if period else "shorter" in periods.reason
    assert set(plans) & {"same_season", "same_rhythm"} == {cycle} - {None}


def test_the_order_of_the_rows_and_the_workers_change_nothing(cluster):
    events = town_events(0, ["doubles"], n=500, t_r=0.2)
    order = np.random.default_rng(0).permutation(len(events.day))
    other = analysis.answer(as_study(events.only(order)), GIVEN, cluster=cluster)
    pd.testing.assert_frame_equal(other.to_frame(), answer(as_study(events)).to_frame(), check_exact=True)


def test_the_command_takes_every_stricter_null(capsys):
    words = ["answer", "imd", "--within", "type", "--within", "1y", "--min-lag", "1d", "--different-places"]
    assert main([*words, "--json"]) == 0
    printed = json.loads(capsys.readouterr().out)
    found = analysis.answer(
        bundled("imd"), Settings(within=["type", "1y"], min_lag_days=1, different_places=True)
    )
    assert printed.pop("seconds") and printed == json.loads(found.to_json())
    assert main(words) == 0
    assert found.summary in " ".join(capsys.readouterr().out.split())
    assert "within each value of 'type' and period of 1 year" in found.summary


def test_the_methods_say_what_was_run(tmp_path, capsys):
    events = town_events(0, n=400, t_r=0.3)
    table = pd.DataFrame({"x": events.xy[:, 0], "y": events.xy[:, 1], "day": [None, *events.day[1:]]})
    table.to_csv(tmp_path / "town.csv", index=False)
    options = "--unit km --tests knox --permutations 99 --within 1y --min-lag 2d --different-places"
    assert main(["report", str(tmp_path / "town.csv"), *options.split(), "--out", str(tmp_path)]) == 0
    report = (tmp_path / "report.html").read_text(encoding="utf-8")
    methods = re.search(r'id="methods">(.*?)</p>', report)[1]
    for words in (
        "excluded beforehand for these reasons: no time",
        "within each period of 1 year",
        "at one place were left out",
        "less than 2 days apart",
        "each over δ = 0 m",
        "99 shared permutations",
        "stricter nulls",
    ):
        assert words in methods
    assert "--delta" not in report.split("Command")[-1][:400] and 'data-row="together"' in report


def test_rows_of_one_incident_count_once_even_if_they_were_geocoded_a_few_doors_apart():
    incidents = as_study(town_events(0))
    rows = as_study(town_events(0, ["many moved rows"]))
    assert rows.n > 2 * incidents.n
    once = stricter.each_incident_once(replace(rows, delta_km=incidents.delta_km))
    assert once.n == pytest.approx(incidents.n, rel=0.01)


def test_a_study_that_is_itself_a_handful_is_fragile():
    xy = np.repeat([[1, 1], [8, 8]], 4, axis=0)
    found = answer(make_study(xy, [1, 3, 4, 6, 41, 42, 45, 47]), Settings(delta_km=1, tau_days=7))
    assert found.finding == "fragile" and found.checks["handful"].data_rows == tuple(range(1, 9))
