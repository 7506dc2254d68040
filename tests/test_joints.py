"""The four places where the product is meant to grow."""

import importlib
import json
import pickle
import shlex
from dataclasses import dataclass, fields, replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.distance import pdist

import analysis
from analysis import ClosePairsError, Settings
from analysis.compute.run import Run
from analysis.errors import NoClosePairs, Notice, Remedy
from analysis.methods.k_function.inhomogeneous import inhomogeneous_k
from analysis.methods.registry import TESTS
from analysis.nulls import shuffle as shuffling
from analysis.nulls.shuffle import Shuffle
from analysis.ranges.bands import near_repeat
from analysis.ranges.sweep import sweep
from analysis.study.grouping import Strata
from analysis.study.reads import NO_GRID, RANGES, UndeclaredSetting, reads
from analysis.study.settings import for_study
from dashboard.cli.main import main
from dashboard.options import OPTIONS, as_flag, read_option, with_flags
from dashboard.text.remedies import for_page
from tests.samples import all_values, bundled, random_study

BUILT_IN = ["knox", "mantel", "k", "model", "jacquez"]


# 1. One Shuffle value


@dataclass(frozen=True)
class Rotation(Shuffle):
    """Permutation b gives each event the time of the one 7·b places later."""

    def orders(self, start, stop):
        return ((np.arange(self.n) + 7 * np.arange(start, stop)[:, None]) % self.n).astype(np.int32)


@pytest.fixture
def rotate(monkeypatch):
    return lambda: monkeypatch.setattr(
        Shuffle, "of", lambda study, settings: Rotation(Strata.crossing(study.n), settings.seed)
    )


def rotated(study, b):
    """The study that was observed if permutation b is the truth: the times stay sorted, and the places move."""
    (order,) = Rotation(Strata.crossing(study.n), 0).orders(b, b + 1)
    taker = np.argsort(order)
    return replace(study, xy=study.xy[taker], subject=study.subject[taker])


@pytest.mark.parametrize("different", [False, True])
@pytest.mark.parametrize(
    ("computation", "options"),
    [
        *((TESTS[name].compute, {}) for name in BUILT_IN),
        (TESTS["mantel"].compute, {"reciprocal": (1, 1)}),
        (TESTS["k"].compute, {"edge_weights": False}),
        (inhomogeneous_k, {}),
    ],
    ids=[*BUILT_IN, "reciprocal mantel", "unweighted k", "inhomogeneous k"],
)
def test_a_toy_shuffle_reaches_every_test(computation, options, different, rotate):
    study = random_study(3, 90, tied=True)
    counts = {"permutations": 40, "model_permutations": 40}
    settings = Settings(delta_km=2, tau_days=15, different_subjects=different, **counts, **options)
    usual = computation(study, settings, Run())  # which fills every cache, under the same seed
    checked = [0, 1, 9, 33, 40]  # in several lanes and groups of lanes
    expected = [computation(rotated(study, b), settings, Run()).statistic for b in checked]
    rotate()
    found = all_values(computation(study, settings, Run()))
    assert_allclose(found[checked], expected, rtol=1e-6, atol=1e-6 * np.abs(expected).max() + 1e-7)
    assert not np.allclose(found, all_values(usual))


def test_a_toy_shuffle_reaches_the_sweep_and_the_bands(rotate):
    study = replace(random_study(3, 90), subject=None)
    settings = Settings(deltas_km=[1, 2], taus_days=[5, 15], permutations=11, model_permutations=11)
    rotate()
    swept = sweep(study, settings, Run())
    for name, grid in swept.grids.items():
        alone = TESTS[name].compute(study, settings.but(delta_km=2, tau_days=5, **NO_GRID), Run())
        assert grid.p_value[1, 0] == alone.p_value

    times = study.t[Rotation(Strata.crossing(study.n), 0).orders(0, 12)]
    edges = ([0, 1, 2, np.inf], [0, 5, 15, np.inf])
    counts = np.array([np.histogram2d(pdist(study.xy), pdist(t[:, None]), edges)[0] for t in times])
    assert_array_equal(near_repeat(study, settings, Run()).p_values, (counts >= counts[0]).mean(axis=0))


