"""What is one event: rows for one incident, counts, codes for places, and points in one column."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import pdist

from analysis import Settings, answer, fit_model, load_study, local_knox, run_tests
from analysis.errors import ClosePairsError, Question
from analysis.files.archives import File
from analysis.nulls import cautions
from analysis.nulls.cautions import range_warnings
from analysis.reading.build import build_study
from analysis.reading.find import open_file
from analysis.reading.save import save_study
from dashboard.cli.main import main
from dashboard.options import with_flags
from tests.reading.samples import as_layer, assert_same_events, by_day, csv, notices, points, town, zipped

TOWN = town()
CLEAN = load_study(TOWN)
XY = ["longitude", "latitude"]
SIZES = np.ones(len(TOWN), int)
SIZES[[3, 17, 40]] = 25, 3, 2
VICTIMS = (
    TOWN.loc[TOWN.index.repeat(SIZES)].reset_index(drop=True).assign(age=lambda frame: frame.index * 7 % 60)
)
KNOX = Settings(tests="knox", delta_km=1, tau_days=7, permutations=19)


def reopened(study):
    return build_study(open_file(File("saved.zip", save_study(study.recorded))))


@pytest.mark.parametrize("dated", [by_day, lambda frame: frame], ids=["dates", "moments"])
def test_rows_at_one_place_and_time(cluster, dated):
    frame = dated(VICTIMS.assign(id=VICTIMS.index))
    study = load_study(frame, as_is=True)
    (notice,) = notices(study)  # and so none that blames a geocoder
    assert notice.startswith("27 rows repeat") and notice.endswith("--one-per place-time.")

    close = int(((pdist(study.xy) <= 1) & (pdist(study.t[:, None]) <= 7)).sum())
    first, *others = run_tests(study, KNOX, cluster=cluster).warnings
    assert f"304 of the {close} pairs within 1 km and 7 days ({304 / close:.0%})" in first
    assert len(with_flags(first)) <= 220 and not any("one_per" in other for other in others)
    assert pickle.loads(pickle.dumps(first)).share == 304 / close
    assert "none of the pairs" in range_warnings(study, KNOX.but(min_lag_days=1), 1, 7)[0]
    assert_same_events(load_study(frame, one_per="place-time"), load_study(dated(TOWN)))


def test_the_share_is_estimated_where_pairs_are_many(monkeypatch):
    frame = town(3000)
    study = load_study(pd.concat([frame, frame[::2]]), as_is=True)
    exact = range_warnings(study, KNOX, 0.2, 7)[0].share
    monkeypatch.setattr(cautions, "_MOST_PAIRS", 120_000)
    (estimate,) = range_warnings(study, KNOX, 0.2, 7)
    assert "about" in estimate and estimate.share == pytest.approx(exact, abs=0.05)


@pytest.mark.parametrize(
    "name",
    ["CaseNumber", "DR_NO", "IncidntNum", "cad_event_uid", "Vorgangsnr", "collision_id", "county_case_no"],
)
def test_an_identifier_with_moved_coordinates(name):
    frame = VICTIMS.rename(columns={"id": name})
    later = frame[name].duplicated()
    frame.loc[later, XY] += np.random.default_rng(1).normal(0, 2e-4, (later.sum(), 2))
    frame.loc[later, "date"] += pd.Timedelta(minutes=5)
    assert notices(load_study(frame, as_is=True))[0].endswith(f"--one-per {name}.")
    for seed in range(3):
        kept = load_study(frame.sample(frac=1, random_state=seed), one_per=name)
        assert_same_events(kept, CLEAN)
        assert notices(kept) == []
    assert_same_events(reopened(kept), CLEAN)


@pytest.mark.parametrize(
    ("name", "form"), [("RD", "JC{:06}"), ("Aktenzeichen", "ST/{:05}/22"), ("ccn", "221{:04}")]
)
def test_an_identifier_under_any_name_is_known_by_its_form(name, form):
    frame = VICTIMS.assign(**{name: VICTIMS["id"].map(form.format)}).drop(columns="id")
    frame[XY] += np.random.default_rng(1).normal(0, 2e-4, (len(frame), 2))
    with pytest.raises(Question, match=f"one_per='{name}'.*one_per='none'"):
        load_study(frame)
    unrelated = np.random.default_rng(2).permutation(frame[name].tolist())
    study = load_study(frame.assign(**{name: unrelated}), as_is=True)
    assert not any("one-per" in notice for notice in notices(study))


def test_the_same_row_is_kept_in_any_order_and_rows_with_no_id_all_stay():
    kept = [load_study(VICTIMS.sample(frac=1, random_state=seed), one_per="id").marks for seed in range(4)]
    assert all(marks.equals(kept[0]) for marks in kept)
    assert load_study(VICTIMS.assign(id=VICTIMS["id"].mask(VICTIMS["id"] == 18)), one_per="id").n == 82


def test_codes_of_areas_and_ties_by_chance_are_no_incidents():
    assert notices(load_study(TOWN.assign(beat_id=TOWN["id"] % 30, week_no=TOWN["id"] // 3))) == []
    frame = by_day(town(600))
    frame[XY] = frame[XY].to_numpy()[np.random.default_rng(0).integers(0, 150, 600)]
    assert frame.duplicated([*XY, "date"]).sum() >= 2 and notices(load_study(frame)) == []


COUNTS = np.random.default_rng(3).integers(0, 4, len(TOWN))


@pytest.mark.parametrize(
    "name", ["Count", "n", "num_cases", "Number of incidents", "dengue_cases", "AnzahlFall", "freq"]
)
def test_a_column_of_counts_is_noticed_and_used(name):
    frame = TOWN.assign(**{name: COUNTS})
    (notice,) = notices(load_study(frame, as_is=True))
    assert f"{(COUNTS != 1).sum()} rows" in notice and "--count" in notice and name in notice
    study = load_study(frame, count=name)
    assert_same_events(study, load_study(TOWN.loc[TOWN.index.repeat(COUNTS)], as_is=True))
    assert (study.read.rows_kept, study.read.events) == ((COUNTS > 0).sum(), COUNTS.sum())
    assert not any("one-per" in notice or "geocoder" in notice for notice in notices(study))
    assert_same_events(reopened(study), study)


def test_other_numbers_count_no_events():
    others = {
        "platelet_count": COUNTS,
        "case_number": TOWN["id"],
        "n": TOWN["id"],
        "cases_per_1000": COUNTS,
        "cases": 1,
    }
    assert notices(load_study(TOWN.assign(**others))) == []


def test_counted_events_go_through_every_analysis(cluster):
    study = load_study(TOWN.assign(cases=COUNTS * 3), count="cases")
    assert answer(study, KNOX.but(permutations=199), cluster=cluster).finding == "fragile"
    assert (
        len(local_knox(study, KNOX, cluster=cluster).to_frame())
        == len(fit_model(study, KNOX).events())
        == study.n
    )


@pytest.mark.parametrize(
    ("value", "message"),
    [("-1", "'-1' in row 1"), ("2.5", "whole numbers"), ("<5", "'<5'"), ("1e12", "over the limit")],
)
def test_counts_that_cannot_be(value, message):
    with pytest.raises(ClosePairsError, match=message):
        load_study(TOWN.assign(cases=[value, *COUNTS[1:]]), count="cases")


CODES = pd.Series([f"{1000 + 7 * k:05}" for k in range(len(TOWN))])
CODED = TOWN.drop(columns=XY).assign(PLZ=CODES)
PLACES = TOWN[XY].assign(id=TOWN["id"][::-1].to_numpy(), postcode=CODES.astype(int), town="Nowhere")[::-1]


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("places.csv", lambda: csv(PLACES).encode()),
        ("places.csv", lambda: csv(pd.concat([PLACES, PLACES[:5]]), sep=";", decimal=",").encode()),
        ("places.gpkg", lambda: as_layer(points(PLACES), ".gpkg")),
        ("places.csv", lambda: csv(points(PLACES).to_wkt(rounding_precision=-1)).encode()),
    ],
)
def test_codes_take_their_places_from_a_file(load, study, tmp_path, name, content):
    (tmp_path / name).write_bytes(content())
    joined = load(csv(CODED), places=tmp_path / name)
    for found in (joined, reopened(joined), study(f'places = "{name}"', events=csv(CODED))):
        assert_same_events(found, CLEAN)
        assert found.read.columns["place_code"] == "PLZ" and notices(found) == []


def test_codes_that_are_unknown_doubled_or_unclear():
    study = load_study(CODED, places=PLACES[6:])
    assert notices(study) == ["6 rows left out: a code in 'PLZ' that <places> does not list."]
    with pytest.raises(ClosePairsError, match="several places for 1 code"):
        load_study(CODED, places=pd.concat([PLACES, PLACES[:1].assign(latitude=40.5)]))
    with pytest.raises(ClosePairsError, match=r"PLZ, work.*place_code"):
        load_study(CODED.assign(work=CODES[::-1].to_numpy()), places=PLACES)
    assert_same_events(
        load_study(CODED.assign(work=CODES[::-1].to_numpy()), places=PLACES, place_code="plz"), CLEAN
    )
    with pytest.raises(ClosePairsError, match="No column"):
        load_study(CODED.drop(columns="id").assign(PLZ="x"), places=PLACES)
    with pytest.raises(ClosePairsError, match="places="):
        load_study(CODED)


def test_satscan_files(load, tmp_path):
    cases = "".join(
        f"{c}  {n} {d:%Y/%m/%d} adult\r\n" for c, n, d in zip(CODES, COUNTS, TOWN["date"], strict=True)
    )
    places = csv(TOWN[XY[::-1]].set_index(CODES).reset_index(), sep=" ", header=False)
    with pytest.raises(ClosePairsError, match=r"SaTScan case file.*places="):
        load(cases, "Flu.CAS")
    expected = load_study(by_day(TOWN).loc[TOWN.index.repeat(COUNTS)], as_is=True)
    (tmp_path / "other.geo").write_text("1 2 3")
    (tmp_path / "flu.geo").write_text(places)
    beside = load(cases, "Flu.CAS")
    for study in (
        beside,
        reopened(beside),
        load(zipped({"a/x.cas": cases, "a/y.geo": places, "a/x.pop": "1"}), "a.zip"),
    ):
        assert_same_events(study, expected)

    (tmp_path / "flu.geo").write_text("".join(f"{code} {k * 1000} {k * k}\n" for k, code in enumerate(CODES)))
    assert load(cases, "Flu.CAS", unit="m").read.extent.x[1] > 70_000


@pytest.mark.parametrize(
    ("form", "is_said"),
    [
        ("POINT ({x} {y})", False),
        ("SRID=4326;Point Z({x} {y} 12)", False),
        ("c({x}, {y})", False),
        ('{{"type": "Point", "coordinates": [{x}, {y}]}}', False),
        ("{{'latitude': '{y}', 'longitude': '{x}', 'needs_recoding': False}}", False),
        ("{y} {x} 31.5 4.0", False),
        ("{y}N {w}W", False),
        ("({y}, {x})", True),
        ("12 Mill Lane (rear)\nSpringfield, PA 19100\n({y}°, {x}°)", True),
        ("{y},{x}", True),
        ("[{x}, {y}]", True),
    ],
)
def test_a_point_in_one_column(load, form, is_said):
    written = [form.format(x=x, y=y, w=-x) for x, y in TOWN[XY].to_numpy()]
    content = csv(TOWN.drop(columns=XY).assign(where=written))
    study = load(content)
    for found in (study, reopened(study), load(content, x="where")):
        assert_same_events(found, CLEAN)
        assert list(found.marks) == ["id"]
    assert ["other way round" in notice for notice in notices(study)] == [True] * is_said


def test_the_order_of_a_point_can_be_turned_and_an_address_alone_is_no_place(load):
    written = [f"({x}, {y})" for x, y in TOWN[XY].to_numpy()]
    content = csv(TOWN.drop(columns=XY).assign(spot=written))
    assert_same_events(load(content, x="spot (1st)", y="spot (2nd)"), CLEAN)
    assert_same_events(load(content.replace("spot", "lon_lat")), CLEAN)
    lacking = csv(TOWN.drop(columns=XY).assign(spot=["12 Mill Lane"] * 20 + written[20:]))
    assert notices(load(lacking, x="spot (1st)", y="spot (2nd)"))[0] == "20 rows left out: no coordinates."


def test_every_command_starts_with_what_was_read(tmp_path, capsys):
    path = tmp_path / "cases.csv"
    path.write_text(csv(by_day(VICTIMS)))
    words = [
        "test",
        str(path),
        "--tests",
        "knox",
        "--one-per",
        "id",
        "--leave-out",
        "stray-dates",
        "--where",
        "age>9",
    ]
    first, last = TOWN["date"].dt.strftime("%F").iloc[[0, -1]]
    assert main(words) == 0
    assert capsys.readouterr().out.splitlines()[0] == (
        f"Read 107 rows: 80 kept, 27 left out. Time from 'date', {first} to {last}. "
        "Place from 'longitude' and 'latitude', across 8.3 × 8.4 km."
    )
    assert main([*words, "--json"]) == 0
    read = json.loads(capsys.readouterr().out)["read"]
    assert read["columns"] == {"x": "longitude", "y": "latitude", "time": ["date"]}
    assert (read["first"], read["last"], read["rows_kept"], read["rows_left_out"]) == (first, last, 80, 27)
    assert read["extent"]["x"] == [TOWN["longitude"].min(), TOWN["longitude"].max()]


def test_a_private_study_gives_no_events_time_or_place(study):
    private = study("[privacy]\naggregate_only = true", events=csv(TOWN))
    assert private.read_line.endswith(
        "Time from 'date', about 2022-02 to 2022-09. Place from 'longitude' and 'latitude', across about 9 × 9 km."
    )
    assert private.read_facts["extent"]["x"] is None
