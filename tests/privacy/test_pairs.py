"""No small count of pairs is shown, or follows from the other figures of its result."""

import json
import re
from itertools import combinations

import numpy as np
import pandas as pd
import pytest

import analysis
from analysis import ClosePairsError, Settings, load_study
from analysis.compute.run import Run
from analysis.privacy.gate import release
from analysis.privacy.pairs import hidden_in_cumulative, hidden_in_table
from analysis.verdict.early_size import early_size
from dashboard.features.answer.tab import summary_to_copy
from dashboard.text.summaries import summary_html
from tests.export.towns import findings_for, written
from tests.privacy import planted

QUICK = Settings(permutations=39, model_permutations=19)
FEW = QUICK.but(delta_km=0.1, tau_days=1)


@pytest.fixture(scope="module")
def sparse():
    """Simulated, with three pairs within 100 m and a day. The second is in aggregate-only mode."""
    random = np.random.default_rng(3)
    events = pd.DataFrame(random.uniform(0, 9000, (120, 2)), columns=["x", "y"])
    events["day"] = random.uniform(0, 700, 120)
    events["sex"] = np.resize(["F", "M", "F"], 120)
    events.loc[:2, ["x", "y", "day"]] = events.loc[3:5, ["x", "y", "day"]].to_numpy() + np.array(
        [30, 30, 0.5]
    )
    return [load_study(events, unit="m", aggregate_only=on) for on in (False, True)]


def test_a_test_of_a_few_pairs_is_withheld_and_leaves_the_others(sparse):
    public, private = (analysis.run_tests(study, FEW) for study in sparse)
    assert public.tests["knox"].statistic == 3
    assert list(private.tests) == ["mantel"] and list(private.errors) == ["knox", "k", "model"]
    assert all("fewer than 5 pairs" in why for why in private.errors.values())
    for function in (analysis.fit_model, analysis.find_chains):
        with pytest.raises(ClosePairsError, match="fewer than 5 pairs"):
            function(sparse[1], FEW)
    assert analysis.cross_check(sparse[1], FEW).inhomogeneous_k is None


def test_a_kernels_step_with_a_few_pairs_is_withheld(private):
    events = planted.town()
    events.loc[2, ["east", "north"]] = events.loc[3, ["east", "north"]].to_numpy()
    events.loc[2, "onset"] = events.loc[3, "onset"] + pd.Timedelta(days=2)
    toml = planted.STUDY.replace("1km", "250m")
    settings = Settings(space_kernel="step:25m")
    assert analysis.fit_model(private(events, toml, aggregate_only=False), settings).source_pairs > 50
    with pytest.raises(ClosePairsError, match="fewer than 5 pairs"):
        analysis.fit_model(private(events, toml), settings)


def test_an_answer_of_a_few_pairs_has_no_figures(sparse):
    found = analysis.answer(sparse[1], FEW)
    keys = json.loads(found.to_json())
    assert [keys[name] for name in ("observed", "expected", "ratio", "p_value")] == [None] * 4
    assert (found.finding, found.checks) == ("too_few", {}) and "withholds their number" in found.summary
    early = [release(study, early_size(study, FEW, Run())).sentence for study in sparse]
    assert "3 pairs" in early[0] and early[1] == ""
    groups = analysis.compare_groups(sparse[1], FEW.but(by="sex")).to_frame()
    assert groups[["observed", "ratio", "p_adjusted", "contrast_ratio"]].isna().all(axis=None)


def test_every_file_is_written_where_pairs_are_few(sparse):
    findings = findings_for(sparse[1], FEW)
    for name in ("report", "workbook", "methods"):
        assert written(name, findings)
    report = written("report", findings).decode()
    assert "withholds their number" in report and not re.search(r"\b([1-4] pairs|nan)\b", report)


