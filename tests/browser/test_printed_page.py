"""The briefing in Chromium, on paper and on a phone."""

import re
from dataclasses import replace

import pytest

from analysis import load_study
from analysis.errors import Caution
from analysis.study.study import Exclusion
from dashboard.export.briefing import briefing
from dashboard.export.catalogue import DELIVERABLES
from tests.export.towns import QUICK, events, findings_for, written

LONG = "Domestic Burglary With Entry By Force, Northern Command Area, Including Attempts, "
A4_PIXELS = 703
"""Between its margins, which leave less room than those of Letter."""


@pytest.fixture(scope="module")
def searched(tmp_path_factory):
    path = tmp_path_factory.mktemp("town") / "town.csv"
    events().to_csv(path, index=False)
    return findings_for(load_study(path, unit="m"), QUICK, set(DELIVERABLES["report"].needs))


@pytest.fixture(scope="module")
def crowded(searched):
    """The longest of everything: a fragile finding after a search, six checks, and many notices and steps."""
    answer = searched["answer"]
    failed = {name: replace(check, p_value=0.2) for name, check in answer.checks.items()}
    first = next(iter(failed.values()))
    checks = failed | {f"further_{at}": first for at in range(6 - len(failed))}
    scope = f"between different subjects and places, with times shuffled only within each {LONG[:60]}"
    study = replace(
        searched.study,
        title=LONG * 5,
        simulated=True,
        where=(LONG * 2, LONG),
        warnings=tuple(Caution(f"Notice {at}: {LONG * 4}.") for at in range(9)),
        exclusions=tuple(
            Exclusion(f"Step {at} {LONG}", searched.study.exclusions[0].rows) for at in range(7)
        ),
    )
    answer = replace(answer, checks=checks, scope=scope)
    assert answer.finding == "fragile" and answer.searched and len(checks) == 6
    return replace(searched, whole=study, study=study).with_result("answer", answer)


@pytest.fixture(scope="module")
def full(searched, crowded):
    """As much as leaves room for the picture of lags."""
    study = searched.study
    for letters in range(170, 0, -10):
        steps = tuple(Exclusion(f"{at} {LONG * 3}"[:letters], study.exclusions[0].rows) for at in range(2))
        study = replace(study, exclusions=steps, warnings=crowded.study.warnings)
        if not briefing(findings := replace(searched, whole=study, study=study)).is_crowded:
            return findings
    raise AssertionError("There is never room.")


def opened(browser, content, width):
    page = browser.new_page(viewport={"width": width, "height": 800})
    page.route("**/*", lambda route: route.abort())
    page.set_content(content.decode())
    return page


@pytest.mark.parametrize("paper", ["A4", "Letter"])
@pytest.mark.parametrize("case", ["searched", "full", "crowded"])
def test_the_briefing_prints_on_one_page(browser, case, paper, request):
    page = opened(browser, written("briefing", request.getfixturevalue(case)), A4_PIXELS)
    assert len(re.findall(rb"/Type /Page\b", page.pdf(format=paper))) == 1


@pytest.mark.parametrize("case", ["full", "crowded"])
def test_nothing_on_a_crowded_page_overlaps_and_the_map_can_still_be_read(browser, case, request):
    page = opened(browser, written("briefing", request.getfixturevalue(case)), A4_PIXELS)
    assert page.locator(".lags").count() == (case == "full")
    page.emulate_media(media="print")
    # A column is laid out as a page is, where a box that would shrink on a screen can grow instead.
    page.add_style_tag(content="main { height: 255mm; column-count: 1; column-fill: auto; }")
    overflowing = (
        "all => all.filter(one => one.scrollHeight > one.clientHeight + 1).map(one => one.className)"
    )
    assert page.locator(".briefing, .briefing > *, .where > *").evaluate_all(overflowing) == []
    assert page.locator("img").bounding_box()["height"] > 55 * 96 / 25.4
    assert "5 further notes" in page.inner_text("body")


def test_the_report_has_all_that_a_crowded_page_cut(crowded):
    rest = written("report", crowded).decode().partition('class="rest"')[2]
    assert all(f"Notice {at}: {LONG * 4}" in rest for at in range(9))
    assert f"step 0 {LONG}" in rest and LONG * 5 in rest and 'data-figure="lags"' in rest


@pytest.mark.parametrize("name", ["briefing", "report"])
def test_nothing_scrolls_sideways_on_a_phone(browser, crowded, name):
    page = opened(browser, written(name, crowded), 390)
    assert page.evaluate("document.documentElement.scrollWidth") == 390
    assert page.locator("img").evaluate_all("all => all.every(one => one.naturalWidth && one.alt)")
