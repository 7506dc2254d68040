"""With no ranges given, every export and command has the answer's ranges, its close pairs and the same chains.

New analyses are found through their entries. `browser/test_one_question.py` does the same for the tabs.
"""

import io
import json
import re
import shlex
from dataclasses import replace
from pkgutil import resolve_name

import numpy as np
import pandas as pd
import pytest
from scipy.sparse.csgraph import connected_components
from scipy.spatial.distance import pdist, squareform

from analysis import Settings, load_study
from analysis.compute.run import Run
from analysis.errors import ClosePairsError
from analysis.privacy.mode import with_privacy
from analysis.privacy.ranges import require_offered
from analysis.privacy.subgroups import narrow
from analysis.sheets import RANGES
from analysis.units import show_ranges, spell_distance, spell_duration
from analysis.verdict.question import CHOSEN_BY_SEARCH, settle
from dashboard.cli.main import main
from dashboard.export.catalogue import DELIVERABLES, LAYER_FILES
from dashboard.export.choices import FIGURE_KINDS
from dashboard.export.figure_files import drawn
from dashboard.export.provenance import report_command
from dashboard.export.sheets import tables_of
from dashboard.features.entries import ANALYSES
from dashboard.text.downloads import to_csv, unwatched
from tests.export.towns import book_of, findings_for, written
from tests.spreading_town import QUICK, chain_counts_in, ranges_in, town_zip, words_of

MAKE_THEIR_OWN_DATA = {"simulate", "power"}
OVER_A_GRID = {"sweep", "k-function"}
FLAGS = {
    "permutations": ["--permutations", "99"],
    "tests": ["--tests", "knox,k"],
}
AT_THE_RANGES = {
    name: command
    for analysis in ANALYSES.values()
    for name, command in analysis.commands.items()
    if "ranges" in command.groups
    and name not in MAKE_THEIR_OWN_DATA
    and not resolve_name(command.task).is_blind
}


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    path = tmp_path_factory.mktemp("question") / "town.zip"
    path.write_bytes(town_zip())
    return path


@pytest.fixture(scope="module")
def findings(path):
    found = findings_for(load_study(path), QUICK.but(runs=2, effects=[0.3]), requested=["power"])
    return replace(found, source=(str(path),))


class Truth:
    """The pairs and the chains at the answer's ranges, by a plain count."""

    def __init__(self, study, answer):
        self.cell = (answer.delta_km, answer.tau_days)
        self.ranges = show_ranges(*self.cell)
        is_near = squareform(pdist(study.xy)) <= answer.delta_km
        is_near &= np.abs(study.t[:, None] - study.t) <= answer.tau_days
        is_close = is_near & (study.subject[:, None] != study.subject)
        self.pairs = int(is_close.sum()) // 2
        self.of_one_subject = (int(is_near.sum()) - study.n) // 2 - self.pairs
        paired = is_close.any(axis=1)
        self.chains = chains_of(study.row[paired] + 1, connected_components(is_close)[1][paired])


def chains_of(rows, chains):
    return {frozenset(members) for _, members in pd.Series(np.asarray(rows)).groupby(np.asarray(chains))}


@pytest.fixture(scope="module")
def truth(findings):
    answer, study = findings["answer"], findings.study
    truth = Truth(study, answer)
    assert answer.holds and answer.reach and truth.of_one_subject and answer.observed == truth.pairs
    assert all(learnt != blind for learnt, blind in zip(truth.cell, QUICK.ranges(study), strict=True))
    return truth


