"""From an untidy upload to results, and back again from the saved study."""

import re

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect
from scipy.spatial.distance import pdist
from shapely import box

from tests.browser.driving import button, cell, choose, drop, export, menu_item, open_tab, shown, type_into
from tests.reading.samples import by_day, csv, geojson, town, zipped

RNG = np.random.default_rng(3)
XY = RNG.integers(1000, 9000, (60, 2)) + 0.5
DAYS = pd.to_datetime({"year": 2023, "month": RNG.integers(1, 13, 60), "day": RNG.integers(1, 13, 60)})
TAG = "<img src=x onerror=alert(1)>"
ROWS = [
    f"{x};{y};{day:%d/%m/%Y};P{k};Zürich".replace(".", ",")
    for k, ((x, y), day) in enumerate(zip(XY, DAYS, strict=True))
]
UNTIDY = "\r\n".join(
    [
        "Simulated cases",
        "",
        f"Easting;Northing;Onset;Person;{TAG}",
        *ROWS,
        ROWS[0],
        "NA;NA;01/01/2023;=1+1;a",
        "Total;62",
    ]
).encode("cp1252")


def test_from_an_untidy_upload_to_results_and_back(visit):
    page = visit("study=hagelloch&tab=data")
    expect(shown(page, "188 rows read, 188 events analysed")).to_be_visible()
    drop(page, "cases.csv", UNTIDY)
    button(page, re.compile("^Metres")).click()
    button(page, "Day first").click()
    expect(shown(page, "62 rows read, 61 events ready")).to_be_visible()
    expect(page.get_by_label("East or longitude")).to_have_value("Easting")
    expect(page.get_by_role("columnheader", name=TAG)).to_be_visible()
    expect(page.get_by_label("Subject", exact=True)).to_have_value("Person")

    page.get_by_text("Leave out duplicates").click()
    expect(shown(page, "62 rows read, 60 events ready")).to_be_visible()
    shown(page, "The rows left out").click()
    left_out = page.get_by_role("region", name="The rows left out").locator("tbody tr")
    expect(left_out).to_have_text(
        [re.compile(r"^No coordinates65.*=1\+1"), re.compile("^Duplicate of another row64.*P0")]
    )

    button(page, "Window, regions").click()
    drop(page, "area.geojson", geojson([box(0, 0, 6000, 10_000)]).encode(), "layer")
    button(page, "Leave them out").click()
    inside = XY[:, 0] < 6000
    expect(shown(page, f"62 rows read, {inside.sum()} events ready")).to_be_visible()

    button(page, "Analyse these events").click()
    expect(shown(page, "and for a search of 5 ×")).to_be_visible()
    type_into(page, "Distance δ", "2km")
    expect(shown(page, "and for a search of 1 ×")).to_be_visible()
    type_into(page, "Distance δ", "")
    expect(shown(page, "and for a search of 5 ×")).to_be_visible()
    type_into(page, "Distance δ", "2km")
    type_into(page, "Time τ", "45d")
    lags = pdist(DAYS[inside].dt.day_of_year.to_numpy()[:, None])
    close_pairs = str(((pdist(XY[inside]) <= 2000) & (lags <= 45)).sum())
    expect(cell(page, "knox", "observed")).to_have_text(close_pairs)
    p_value = cell(page, "knox", "p").inner_text()

    open_tab(page, "Data")
    expect(shown(page, f"{inside.sum()} events analysed")).to_be_visible()
    saved = export(page, "Study folder")

    other = visit("study=hagelloch&tab=data")
    expect(shown(other, "188 events analysed")).to_be_visible()
    expect(other.get_by_role("option", name="Your upload")).to_have_count(0)
    drop(other, "saved.zip", saved)
    button(other, "Analyse these events").click()
    expect(cell(other, "knox", "observed")).to_have_text(close_pairs)
    expect(cell(other, "knox", "p")).to_have_text(p_value, use_inner_text=True)


def test_a_failed_or_discarded_upload_changes_nothing(visit):
    page = visit("study=hagelloch&tab=data&tau=3d")
    drop(page, "empty.csv", b"")
    expect(shown(page, "empty.csv is empty")).to_be_visible()
    drop(page, "cases.csv", UNTIDY)
    button(page, "Discard").click()
    expect(shown(page, "188 events analysed")).to_be_visible()
    open_tab(page, "Answer")
    expect(cell(page, "knox", "observed")).to_have_text("281")


