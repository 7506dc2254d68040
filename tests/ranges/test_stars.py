"""A reach or a star appears only where the answer's checks would allow it. The towns are simulated."""

import numpy as np
import pytest

from analysis import Settings, answer
from analysis import sweep as public_sweep
from analysis.compute.run import Run
from analysis.privacy.mode import with_privacy
from analysis.ranges import stars
from analysis.ranges.bands import near_repeat
from analysis.ranges.sweep import sweep
from analysis.verdict.summary import reach_in_words
from benchmarks.towns import SPREAD_KM, town_events
from tests.rates import assert_at_least, assert_at_most
from tests.samples import bundled
from tests.towns import quick_study

TOWNS = 50
GIVEN = {"delta_km": SPREAD_KM, "tau_days": 7}


def both(events, seed=0, **choices):
    study = quick_study(events)
    settings = Settings(seed=seed, permutations=39, tests=["knox"], **choices)
    return sweep(study, settings, Run()), near_repeat(study, settings, Run())


@pytest.mark.parametrize(("traits", "ranges"), [(["drift", "doubles"], GIVEN), (["many rows"], {})])
def test_a_look_alike_seldom_gets_a_reach_or_a_star(traits, ranges):
    found = [both(town_events(seed, traits, n=800), seed, **ranges) for seed in range(TOWNS)]
    assert_at_least(0.85, (swept.p_value <= 0.05 for swept, _ in found))
    assert_at_most(
        0.15, (bool(swept.reach or swept.has_star or bands.starred.any()) for swept, bands in found)
    )
    assert all(swept.has_star or not swept.supported_ranges for swept, _ in found)


@pytest.mark.parametrize("seed", range(3))
def test_spread_among_doubled_rows_gets_its_star_and_the_same_day_gets_none(seed):
    grid = {"deltas_km": [0, SPREAD_KM, 1], "taus_days": [0, 7, 28]}
    swept, bands = both(town_events(seed, ["doubles"], t_r=0.3), seed, **grid)
    knox = swept.grids["knox"]
    assert bands.starred[1, 1] and knox.starred[1, 1] and (SPREAD_KM, 7) in swept.supported_ranges
    assert bands.refused[0, 0] and knox.p_adjusted[0, 0] <= 0.05
    assert not (bands.starred[:, 0].any() or bands.starred[0].any() or knox.starred[:, 0].any())


def test_a_band_that_rests_on_a_handful_of_events_gets_no_star():
    events = town_events(0).plus(np.full((8, 2), 5.0), np.arange(500, 508), np.full(8, -1))
    swept, bands = both(events, deltas_km=[0, 1], taus_days=[7, 28], **GIVEN)
    assert bands.counts[0, 0] >= 28 and bands.refused[0, 0]
    assert swept.p_value <= 0.05 and not (swept.has_star or bands.starred.any())


@pytest.mark.parametrize(("traits", "ranges"), [([], GIVEN), (["doubles"], {})])
def test_no_stricter_null_is_run_where_nothing_could_be_starred(traits, ranges, monkeypatch):
    monkeypatch.setattr(stars, "_test", None)
    swept, bands = both(town_events(0, traits), **ranges)
    assert not (swept.has_star or bands.starred.any())


def test_the_headline_is_the_answers_whatever_the_grid():
    study = bundled("cumbria")
    found = answer(study)
    for grid in ({}, {"deltas_km": [1, 12], "taus_days": [3, 30]}):
        swept = public_sweep(study, Settings(tests=["knox"], **grid))
        assert swept.summarise().sentences[0] == f"The excess lies {reach_in_words(found.reach)}."
        assert [swept.to_dict()[key] for key in ("reach_km", "lag_days")] == [found.reach_km, found.lag_days]


def test_aggregate_only_mode_has_the_rounded_reach_and_no_curves():
    study = with_privacy(bundled("cumbria"), aggregate_only=True)
    swept = public_sweep(study, Settings(tests=["knox"]))
    keys, knox = swept.to_dict(), swept.grids["knox"]
    assert keys["reach_km"] == answer(study).reach_km > 0
    assert keys["by_distance"] is keys["by_lag"] is swept.answer.probabilities is None
    assert swept.has_star and not knox.starred[np.isnan(knox.effect)].any()


@pytest.mark.parametrize("name", ["city", "imd", "hagelloch"])
def test_a_cell_has_the_answers_ratio(name):
    found = answer(bundled(name), Settings(permutations=19))
    cell = Settings(tests=["knox"], permutations=19, deltas_km=[found.delta_km], taus_days=[found.tau_days])
    assert public_sweep(bundled(name), cell).grids["knox"].effect.item() == pytest.approx(
        found.ratio, rel=1e-9
    )


def test_a_weekly_rhythm_gives_no_star_to_the_band_around_a_week_or_two():
    study = quick_study(town_events(0, ["nightlife"], n=4000))
    edges = {"deltas_km": [0.2], "taus_days": [5, 8, 12, 15]}
    bands = near_repeat(study, Settings(delta_km=0.2, tau_days=7, permutations=199, **edges), Run())
    assert (bands.p_adjusted[0, [1, 3]] <= 0.05).all() and not bands.starred.any()
