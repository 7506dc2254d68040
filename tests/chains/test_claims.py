"""Chains and single events take their ranges, their share and their leave to claim from the answer."""

import io

import geopandas as gpd
import numpy as np
import pytest
from numpy.testing import assert_allclose

from analysis import Settings, answer, find_chains, local_knox
from analysis.compute.run import Run
from analysis.verdict.question import CHOSEN_BY_SEARCH
from analysis.verdict.summary import share_in_words
from benchmarks.chains import claims_of
from benchmarks.towns import NO_PARENT, as_study, town_events
from dashboard.features.chains.layer_files import layer_file
from tests.rates import assert_at_most
from tests.towns import quick_study

SEARCH = Settings(permutations=99)
GIVEN = SEARCH.but(delta_km=0.2, tau_days=7)
LONE_PLACE = np.array([11.0, 11.0])


def with_chain(days):
    """A town with spread, and then events on these days, each a little further along one lonely street."""
    town = town_events(1, t_r=0.15, n=600)
    street = LONE_PLACE + np.outer(days - days[0], [0.03, 0])
    return as_study(town.plus(street, days, np.full(len(days), NO_PARENT)))


def test_the_chains_and_their_layers_have_the_answers_ranges_share_and_probabilities():
    events = town_events(0, t_r=0.3)
    study = as_study(events)
    whole, chains, local = (function(study, SEARCH) for function in (answer, find_chains, local_knox))
    assert {(one.delta_km, one.tau_days) for one in (whole, chains, local)} == {
        (whole.delta_km, whole.tau_days)
    }
    assert (whole.delta_km, whole.tau_days) != SEARCH.ranges(study) and CHOSEN_BY_SEARCH in local.warnings
    assert chains.observed.pairs == whole.observed == local.counts.sum() / 2
    assert chains.summarise().sentences[0] == share_in_words(whole) != ""

    table = chains.events()
    assert_allclose(table["probability"][study.row], whole.probabilities, atol=1e-6)
    assert table["chain"][table["probability"] > 0].notna().all()
    assert events.follows[table["probability"] > 0.75].mean() > 0.75
    points = gpd.read_file(io.BytesIO(layer_file(chains, "gpkg", "events", Run()).content))
    assert_allclose(points["probability"], table["probability"])
    assert list(points["local_flagged"]) == list(local.to_frame()["flagged"])
    sheet = chains.summarise().sheets[2].make()
    assert_allclose(
        sheet["Probability of following another"], table["probability"][sheet["Data row"] - 1], atol=1e-6
    )


def test_a_fragile_excess_gives_no_probability_and_no_claim_and_says_why():
    study = as_study(town_events(0, ["many rows"], n=600))
    chains, local = find_chains(study, GIVEN), local_knox(study, GIVEN)
    assert chains.answer.finding == "fragile" and chains.events()["probability"].isna().all()
    assert chains.members.is_rare.any() and not chains.to_frame()["unusual"].any()
    assert local.is_rare.any() and not local.flagged.any()
    for result in (chains, local):
        assert "but the answer finds only a fragile excess" in " ".join(result.summarise().sentences)


@pytest.mark.parametrize(
    ("days", "is_real"),
    [(500 + np.arange(40), True), (np.repeat([500, 502], 20), False)],
    ids=["an outbreak", "two incidents of twenty rows"],
)
def test_where_the_excess_holds_a_chain_must_be_large_with_each_incident_counted_once(days, is_real):
    study = with_chain(days)
    chains = find_chains(study, GIVEN)
    assert chains.answer.holds and chains.members.is_rare[0] and chains.chains[0].size == len(days)
    assert chains.chains[0].unusual == chains.has_unusual_chain == is_real
    local = local_knox(study, GIVEN)
    on_street = chains.members.chain == 1
    assert local.is_rare[on_street].all() and local.flagged[on_street].any() == is_real


def test_drift_with_doubled_records_makes_small_p_values_and_no_claim():
    towns = (quick_study(town_events(seed, ["drift", "many rows"], n=400)) for seed in range(60))
    found = [claims_of(study, GIVEN.but(seed=seed)) for seed, study in enumerate(towns)]
    assert sum(one.chain_is_rare and one.event_is_rare for one in found) > 30
    assert_at_most(0.15, (one.chain_is_unusual or one.event_stands_out for one in found))
