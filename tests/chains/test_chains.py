"""Chains against a plain twin, and against the figures of R's ptools and vimes."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.sparse.csgraph import connected_components

from analysis import ClosePairsError, Settings, answer, find_chains, load_study, run_tests
from analysis.chains import counts as chain_counts
from analysis.chains import picture as chain_picture
from analysis.chains.counts import COUNTS
from analysis.compute import cache as memo
from analysis.compute.run import Run
from analysis.compute.simd import LANES
from analysis.errors import NoClosePairs
from analysis.geometry import pairs
from analysis.nulls.shuffle import Shuffle
from analysis.privacy.gate import Withheld, release
from analysis.units import reach, short_of
from analysis.verdict.summary import share_in_words
from benchmarks.towns import as_study, town_events
from dashboard.cli.main import main
from tests.samples import bundled, counted, distances, make_study, random_study, studies


def plain_lags(study, chosen):
    """For each permutation, t[j] − t[i]. One that is too soon comes from the next of its lanes."""
    rows = LANES * (chosen.permutations // LANES + 1)
    times = study.t[Shuffle.of(study, chosen).orders(0, rows)]
    lags = times[:, None, :] - times[:, :, None]
    if not chosen.min_lag_days:
        return lags[: chosen.permutations + 1]
    lags[np.abs(lags) <= short_of(chosen.min_lag_days)] = np.nan
    lags[:, np.isnan(lags[0])] = np.nan
    by_lane = lags.reshape(-1, LANES, study.n, study.n)
    filled = by_lane
    for further in range(1, LANES):
        filled = np.where(np.isnan(filled), np.roll(by_lane, -further, axis=1), filled)
    return filled.reshape(lags.shape)[: chosen.permutations + 1]


def plain_chains(study, chosen, lag):
    apart = distances(study)
    close = (
        counted(study, chosen) & (apart <= reach(chosen.delta_km)) & (np.abs(lag) <= reach(chosen.tau_days))
    )
    _, component = connected_components(close)
    sizes = np.bincount(component)
    after = close & (lag > 0)
    role = np.select(
        [(after & (apart == 0)).any(axis=0), after.any(axis=0), after.any(axis=1), close.any(axis=0)],
        ["repeat", "near_repeat", "first", "same_time"],
        "",
    )
    counts = {
        "pairs": close.sum() // 2,
        "chains": (sizes > 1).sum(),
        "in_chains": sizes[sizes > 1].sum(),
        "largest": sizes[sizes > 1].max(initial=0),
        "followers": after.any(axis=0).sum(),
    }
    return [counts.get(name, (role == name).sum()) for name in COUNTS], component, role


choices = st.builds(
    Settings,
    delta_km=st.sampled_from([1, 2, 4]),
    tau_days=st.sampled_from([0, 5, 30]),
    permutations=st.just(40),
    seed=st.integers(0, 99),
    within=st.sampled_from([(), ("kind",), ("20d",)]),
    min_lag_days=st.sampled_from([0, 0, 3]),
    different_subjects=st.booleans(),
    different_places=st.booleans(),
)


@settings(max_examples=60)
@given(studies, choices)
def test_every_count_role_and_chain_is_the_plain_twins(study, chosen):
    plain = [plain_chains(study, chosen, lag) for lag in plain_lags(study, chosen)]
    try:
        found = find_chains(study, chosen)
    except NoClosePairs:
        assert not np.any([counts for counts, _, _ in plain])
        return
    assert_array_equal(found.counts, [counts for counts, _, _ in plain])
    _, component, role = plain[0]
    members = found.members
    assert list(pd.Series(members.role_names, dtype="str").fillna("")) == list(role)
    assert len(members) == found.observed.chains and list(members.size) == sorted(members.size, reverse=True)
    largest = found.counts[1:, COUNTS.index("largest")]
    for chain in found.chains:
        inside = members.chain == chain.chain
        assert_array_equal(inside, component == component[inside][0])
        assert (chain.size, chain.first, chain.last) == pytest.approx(
            (inside.sum(), *study.t[inside][[0, -1]])
        )
        assert chain.extent_km == pytest.approx(distances(study)[inside][:, inside].max(), abs=1e-6)
        assert chain.p_value == (1 + (largest >= chain.size).sum()) / 41
        assert members.is_rare[chain.chain - 1] == (chain.size >= found.unusual_from)
        assert not chain.unusual or (found.answer.holds and chain.size >= found.unusual_from)
        assert not chain.unusual or (chain.size > largest).mean() >= 0.95


def test_blocks_and_workers_change_nothing(monkeypatch, cluster):
    study = random_study(3, 300, tied=True)
    chosen = Settings(delta_km=1, tau_days=5, min_lag_days=1, within="kind", permutations=99)
    whole = find_chains(study, chosen)
    memo.forget_all()
    monkeypatch.setattr(pairs, "BLOCK_PAIRS", 300)
    monkeypatch.setattr(pairs, "PAIRS_PER_EVENT", 1)
    monkeypatch.setattr(chain_counts, "batch_size", lambda _: LANES)
    try:
        assert pairs.ClosePairs.within(study, 1.0).parts > 5
        cut = find_chains(study, chosen, cluster=cluster)
    finally:
        memo.forget_all()
    assert_array_equal(cut.counts, whole.counts)
    assert cut.chains == whole.chains and cut.expected_pairs == pytest.approx(whole.expected_pairs)


def test_the_reference_figures():
    imd = find_chains(bundled("imd"), Settings(where="type=B"))
    assert imd.observed == {"pairs": 204, "chains": 38, "in_chains": 161, "largest": 32, "followers": 117}
    by_chance = [imd.by_chance[name] for name in ("chains", "in_chains", "largest", "followers")]
    assert_allclose(by_chance, [40.6, 157.8, 17.7, 110.2], rtol=0.05)
    hagelloch = find_chains(bundled("hagelloch"), Settings(tau_days=3))
    assert hagelloch.observed == {
        "pairs": 281,
        "chains": 28,
        "in_chains": 160,
        "largest": 37,
        "followers": 111,
    }
    assert hagelloch.roles == {"first": 43, "repeat": 69, "near_repeat": 42, "same_time": 6}
    cumbria = find_chains(bundled("cumbria"))
    assert (cumbria.observed.pairs, round(cumbria.by_chance.pairs, 1)) == (545, 249.1)


@pytest.mark.parametrize("null", [{}, {"within": "90d"}, {"different_places": True}])
def test_with_a_least_lag_doubled_records_do_not_raise_what_chance_gives(null):
    study = as_study(town_events(1, ["doubles"]))
    chosen = Settings(delta_km=0.02, tau_days=30, min_lag_days=5, **null)
    found = find_chains(study, chosen)
    knox = run_tests(study, chosen.but(tests="knox")).tests["knox"]
    assert (found.observed.pairs, found.by_chance.pairs) == pytest.approx((knox.statistic, knox.expected))
    pairs = found.test("pairs")
    assert pairs.null_mean == pytest.approx(knox.expected, abs=4 * pairs.null_sd / np.sqrt(999))


def test_row_order_never_matters():
    events = town_events(2, ["doubles"], t_r=0.2, n=300)
    table = pd.DataFrame({"x": events.xy[:, 0], "y": events.xy[:, 1], "day": events.day})
    table["id"] = range(len(table))
    one, other = (
        find_chains(load_study(rows, unit="km"), Settings(delta_km=0.2, tau_days=7, permutations=99))
        for rows in (table, table.sample(frac=1, random_state=1))
    )
    assert one.to_json() == other.to_json()
    by_id = [found.events().set_index("id")[["chain", "role"]].sort_index() for found in (one, other)]
    assert by_id[0].equals(by_id[1]) and by_id[0]["role"].nunique() > 2


@pytest.mark.parametrize(
    ("times", "options", "first", "last"),
    [
        (
            ["2024-02-28", "2024-03-01", "2024-05-07", "2024-07-09", "2024-09-30"],
            {},
            "2024-02-28",
            "2024-03-01",
        ),
        (["2024-02", "2024-03", "2024-07", "2024-10", "2025-01"], {}, "2024-02", "2024-03"),
        ([1010, 1012, 1100, 1200, 1300], {}, 1010, 1012),
        ([-3.25, 0.5, 100, 200, 300], {}, -3.25, 0.5),
        (
            [
                "2024-03-30 23:10",
                "2024-03-31 03:20",
                "2024-06-01 01:00",
                "2024-08-01 02:00",
                "2024-10-01 09:00",
            ],
            {"time_zone": "Europe/Zurich"},
            "2024-03-30 23:10:00",
            "2024-03-31 03:20:00",
        ),
    ],
)
def test_a_chains_dates_are_the_files(times, options, first, last):
    study = load_study(
        pd.DataFrame({"x": [0, 3, 0, 3, 900], "y": [0, 4, 0, 4, 70], "time": times}), unit="m", **options
    )
    (chain,) = find_chains(study, Settings(delta_km=0.01, tau_days=31, permutations=19)).chains
    assert (chain.first, chain.last, chain.extent_km) == (first, last, 0.005)


def test_the_words_give_chance_beside_each_count_and_claim_no_cause(capsys):
    assert main(["chains", "imd", "--where", "type=C"]) == 0
    printed = " ".join(capsys.readouterr().out.split())
    found = find_chains(bundled("imd"), Settings(where="type=C"))
    assert share_in_words(answer(bundled("imd"), Settings(where="type=C"))) in printed
    assert (
        f"With an earlier close event {found.observed.followers} {found.by_chance.followers:.0f} " in printed
    )
    assert f"make {found.observed.chains} chains (by chance {found.by_chance.chains:.0f})" in printed
    assert "transmi" not in printed.lower() and "too wide" not in printed
    assert printed.count("follow") == 1
    cumbria = find_chains(bundled("cumbria"))
    assert cumbria.answer.holds and cumbria.members.is_rare[0] and not cumbria.has_unusual_chain
    assert (
        "No chain counts as unusual: shuffled dates seldom give one so large, but a passing"
        in cumbria.summary
    )
    few = find_chains(bundled("cumbria"), Settings(permutations=18))
    assert "at least 19 permutations" in few.summary and not few.members.unusual.any()


def test_one_chain_of_most_events_means_that_the_ranges_are_too_wide():
    found = find_chains(bundled("cumbria"), Settings(delta_km=20, tau_days=30, permutations=19))
    assert found.observed.largest > 205 and "ranges are too wide" in found.warnings[0]


def test_no_chain_is_a_result():
    study = make_study([[1, 1], [1, 1], [3, 3], [5, 5], [7, 7]], [1, 50, 51, 52, 99])
    found = find_chains(study, Settings(delta_km=0, tau_days=1))
    assert found.chains == [] and found.to_frame().empty and found.events()["chain"].isna().all()
    assert found.summary == (
        "The share of events that follow an earlier one cannot be told. "
        "At the same place within 1 day, there is no chain, where chance gives 0.2."
    )


def test_too_many_pairs_are_refused(monkeypatch):
    monkeypatch.setattr(chain_counts, "MAX_PAIRS", 100)
    with pytest.raises(ClosePairsError, match=r"limit for chains is 100\. Choose a smaller δ"):
        find_chains(bundled("cumbria"))


def test_aggregate_only_mode_gives_the_same_totals_and_no_chain(tmp_path, capsys):
    public = find_chains(bundled("cumbria"))
    private = find_chains(load_study("cumbria", aggregate_only=True))
    assert private.observed == public.observed and private.unusual_from == public.unusual_from
    assert (private.totals()["by_chance"] - public.totals()["by_chance"]).abs().max() <= 0.5
    keys = json.loads(private.to_json())
    assert keys["chains"] is None and private.answer.probabilities is None
    shares = [public.answer.share, *public.answer.share_interval]
    assert [keys["share"], *keys["share_interval"]] == [float(f"{one:.2g}") for one in shares]
    with pytest.raises(ClosePairsError, match="off in aggregate-only mode"):
        private.events()
    assert main(["chains", "cumbria", "--aggregate-only", "--out", str(tmp_path / "x.csv")]) == 2
    assert "off in aggregate-only mode" in capsys.readouterr().err and not list(tmp_path.iterdir())


def test_the_gate_withholds_a_list_of_chains_that_slips_in():
    private = load_study("cumbria", aggregate_only=True)
    with pytest.raises(Withheld):
        release(private, replace(find_chains(private), members=find_chains(bundled("cumbria")).members))


def test_a_full_timeline_keeps_the_largest_chains_and_spreads_the_rest_over_the_period(monkeypatch):
    monkeypatch.setattr(chain_picture, "MAX_SPANS", 200)
    picture = chain_picture.ChainPicture.of(
        find_chains(bundled("city"), Settings(tau_days=3, permutations=1)), Run()
    )
    members = picture.members
    drawn = picture.spans
    assert len(set(drawn)) == 200 < len(members) and set(np.flatnonzero(members.size > 2)) < set(drawn)
    pairs_from = members.first_t[drawn[members.size[drawn] == 2]]
    assert np.ptp(pairs_from) == np.ptp(members.first_t[members.size == 2])
