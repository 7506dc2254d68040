"""A message that names a reading option is spelled for Python, the command line and the page."""

import re
from pathlib import Path

import pytest

import analysis
from analysis.errors import ClosePairsError
from analysis.privacy.gate import Unread, release
from analysis.reading.load import load_study
from dashboard.options import with_flags
from dashboard.text.data import explain
from dashboard.text.remedies import FIELDS, for_page
from tests.reading.samples import events

EVENTS = events()
WIDE = EVENTS.assign(x=(EVENTS["longitude"] - 8.5) * 50 + 40, y=EVENTS["latitude"])[["x", "y", "date"]]
DEGREES = "8.5412,47.3712", "8.5523,47.3834"


def csv(header, *rows):
    return "\n".join([header, *rows])


def assert_spelled(notice, page, options):
    assert list(dict.fromkeys(remedy.setting for remedy in notice.remedies)) == options
    for option in options:
        assert f"{option}=" in notice
        assert f"--{option.replace('_', '-')}" in with_flags(notice)
    assert "--" not in notice + page and "=" not in page


@pytest.mark.parametrize(
    ("content", "keywords", "options"),
    [
        (csv("a,b,c,date", "1,2,3,2020-01-01"), {}, ["x", "y"]),
        (csv("a,b,c,date", "1,2,3,2020-01-01"), {"x": "a"}, ["y"]),
        (csv("a,b,date", "u,v,2020-01-01"), {"x": "a", "y": "b"}, ["x", "y"]),
        (csv(*(f"{place},2020-01-0{k + 1}" for k, place in enumerate(DEGREES))), {}, ["x", "y"]),
        (csv("x,y,a,b", "1,2,2020-01-01,2020-01-02"), {"unit": "m"}, ["time"]),
        (csv("x,y,date", "1000,2000,2020-01-01"), {}, ["crs", "unit"]),
        (csv("x,y,date", "1000,2000,2020-01-01"), {"crs": 4326}, ["crs", "unit"]),
        (csv("lon,lat,date", "8,47,2020-01-01"), {"unit": "m"}, ["crs"]),
        (csv("x,y,date", '"1,234","5,678",2020-01-01'), {}, ["decimal"]),
        (csv("lon,lat,date", "8,47,01/02/2020", "8,47,03/04/2020"), {}, ["date_order"]),
        (csv("lon,lat,date", "8,47,13/02/2020", "8,47,03/14/2020"), {}, ["date_order"]),
        (csv("lon,lat,date", "8,47,2020-01-01 10:00Z", "8,47,2020-01-02 11:00"), {}, ["time_zone"]),
    ],
)
def test_errors(load, content, keywords, options):
    with pytest.raises(ClosePairsError) as raised:
        load(content, **keywords)
    error = raised.value
    assert_spelled(error.notice, explain(error), options)
    assert release(Unread(True), error).notice.remedies == error.notice.remedies


@pytest.mark.parametrize(
    ("frame", "encoding", "option"),
    [
        (EVENTS, "cp1252", "encoding"),
        (WIDE, "utf-8", "unit"),
    ],
)
def test_warnings(load, frame, encoding, option):
    study = load(frame.to_csv(index=False).encode(encoding))
    (warning,) = (warning for warning in study.warnings if f"{option}=" in warning)
    assert_spelled(warning, for_page(warning), [option])
    assert FIELDS[option] in for_page(warning)


def test_a_remedy_with_its_value():
    warning = load_study(WIDE, unit="km").warnings[0]
    assert warning.endswith("give crs='EPSG:4326'.")
    assert with_flags(warning).endswith("give --crs EPSG:4326.")
    assert for_page(warning).endswith("give EPSG:4326 in the field “Coordinate system”.")


def test_aggregate_only_keeps_the_remedy_and_drops_the_example(study):
    rows = csv("lon,lat,date", "8,47,01/02/2020", "8,47,03/04/2020")
    with pytest.raises(ClosePairsError) as raised:
        study("[privacy]\naggregate_only = true", events=rows)
    assert with_flags(raised.value.notice).endswith(
        "in 'date'. Choose one. Day first: --date-order dmy. Month first: --date-order mdy."
    )


def test_no_message_spells_a_flag_itself():
    rooms = [Path(analysis.__file__).with_name(room) for room in ("files", "study", "reading")]
    sources = [path.read_text("utf-8") for room in rooms for path in room.rglob("*.py")]
    assert all(room.is_dir() for room in rooms)
    assert re.findall(r"--[a-z]+", "".join(sources)) == []