def test_nothing_gets_permutations_behind_the_shuffles_back(rotate, monkeypatch):
    rotate()
    monkeypatch.setattr(shuffling, "_fisher_yates", None)
    settings = Settings(tests=BUILT_IN, permutations=19, model_permutations=19, effects=[0.1], runs=1)
    assert list(analysis.run_tests(bundled("burkitt"), settings).tests) == BUILT_IN
    assert not analysis.power_study(bundled("burkitt"), settings).failures.any()


# 2. Each computation declares what it reads


@reads(*RANGES)
def area(study, settings):
    return settings.delta_km * settings.tau_days


def test_reading_an_undeclared_setting_is_an_error_and_never_a_default():
    with pytest.raises(UndeclaredSetting, match="'seed'"):
        reads(*RANGES)(lambda study, settings: settings.seed)(None, Settings(seed=5))
    with pytest.raises(UndeclaredSetting, match="'tau_days'"):
        reads("delta_km")(lambda study, settings: area(study, settings))(None, Settings())
    with pytest.raises(UndeclaredSetting, match="no field delta"):
        reads("delta")(area)


def test_a_computation_reads_what_it_calls_less_what_it_fixes():
    caller = reads(area, "seed")(lambda study, settings: settings.seed + area(study, settings))
    settings = Settings(delta_km=2, tau_days=3, seed=10)
    assert caller.reads(settings) == {"delta_km", "tau_days", "seed"} and caller(None, settings) == 16
    fixed = caller.fixing(tau_days=100)
    assert fixed.reads(settings) == {"delta_km", "seed"} and fixed(None, settings) == 210


def test_a_key_changes_only_with_what_is_read():
    settings = Settings(delta_km=2, tau_days=3)
    key = area.key(settings)
    assert key == area.key(settings.but(seed=9)) == pickle.loads(pickle.dumps(key))
    assert len({key, area.key(settings.but(seed=9)), area.key(settings.but(tau_days=4))}) == 2
    with pytest.raises(ClosePairsError, match="cannot be -1"):
        key.but(delta_km=-1)


def test_another_study_keeps_only_the_choices_that_suit_any():
    chosen = Settings(where="type=B", delta_km=3, types="type", deltas_km=[1], seed=9, permutations=99)
    expected = Settings(delta_km=0.25, tau_days=14, seed=9, permutations=99)
    assert for_study(chosen, bundled("city")) == expected


def test_every_setting_has_an_option():
    assert {option.field for option in OPTIONS.values()} == {field.name for field in fields(Settings)}


# 3. A registry entry is the whole test. tests/browser/test_toy.py has the page.


@pytest.fixture
def command(monkeypatch, capsys):
    monkeypatch.setattr(TESTS, "_modules", dict(TESTS._modules))
    importlib.reload(importlib.import_module("tests.toy"))

    def run(line):
        assert main([*line.split(), "--permutations", "39", "--workers", "1"]) == 0
        printed = capsys.readouterr()
        return " ".join((printed.out + printed.err * ("--json" not in line)).split())

    return run


def toy_count(delta_km, tau_days):
    study = bundled("burkitt")
    i, j = np.triu_indices(study.n, 1)
    close = (pdist(study.xy) <= delta_km + 1e-9) & (pdist(study.t[:, None]) <= tau_days)
    return len({*i[close], *j[close]})


def test_a_toy_test_is_in_the_command_line(command, capsys):
    line = "test burkitt --tests toy --delta 10km --tau 60d"
    printed = command(line)
    assert f"Toy (paired events) {toy_count(10, 60)}" in printed
    assert "the toy test" in printed and "Most by chance" in printed and "another seed (--seed 2)." in printed
    assert json.loads(command(f"{line} --json"))["tests"]["toy"]["statistic"] == toy_count(10, 60)
    with pytest.raises(SystemExit):
        main(["test", "--help"])
    assert "jacquez,toy" in capsys.readouterr().out


