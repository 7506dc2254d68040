"""Settings as text, users' text in pages and spreadsheets, and what the readings may say."""

import csv
import io
import math
from dataclasses import replace
from urllib.parse import parse_qs

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from analysis import Settings, units
from analysis.files.xlsx import to_workbook
from analysis.methods import summary
from analysis.methods.evidence import is_borderline
from analysis.methods.suite import TestResults
from analysis.methods.summary import reading
from analysis.nulls.result import TestResult
from analysis.wording import show_p
from dashboard.options import OPTIONS
from dashboard.page.link import read_query, write_query
from dashboard.page.state import State
from dashboard.server.site import Results, Site
from dashboard.text import markup
from dashboard.text.downloads import to_csv
from dashboard.text.tables import table_html

SITE = Site()
ranges = st.floats(1e-4, 1e4).map(units.tidy)


@pytest.mark.parametrize(
    ("text", "km"),
    [("250m", 0.25), (" 1.5 KM", 1.5), ("100 feet", 0.03048), ("2mi", 3.218688), ("inf", math.inf)],
)
def test_distances(text, km):
    assert units.parse_distance(text) == km


@given(ranges)
def test_a_spelled_range_reads_back(value):
    assert units.parse_distance(units.spell_distance(value)) == pytest.approx(value, rel=1e-10)
    assert units.parse_duration(units.spell_duration(value)) == pytest.approx(value, rel=1e-10)


def test_every_setting_has_an_option():
    assert {option.field for option in OPTIONS.values()} == set(vars(Settings()))


@given(
    st.fixed_dictionaries(
        {},
        optional={
            "where": st.sampled_from([["type=B,C", "agegrp=19+"], ["sex!=male"]]),
            "delta_km": st.sampled_from([0, 0.025, 1.609344, math.inf]),
            "taus_days": st.just([0.25, 1.5, 7]),
            "endemic": st.text(min_size=1),
            "seed": st.integers(0, 2**53 - 1),
            "edge_weights": st.booleans(),
            "untie": st.booleans(),
            "reciprocal": st.just((0.001, 2)),
            "tests": st.just(["knox", "jacquez"]),
            "space_kernel": st.just("step:5km,20km"),
            "effects": st.just([0, 0.05]),
        },
    )
)
def test_a_link_holds_the_whole_state(fields):
    mine, theirs = State(SITE), State(SITE)
    mine.open("imd")
    mine.change(**fields)
    mine.tab = "model"
    read_query(theirs, parse_qs(write_query(mine)), ["overview", "model"])
    assert (theirs.settings, theirs.tab, theirs.notices) == (mine.settings, "model", [])


def test_known_results_are_bounded():
    results = Results(2**20)
    for key in range(50):
        results.put(key, np.zeros(10_000))
    assert [key for key in range(50) if results.get(key) is not None] == list(range(38, 50))


FORMULAS = ["=1+1", "+cmd|' /C calc'!A0", "-2+3", "@SUM(A1)", " =1", "\t=1"]


def test_no_downloaded_text_is_a_formula():
    table = pd.DataFrame({"=name": [*FORMULAS, "-1.5", "Zürich"], "number": -1.5})
    rows = list(csv.reader(io.StringIO(to_csv(table).decode("utf-8-sig"))))
    assert [row[0] for row in rows] == [*(f"'{text}" for text in ("=name", *FORMULAS)), "-1.5", "Zürich"]
    assert rows[1][1] == "-1.5"
    text, numbers = openpyxl.load_workbook(io.BytesIO(to_workbook({"Table": table}))).active.columns
    assert [(cell.data_type, cell.value) for cell in text] == [("s", v) for v in ("=name", *table["=name"])]
    assert numbers[1].value == -1.5


def test_users_text_is_escaped():
    text = '"><img src=x>'
    parts = [table_html(pd.DataFrame({text: [text]})), markup.notices([text]), markup.answer(text, text)]
    for html in (*parts, markup.legend({text: text})):
        assert "<img" not in html and "&lt;img" in html


@given(st.floats(1e-9, 1))
def test_rounding_never_hides_which_side_of_five_percent_p_is(p):
    assert (float(show_p(p).lstrip("< ")) <= 0.05) == (p <= 0.05) or p < 0.05005


def result(as_large):
    return TestResult(statistic=0.5, null=(np.arange(999) < as_large).astype(float))


def test_readings():
    found = [(reading("knox", r), is_borderline(r)) for r in map(result, (0, 45, 55, 500, 990))]
    assert found == [
        ("Well above chance", False),
        ("Above chance", True),
        ("Not clearly above chance", True),
        ("Consistent with chance", False),
        ("Fewer close pairs than chance", False),
    ]


def test_the_headline_uses_one_p_for_all_the_tests():
    def headline(**tests):
        return summary.headline(TestResults(100, 0.25, 14, tests, {}))

    assert "does not rule interaction out" in headline(knox=result(500))[1]
    assert "but so do" in headline(knox=result(0))[1]
    sentence, _ = headline(knox=result(0), mantel=result(500))
    assert (
        sentence.startswith("Within 250 m and 14 days, the tests together find") and "for 2 tests" in sentence
    )
    sentence, detail = headline(knox=result(39), model=replace(result(500), has_own_null=True))
    assert "do not find" in sentence and "p = 0.080" in sentence and "small p for Knox" in detail
