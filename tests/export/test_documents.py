"""The briefing, the report and the methods."""

import html
import re
from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.distance import pdist

from analysis import load_study
from dashboard.export.methods import methods_paragraph
from tests.export.towns import DOLLARS, QUICK, events, findings_for, written


def words_of(page):
    body = page.decode().partition("<main>")[2]
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", body)).split())


@pytest.fixture(scope="module")
def report(searched):
    return written("report", searched)


def test_the_map_and_the_chains_have_the_pairs_that_the_sentence_counts():
    """A search picks the ranges, and the answer leaves out one subject's pairs, though no setting says so."""
    table = events().iloc[1:]
    study = load_study(table.assign(who=np.r_[:220, 61:80]), unit="m", subject="who")
    findings = findings_for(study, parts=["answer", "links"])
    answer = findings["answer"]
    assert (answer.delta_km, answer.tau_days) != (study.delta_km, study.tau_days)
    is_close = (pdist(study.xy) <= answer.delta_km + 1e-9) & (pdist(study.t[:, None]) <= answer.tau_days)
    differ = pdist(study.subject[:, None]) > 0
    assert is_close.sum() > (is_close & differ).sum() == answer.observed
    assert findings["chains"].observed.pairs == len(findings["links"].i) == answer.observed


def test_the_chains_after_a_search_are_those_at_its_ranges():
    table = events().iloc[1:].copy()
    days = np.datetime64("2022-03-01") + np.arange(70)  # longer than the periods of the check for drift
    table.iloc[:70, :3] = [[20.0 * k, 0.0, str(day)] for k, day in enumerate(days)]
    study = load_study(table, unit="m")
    after_search = findings_for(study, parts=["answer", "links"])
    answer = after_search["answer"]
    given = findings_for(
        study, QUICK.but(delta_km=answer.delta_km, tau_days=answer.tau_days), ["answer", "links"]
    )
    assert after_search["chains"].chains == given["chains"].chains
    assert all("1 (unusual)" in words_of(written("briefing", one)) for one in (given, after_search))


def test_the_briefing_says_what_was_applied(tmp_path):
    table = events()
    table.iloc[[*range(len(table)), *range(100, 130)]].to_csv(tmp_path / "victims.csv", index=False)
    study = load_study(tmp_path / "victims.csv", unit="m", one_per="place-time")
    findings = findings_for(study, QUICK.but(where=["kind!==1+1"], min_lag_days=2), ["answer", "links"])
    applied = words_of(written("briefing", findings)).partition("What was applied")[2]
    for step in (
        "1 row left out: no time",
        "30 rows left out: same place and time",
        f"{findings.study.n} of 239 events",
        "less than 2 days apart",
    ):
        assert step in applied


def test_the_report_starts_with_the_briefing_and_does_not_repeat_it(searched, report):
    first_page = words_of(written("briefing", searched))
    words = words_of(report)
    assert words.startswith(first_page)
    for once in (words_of(b"<main>" + searched["answer"].summary.encode()), "The largest chains"):
        assert words.count(once) == 1
    figures = re.findall(r'data-figure="(.*?)"', report.decode())
    assert figures == [
        "map",
        "timeline",
        "nulls",
        "reach",
        "ranges",
        "k-surface",
        "chains",
        "residuals",
        "power",
    ]


def test_the_report_has_no_script_no_markup_of_the_users_and_no_internal_name(searched, report):
    page = report.decode()
    assert "<script" not in page and "<i>" not in page and "<button" not in page
    assert not re.search(r'(?:src|href)="(?!data:)', page)
    words, _, command = words_of(report).partition("To reproduce it")
    assert DOLLARS in words and "closepairs report town.csv --unit=m" in command
    assert not re.search(r"sin1|cos1|\bnan\b", words)
    assert ("(unusual)" in words) == searched["chains"].members.unusual.any()
    # A paper's methods give the symbol, once, where they define it.
    methods = " ".join(methods_paragraph(searched).split())
    definition = (
        "The model-based test (Meyer et al. 2016) took the reproduction number T_R of an endemic-epidemic"
    )
    assert methods in words and definition in methods and words.count("T_R") == 1


def test_the_methods_file_has_the_reports_paragraph(searched, report):
    _, paragraph, _, references = written("methods", searched).decode("utf-8-sig").split("\n\n")
    assert " ".join(paragraph.split()) in words_of(report)
    assert "(Knox 1964)" in paragraph and "Knox EG (1964)" in references


def test_the_methods_name_the_models_covariates_for_a_reader(town):
    settings = QUICK.but(tests=["model"], endemic="sin1 + cos1")
    paragraph = written("methods", findings_for(town, settings, ["tests"])).decode()
    assert "sine wave" in paragraph and "sin1" not in paragraph and paragraph.count("T_R") == 1


def test_a_study_with_no_close_pair_still_has_a_briefing_that_says_why(town):
    findings = findings_for(
        replace(town, simulated=True), QUICK.but(delta_km=0, different_places=True), ["answer", "links"]
    )
    words = words_of(written("briefing", findings))
    assert "No close pairs are drawn" in words and "Simulated data" in words
