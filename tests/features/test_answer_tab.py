"""The picture of lags, the offer to settle a borderline answer, and the summary to copy. The towns are simulated."""

import io
import re
from dataclasses import replace

import holoviews as hv
import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import pdist

from analysis import Settings, answer, load_study
from analysis.privacy.mode import with_privacy
from analysis.study.settings import MAX_PERMUTATIONS
from dashboard.charts.colours import DARK_GREY, LIGHT_GREY, PAIRED, PALE_ORANGE
from dashboard.features.answer.borderline import more_for_answer
from dashboard.features.answer.lags import lag_picture
from dashboard.features.answer.markup import lags_html, words_html
from dashboard.features.answer.tab import summary_to_copy
from tests.export.towns import events
from tests.samples import bundled

QUICK = Settings(permutations=199)


@pytest.fixture(scope="module")
def holds():
    return answer(bundled("cumbria"), QUICK)


def area(picture, *colours):
    """In pairs, where each bar is a day."""
    return sum((bars.top - bars.bottom).sum() for bars in picture.bars if bars.colour in colours)


def test_the_bars_are_a_plain_count(holds):
    study = bundled("cumbria")
    lags = pdist(study.t[:, None])[pdist(study.xy) <= holds.delta_km]
    picture = lag_picture(holds)
    assert area(picture, DARK_GREY) == picture.same_time == (lags == 0).sum()
    assert area(picture, PAIRED, PALE_ORANGE) == pytest.approx(((lags > 0) & (lags <= 7)).sum())
    assert area(picture, LIGHT_GREY) == ((lags > 7) & (lags <= 28)).sum()
    assert area(picture, PAIRED) == pytest.approx(
        (holds.by_lag.pairs - holds.by_lag.floor)[1:8].clip(0).sum()
    )
    assert f"{holds.observed - picture.same_time} pairs, where the usual level" in picture.description


def test_doubled_rows_stand_apart_and_squash_nothing():
    rows = events()[1:]
    found = answer(
        load_study(pd.concat([rows, rows]), unit="m", as_is=True), QUICK.but(delta_km=0.1, tau_days=5)
    )
    picture = lag_picture(found)
    assert picture.is_cut and picture.same_time >= len(rows) > picture.top == found.by_lag.pairs[1:].max()
    assert all(bars.top.max() <= picture.top for bars in picture.bars)
    assert all((bars.right < 0).all() == (bars.colour == DARK_GREY) for bars in picture.bars)
    assert f">{picture.same_time}</text>" in lags_html(found) and "cut short" in picture.caption


def test_noise_above_the_line_is_not_picked_out():
    found = answer(bundled("city"), QUICK)
    assert found.finding == "none" and area(lag_picture(found), PAIRED) == 0
    assert "above-share" not in words_html(found)


def test_a_bar_that_straddles_tau_changes_colour_there():
    picture = lag_picture(answer(bundled("cumbria"), QUICK.but(tau_days=13)))
    ends = {bars.colour: (bars.left.min(), bars.right.max()) for bars in picture.bars}
    assert ends[PALE_ORANGE][1] == ends[LIGHT_GREY][0] == 13


@pytest.mark.parametrize(
    ("tau_days", "unit"), [(0.25, "hours"), (1, "days"), (45, "days"), (365, "days"), (730, "days")]
)
def test_the_axis_has_a_few_round_ticks(tau_days, unit):
    picture = lag_picture(answer(bundled("imd"), Settings(permutations=19, delta_km=200, tau_days=tau_days)))
    assert picture.unit == unit and 3 <= len(picture.ticks) <= 8
    assert all(re.fullmatch(r"[\d,]+", text) for text in picture.ticks.values())


def test_plot_has_the_picture_but_not_in_aggregate_only_mode(holds):
    private = answer(with_privacy(bundled("imd"), True), QUICK)
    assert (len(holds.plot()), len(private.plot())) == (2, 1) and lags_html(private) == ""
    file = io.StringIO()
    hv.save(holds.plot(), file, fmt="html")
    assert "usual level" in file.getvalue()


def test_the_share_leads_on_the_page_and_in_the_copy(holds):
    assert re.search(r'<b class="share">About 1 event in \d', words_html(holds))
    assert summary_to_copy(bundled("cumbria"), holds, "", []).startswith(holds.summary)


@pytest.mark.parametrize(
    ("p_value", "checks", "is_offered"),
    [
        (0.005, [0.005, 0.005], False),
        (0.5, [], False),
        (0.06, [], True),
        (0.04, [0.005, 0.5], True),
        (0.005, [0.005, 0.06], True),
        (0.005, [0.5, 0.06], False),
    ],
)
def test_settling_is_offered_only_where_it_could_change_the_finding(holds, p_value, checks, is_offered):
    made = zip(holds.checks.items(), checks, strict=False)
    found = replace(holds, p_value=p_value, checks={name: replace(one, p_value=p) for (name, one), p in made})
    assert more_for_answer(found, QUICK) == ({"permutations": 1999} if is_offered else {})
    assert more_for_answer(found, QUICK.but(permutations=MAX_PERMUTATIONS)) == {}


def test_settling_narrows_the_headlines_p():
    settings = Settings(where="type=B", permutations=99)
    before = answer(bundled("imd"), settings)
    after = answer(bundled("imd"), settings.but(**more_for_answer(before, settings)))
    assert after.permutations == 999 and np.ptp(after.p_interval) < np.ptp(before.p_interval) / 2