def test_a_toy_test_is_in_the_sweep_and_in_power(command):
    line = "sweep burkitt --tests knox,toy --deltas 5km,10km --taus 60d"
    cells = json.loads(command(f"{line} --json"))["cells"]
    assert [cell["statistic"] for cell in cells if cell["test"] == "toy"] == [
        toy_count(5, 60),
        toy_count(10, 60),
    ]
    assert "Toy. Paired events beyond chance" in command(line)
    rows = json.loads(command("power burkitt --tests toy --effects 0.5 --runs 2 --json"))["rows"]
    assert [(row["test"], row["runs"], row["failed"]) for row in rows] == [("toy", 2, 0)] * 2


def test_a_toy_test_is_in_the_report(command, tmp_path):
    ranges = "--delta 10km --tau 60d --deltas 10km --taus 60d"
    command(f"report burkitt --tests toy {ranges} --out {tmp_path}/report.html")
    report = (tmp_path / "report.html").read_text(encoding="utf-8")
    for text in (
        'data-row="toy"',
        "Counts the events that have a close partner.",
        f"The toy counted {toy_count(10, 60)} events.",
        "The toy test (Toy Manual) made 39 draws.",
        "The Toy Manual, an invented reference.",
        "Toys wear out. Try another seed.",
    ):
        assert text in report, text
    command(f"export burkitt --tests toy {ranges} --tables {tmp_path}/tables")
    assert (tmp_path / "tables" / "toy-table.csv").exists()
    assert f"Toy,10.0,60.0,{toy_count(10, 60)}" in (tmp_path / "tables" / "sweep.csv").read_text(
        encoding="utf-8"
    )


@pytest.mark.parametrize("name", BUILT_IN)
def test_each_methods_sentence_cites_its_entry(name):
    test, study, settings = TESTS[name], bundled("burkitt"), Settings(permutations=9, model_permutations=9)
    sentence = test.methods(study, settings, test.compute(study, settings, Run()))
    assert f"({test.citation.short})" in sentence and "9 permutations" in sentence


# 4. Values have names


@pytest.mark.parametrize("name", ["knox", "k", "model"])
def test_no_close_pairs_is_a_class(name):
    with pytest.raises(NoClosePairs):
        TESTS[name].compute(random_study(0), Settings(delta_km=1e-6), Run())


def test_a_remedy_is_a_keyword_a_flag_or_a_button():
    all_pairs = Settings(tests="knox", permutations=1, different_subjects=False)
    (warning,) = analysis.run_tests(bundled("city"), all_pairs).warnings
    (remedy,) = warning.remedies
    assert warning.endswith("different subjects only (different_subjects=True).")
    assert with_flags(warning).endswith("different subjects only (--different-subjects).")
    assert for_page(warning).endswith("different subjects only.") and remedy.button
    mended = all_pairs.but(**{remedy.setting: remedy.value})
    assert analysis.run_tests(bundled("city"), mended).warnings == ()


@pytest.mark.parametrize(
    ("setting", "value"),
    [("tests", ("knox", "k")), ("delta_km", 0.25), ("edge_weights", False), ("null", "simulate")],
)
def test_a_remedys_flag_sets_its_value(setting, value):
    flag, *text = shlex.split(as_flag(Remedy(setting, value)))
    assert read_option(flag.removeprefix("--"), text or [""]) == {setting: value}


def test_a_remedy_survives_a_longer_message_and_the_way_from_a_worker():
    remedy = Remedy("untie", True, button="Untie")
    error = pickle.loads(pickle.dumps(NoClosePairs("Untie them", remedy, ".")))
    longer = "Model: " + error.notice + " Or not."
    assert isinstance(error, NoClosePairs) and Notice(longer, "!").remedies == (remedy,)
    assert longer == "Model: Untie them (untie=True). Or not."