@pytest.mark.xdist_group("private_server")
def test_aggregate_only_shows_no_rows(visit, private_server):
    page = visit("study=city&tab=data", private_server)
    expect(shown(page, "7,202 events analysed")).to_be_visible()
    expect(page.get_by_label("East or longitude")).to_be_disabled()
    expect(menu_item(page, "Study folder")).to_have_count(0)
    page.keyboard.press("Escape")
    drop(page, "cases.csv", UNTIDY)
    button(page, re.compile("^Metres")).click()
    button(page, "Day first").click()
    expect(shown(page, "61 events ready")).to_be_visible()
    page.get_by_text("Apply no remedy unasked").click()
    expect(shown(page, "one person's rows could pass for many people")).to_be_visible()
    expect(button(page, "It is no person")).to_be_visible()
    button(page, "It names the person").click()
    expect(shown(page, "61 events ready")).to_be_visible()
    expect(page.get_by_text("The rows left out")).to_have_count(0)
    sent = "".join(frame for frame in page.visitor.frames if isinstance(frame, str))
    assert not any(secret in sent for secret in ("The first rows", "/2023", ROWS[0].split(";")[0]))


@pytest.mark.xdist_group("server_without_uploads")
def test_with_uploads_off_the_tab_only_describes(visit, server_without_uploads):
    page = visit("study=imd&tab=data", server_without_uploads)
    expect(shown(page, "636 events analysed")).to_be_visible()
    button(page, "Covariates and marks").click()
    expect(shown(page, "B (336), C (300)")).to_be_visible()
    button(page, "Window, regions").click()
    expect(page.get_by_label("Holidays")).to_be_visible()
    expect(page.locator(".drop-events, .drop-layer")).to_have_count(0)
    expect(page.get_by_label("East or longitude")).to_be_disabled()


def test_a_question_takes_one_click_and_each_remedy_can_be_undone(visit):
    frame = town().assign(cases=2)
    frame.loc[:9, ["longitude", "latitude"]] = -1
    page = visit("study=hagelloch&tab=data")
    expect(shown(page, "188 events analysed")).to_be_visible()
    drop(page, "victims.csv", csv(pd.concat([frame, frame[20:26]])).encode())
    expect(shown(page, "'cases' seems to count events")).to_be_visible()
    expect(button(page, "Analyse these events")).to_have_count(0)
    button(page, "Count them").click()
    expect(shown(page, "86 rows read, 152 events ready")).to_be_visible()
    expect(page.get_by_label("Events in each row")).to_have_value("cases")

    choose(page, "Events in each row", "One")
    expect(shown(page, "86 rows read, 70 events ready")).to_be_visible()
    expect(shown(page, "Stray places are left out. One row is kept for each 'id'.")).to_be_visible()
    strays = page.locator(".line").filter(has_text="far from")
    strays.get_by_role("button", name="Show rows").click()
    expect(page.get_by_role("region", name="The notice's rows").locator("tbody tr")).to_have_count(10)
    strays.get_by_role("button", name="Undo").click()
    expect(shown(page, "80 events ready")).to_be_visible()
    for events in (70, 80):
        page.get_by_text("Leave out stray places").click()
        expect(shown(page, f"{events} events ready")).to_be_visible()
    choose(page, "Keep one row for each", "Keep all rows")
    expect(shown(page, "86 events ready")).to_be_visible()
    button(page, "Analyse these events").click()
    expect(shown(page, "Read 86 rows: 86 kept")).to_be_visible()
    expect(
        shown(page, re.compile(r"6 rows repeat another's 'id'.* They make 6 of the \d+ pairs"))
    ).to_be_visible()


def test_codes_and_a_file_of_places_and_satscans_two_files(visit):
    frame = by_day(town()).assign(postcode=lambda frame: frame["id"] + 19_100)
    page = visit("study=hagelloch&tab=data")
    expect(shown(page, "188 events analysed")).to_be_visible()
    drop(page, "coded.csv", csv(frame[["postcode"]].assign(time=1900.5 + frame["id"])).encode())
    expect(shown(page, "For codes such as postcodes")).to_be_visible()
    expect(page.get_by_label("Add a file as")).to_be_visible()
    expect(page.get_by_label("Add a file as")).to_have_value("Places for a column of codes")
    drop(page, "places.csv", csv(frame[["postcode", "longitude", "latitude"]]).encode(), "layer")
    button(page, "They are days").click()
    expect(shown(page, "Place from 'postcode' in places.csv")).to_be_visible()

    cases, places = (
        csv(frame.assign(n=2)[columns], sep=" ", header=False)
        for columns in (["postcode", "n", "date"], ["postcode", "latitude", "longitude"])
    )
    drop(page, "satscan.zip", zipped({"flu.cas": cases, "flu.geo": places}))
    expect(shown(page, "80 rows read, 160 events ready")).to_be_visible()