def test_a_check_that_sets_a_few_pairs_aside_keeps_only_its_outcome(private):
    events = planted.town()
    events.loc[[2, 3], ["east", "north"]] = events.loc[[4, 5], ["east", "north"]].to_numpy()
    events.loc[[2, 3], "onset"] = events.loc[[4, 5], "onset"].to_numpy() + np.timedelta64(2, "D")
    public, found = (analysis.answer(private(events, aggregate_only=on), QUICK) for on in (False, True))
    assert public.observed - public.checks["other_places"].observed == 2
    check = found.checks["other_places"]
    assert (check.holds, check.size, found.finding, found.observed) == (True, None, "holds", public.observed)
    texts = [summary_html(found.summarise()), repr(found), summary_to_copy(private(), found, "", [])]
    assert all("size withheld" in text and "nan" not in text for text in texts)


def test_knoxs_table_hides_a_small_cell_and_those_that_give_it(private):
    events = planted.town()
    events.loc[2:9, ["east", "north", "onset"]] = events.loc[10:17, ["east", "north", "onset"]].to_numpy()
    events.loc[2, "onset"] += pd.Timedelta(days=90)
    settings = QUICK.but(tests=["knox"], delta_km=0)
    public, shown = (
        analysis.run_tests(private(events, aggregate_only=on), settings).tests["knox"].table
        for on in (False, True)
    )
    assert public[:, 0].tolist() == [7, 1] and shown[0, 0] == 7 and np.isnan(shown).sum() == 3


def test_the_bands_and_the_sweep_show_the_true_counts_or_none(sparse):
    settings = QUICK.but(tests=["knox", "k"], deltas_km=[0.1, 0.5, 1, 2], taus_days=[1, 7, 14, 30])
    public, private = (analysis.near_repeat(study, settings) for study in sparse)
    shown = ~np.isnan(private.counts)
    assert (private.counts == public.counts)[shown].all() and private.counts[shown].min() >= 5
    assert np.isnan([private.expected, private.ratios, private.p_values])[:, ~shown].all()

    public, private = (analysis.sweep(study, settings) for study in sparse)
    counts = private.grids["knox"].statistic
    shown = ~np.isnan(counts)
    assert (counts == public.grids["knox"].statistic)[shown].all() and counts[shown].min() >= 5
    beside = [private.grids["k"].effect, private.grids["knox"].p_value, private.surface.k, private.surface.d]
    assert np.isnan(beside)[:, ~shown].all() and private.p_value == public.p_value
    assert np.isnan(analysis.sweep(sparse[1], settings.but(deltas_km=[0.1], taus_days=[1])).p_value)


def test_a_small_role_in_the_chains_goes_with_its_partner(private):
    events = planted.town()
    events.loc[2, ["east", "north"]] = events.loc[3, ["east", "north"]].to_numpy()
    events.loc[2, "onset"] = events.loc[3, "onset"] + pd.Timedelta(days=2)
    public, found = (analysis.find_chains(private(events, aggregate_only=on), QUICK) for on in (False, True))
    assert public.roles["repeat"] == 1 and np.isnan([found.roles["repeat"], found.roles["near_repeat"]]).all()
    assert found.observed == public.observed


@pytest.mark.parametrize("seed", range(30))
def test_no_margin_and_no_band_between_shown_cells_is_small(seed):
    random = np.random.default_rng(seed)
    bands = random.poisson(np.outer([1, 2, 4, 8, 60], [1, 2, 3, 30]) * random.uniform(0.2, 3))
    hidden = hidden_in_table(bands, 5)
    assert hidden[bands < 5].all()
    for line, is_hidden in (*zip(bands, hidden, strict=True), *zip(bands.T, hidden.T, strict=True)):
        assert is_hidden.all() or not is_hidden.any() or (is_hidden.sum() > 1 and line[is_hidden].sum() >= 5)

    counts = bands.cumsum(axis=0).cumsum(axis=1).astype(float)
    shown = np.pad(np.where(hidden_in_cumulative(counts, 5), np.nan, counts), ((1, 0), (1, 0)))
    assert not np.isnan(shown[-2, -2])
    for low, high in combinations(range(6), 2):
        for left, right in combinations(range(5), 2):
            assert not 0 < shown[high, right] - shown[low, right] - shown[high, left] + shown[low, left] < 5