@pytest.fixture
def run(capsys):
    def run(*words):
        assert main([*map(str, words), "--workers", "1", "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    return run


def test_every_result_with_ranges_has_the_answers(findings, truth):
    cells = {
        step: (result.delta_km, result.tau_days)
        for step, result in findings.found.items()
        if hasattr(result, "delta_km")
    }
    assert {"answer", "tests", "chains", "compare", "power"} <= set(cells)
    assert cells == dict.fromkeys(cells, truth.cell)


@pytest.mark.parametrize(
    "name", [name for name, one in DELIVERABLES.items() if one.file_name.endswith("html")]
)
def test_the_documents_agree(findings, truth, name):
    text = words_of(written(name, findings).decode())
    assert ranges_in(text) == {truth.ranges} and chain_counts_in(text) == {len(truth.chains)}
    assert f"the {truth.pairs} pairs of them" in text
    assert (CHOSEN_BY_SEARCH in text) == (name == "report")


def test_the_methods_and_the_captions_agree(findings, truth):
    methods = written("methods", findings).decode()
    assert " and ".join(re.search(r"most δ = (.+?) and τ = (.+?) apart", methods).groups()) == truth.ranges
    assert ranges_in(methods) == {truth.ranges} and "A search of the data chose these ranges" in methods
    captions = {}
    for name in FIGURE_KINDS:
        try:
            captions[name] = drawn(name, findings, 85).caption
        except ClosePairsError:
            assert name.startswith("rate-ratios")
    assert ranges_in(" ".join(captions.values())) == {truth.ranges}
    assert f"{truth.pairs} pairs" in captions["map"] and f"{len(truth.chains)} chains" in captions["chains"]
    assert CHOSEN_BY_SEARCH in captions["nulls"]


@pytest.mark.parametrize("form", ["workbook", "csv"])
def test_the_tables_agree(findings, truth, form):
    made = tables_of(findings).made
    if form == "csv":
        tables = {sheet.name: pd.read_csv(io.BytesIO(to_csv(table))) for sheet, table in made.items()}
    else:
        content = written("workbook", findings)
        cover = {row[0]: row[1] for row in reversed([*book_of(content).worksheets[0].values])}
        assert cover["Ranges"] == truth.ranges and cover["Ranges that nobody gave"] == "Learnt from the data"
        sheets = pd.read_excel(io.BytesIO(content), sheet_name=None, engine="openpyxl")
        tables = {sheet.name: sheets[sheet.title] for sheet in made}
    columns = list(RANGES.values())
    for name, table in tables.items():
        if set(columns) <= set(table) and name not in OVER_A_GRID:
            rows = table[:1] if name == "answer" else table  # each check has a search of its own
            assert set(rows[columns].itertuples(index=False, name=None)) == {truth.cell}, name
    counts = {
        "answer": tables["answer"]["Close pairs"][0],
        "Knox": tables["results"]["Observed"][0],
        "Knox's table": tables["knox-table"]["Close in space"][0],
        "chains": tables["chain-totals"].set_index("Count")["Observed"]["Close pairs"],
        "local": tables["local-knox"]["Close neighbours"].sum() / 2,
    }
    assert counts == dict.fromkeys(counts, truth.pairs)
    assert chains_of(tables["chain-events"]["Data row"], tables["chain-events"]["Chain"]) == truth.chains


def test_the_map_layers_agree(findings, truth):
    events, pairs, chains = (
        pd.read_csv(io.BytesIO(LAYER_FILES[f"{layer}.csv"].write(findings, unwatched)))
        for layer in ("events", "pairs", "chains")
    )
    assert len(pairs) == truth.pairs and len(chains) == len(truth.chains)
    linked = events[events["chain"] > 0]
    assert chains_of(linked["data_row"], linked["chain"]) == truth.chains


def test_the_commands_agree(path, truth, run, tmp_path):
    def of(name, *more):
        flags = [flag for group in AT_THE_RANGES[name].groups for flag in FLAGS.get(group, ())]
        return run(name, path, *flags, *more)

    found = {name: of(name) for name in AT_THE_RANGES}
    found["report"] = run(
        "report", path, *FLAGS["permutations"], *FLAGS["tests"], "--out", tmp_path / "report.html"
    )
    assert {"answer", "chains", "local", "compare", "fit"} <= set(found)
    typed = ["--delta", spell_distance(truth.cell[0]), "--tau", spell_duration(truth.cell[1])]
    for name, keys in found.items():
        if "delta_km" in keys:
            assert (keys["delta_km"], keys["tau_days"]) == truth.cell, name
        else:  # it does not say, so it must give what it gives when they are typed
            varying = dict.fromkeys(["seconds", "warnings", "summary"])
            assert keys | varying == of(name, *typed) | varying, name
    counts = {
        "answer": found["answer"]["observed"],
        "chains": found["chains"]["observed"]["pairs"],
        "local": sum(found["local"]["counts"]) / 2,
        "report": found["report"]["tests"]["knox"]["statistic"],
    }
    assert counts == dict.fromkeys(counts, truth.pairs)
    assert found["chains"]["chains"] == found["report"]["chains"]["chains"]
    assert sorted(chain["size"] for chain in found["chains"]["chains"]) == sorted(map(len, truth.chains))


def test_the_single_tests_command_stays_blind(path, findings, run):
    keys = run("test", path, "--tests", "knox")
    assert (keys["delta_km"], keys["tau_days"]) == QUICK.ranges(findings.study)


def test_the_reports_command_reproduces_it(findings, run, tmp_path):
    findings = replace(findings, found=dict(findings.found), missing={"power": "A report has none."})
    del findings.found["power"]
    _, *words = shlex.split(report_command(findings))
    assert "--delta" not in words and "--tau" not in words
    run(*words, "--out", tmp_path / "again.html")
    assert (tmp_path / "again.html").read_bytes() == written("report", findings)


def test_a_saved_study_reopens_with_its_ranges_open(findings, truth, run, tmp_path):
    (tmp_path / "study.zip").write_bytes(written("study", findings))
    saved = Settings.saved_in(load_study(tmp_path / "study.zip"))
    assert saved.delta_km is saved.tau_days is None
    keys = run("answer", tmp_path / "study.zip")
    assert keys["searched"] and keys["summary"] == findings["answer"].summary


@pytest.mark.parametrize("given", [{}, {"where": "kind=west"}, {"delta_km": 0.25}, {"within": "7d"}])
def test_aggregate_only_mode_settles_on_ranges_that_it_offers(path, given):
    whole = with_privacy(load_study(path, start="2020-12-01", end="2023-07-31"), True)
    settings = QUICK.but(**given)
    subgroup = narrow(whole, settings.where)
    settled = settle(subgroup, settings, Run()).put_in(settings)
    for study in (whole, subgroup):
        require_offered(study, settled)
