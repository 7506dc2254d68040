"""A study that names subjects counts different subjects everywhere, unless all pairs are asked for."""

import json
from dataclasses import replace
from urllib.parse import parse_qs

import pytest

import analysis
from analysis import Settings
from analysis.reading.save import with_settings
from analysis.study.settings import for_study
from dashboard.cli.main import main
from dashboard.layout.page import TABS
from dashboard.options import REPORT_GROUPS, spell_arguments
from dashboard.page.carry_over import still_apply
from dashboard.page.link import read_query, write_query
from dashboard.page.state import State
from dashboard.server.site import Site
from tests.release.record import FOLDER

QUICK = Settings(
    deltas_km=[0.1, 0.25], taus_days=[7, 14], permutations=39, model_permutations=19, effects=[0.2], runs=8
)
ALL_PAIRS = QUICK.but(different_subjects=False)
ANALYSES = [
    analysis.answer,
    analysis.run_tests,
    analysis.sweep,
    analysis.near_repeat,
    analysis.local_knox,
    analysis.find_chains,
    analysis.compare_groups,
    analysis.fit_model,
    analysis.power_study,
]


@pytest.fixture(scope="module")
def study():
    """Each subject has two events, one after the other in time."""
    named = analysis.load_study(FOLDER)
    return replace(named, subject=named.t.argsort(kind="stable") // 2)


def words(result):
    return " ".join(result.summarise().sentences)


@pytest.mark.parametrize("analyse", ANALYSES)
def test_each_analysis_leaves_out_the_pairs_of_one_subject_and_says_so(analyse, study):
    by_default = analyse(study, QUICK)
    assert by_default.to_json() == analyse(study, QUICK.but(different_subjects=True)).to_json()
    assert "different subjects" in words(by_default)


@pytest.mark.parametrize("analyse", ANALYSES)
def test_all_pairs_count_as_if_no_subject_were_named(analyse, study):
    of_all, unnamed = analyse(study, ALL_PAIRS), analyse(replace(study, subject=None), QUICK)
    assert "different subjects" not in words(of_all) + words(unnamed)
    if analyse is not analysis.power_study:  # which plants no follower within one subject
        assert of_all.to_frame().equals(unnamed.to_frame())
        assert not of_all.to_frame().equals(analyse(study, QUICK).to_frame())


def test_the_repeats_scenario_counts_all_pairs_until_told_otherwise(study):
    repeats = QUICK.but(scenario="repeats", tests="knox")
    assert not analysis.power_study(study, repeats).different_subjects
    assert analysis.power_study(study, repeats.but(repeats_apart=True)).different_subjects
    assert analysis.power_study(study, repeats.but(different_subjects=True)).different_subjects


@pytest.mark.parametrize(
    ("flags", "expected"), [([], 2116.0), (["--different-subjects"], 2116.0), (["--all-pairs"], 2205.6)]
)
def test_the_flags(flags, expected, capsys):
    assert main(["test", "city", "--tests", "knox", "--permutations", "19", "--json", *flags]) == 0
    knox = json.loads(capsys.readouterr().out)["tests"]["knox"]
    assert (knox["statistic"], round(knox["expected"], 1)) == (2090, expected)


def test_both_flags_are_refused(capsys):
    assert main(["test", "city", "--all-pairs", "--different-subjects"]) == 2
    assert "contradict each other" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("choice", "flag"), [(None, ""), (False, "--all-pairs"), (True, "--different-subjects")]
)
def test_a_command_and_a_saved_study_keep_the_choice(choice, flag, study):
    settings = Settings(different_subjects=choice)
    assert spell_arguments(settings, REPORT_GROUPS) == flag
    assert Settings.saved_in(replace(study, spec=with_settings(study.spec, settings))) == settings


@pytest.mark.parametrize(
    ("query", "choice"),
    [("", None), ("all-pairs=true", False), ("all-pairs=false", None), ("different-subjects=false", False)],
)
def test_a_link_keeps_the_choice(query, choice):
    state = State(Site())
    read_query(state, parse_qs(f"study=city&{query}"), TABS)
    assert state.settings.different_subjects is choice and not state.notices
    assert ("all-pairs=true" in write_query(state)) == (choice is False)
    assert "different-subjects" not in write_query(state)


@pytest.mark.parametrize("choice", [None, False, True])
def test_the_choice_outlives_only_a_rereading_that_keeps_the_subjects(choice, study):
    settings, unnamed = Settings(different_subjects=choice), replace(study, subject=None)
    assert still_apply(settings, study, study).different_subjects is choice
    assert still_apply(settings, study, unnamed).different_subjects is None
    assert for_study(settings, study).different_subjects is None
