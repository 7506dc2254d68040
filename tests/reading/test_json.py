"""ArcGIS's JSON and lists of records give the study that their CSV file would."""

import json
import re

import pytest
import shapely

from analysis import load_study
from analysis.errors import ClosePairsError, Question
from analysis.files.archives import File
from analysis.geometry.projection import parse_crs
from analysis.reading.areas.map_layers import read_layer
from tests.reading.samples import assert_same_events, by_day, csv, notices, town

TOWN = by_day(town(40))
CLEAN = load_study(TOWN)
RECORDS = TOWN.assign(date=TOWN["date"].dt.strftime("%Y-%m-%dT00:00:00.000")).to_dict("records")
FIELDS = [{"id": name, "type": "text", "size": 80} for name in TOWN]


def nested(place):
    return [
        {"id": r["id"], "date": r["date"], "location": place(r["longitude"], r["latitude"])} for r in RECORDS
    ]


def socrata(x, y):
    return {"latitude": str(y), "longitude": str(x), "human_address": '{"city": ""}'}


def point(x, y):
    return {"type": "Point", "coordinates": [x, y]}


def lines(values):
    return "".join(f"{json.dumps(value)}\r\n" for value in values)


def arcgis(geometries, **more):
    features = [
        {"attributes": {"OBJECTID": k, "Occurred": date.value // 10**6}, "geometry": geometry}
        for k, (date, geometry) in enumerate(zip(TOWN["date"], geometries, strict=False))
    ]
    fields = [{"name": "Occurred", "type": "esriFieldTypeDate"}]
    return {"spatialReference": {"wkid": 4326}, "fields": fields, "features": features} | more


POINTS = [{"x": r["longitude"], "y": r["latitude"]} for r in RECORDS]
FORMS = {
    "records": json.dumps(RECORDS, indent=2),
    "records in UTF-16": json.dumps(RECORDS).encode("utf-16"),
    "lines": lines(RECORDS),
    "under a key": json.dumps({"error": None, "count": 40, "results": RECORDS}),
    "beside its fields": json.dumps({"success": True, "result": {"fields": FIELDS, "records": RECORDS}}),
    "pandas' table": TOWN.to_json(orient="table", index=False),
    "Socrata's location": json.dumps(nested(socrata)),
    "a location too": json.dumps([r | more for r, more in zip(RECORDS, nested(socrata), strict=True)]),
    "a GeoJSON point": json.dumps(nested(point)),
    "lines of features": lines(
        {"type": "Feature", "geometry": r.pop("location"), "properties": r} for r in nested(point)
    ),
    "ArcGIS": json.dumps(arcgis(POINTS)),
    "a CSV file with brackets": csv(TOWN.rename(columns={"id": "[id]"})),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_study(load, form):
    assert_same_events(load(FORMS[form], "events.json"), CLEAN)


def test_several_lists_are_asked_about(load):
    content = json.dumps({"cases": RECORDS, "controls": RECORDS[:9]})
    with pytest.raises(Question) as asked:
        load(content)
    assert [load(content, **reply.keys).n for reply in asked.value.replies] == [40, 9]


def test_one_page_of_a_longer_answer_and_points_that_are_missing(load):
    study = load(
        json.dumps(arcgis([None, {"x": "NaN", "y": "NaN"}, *POINTS[2:]], exceededTransferLimit=True))
    )
    assert study.n == 38 and "more rows than it sent" in notices(study)[0]


@pytest.mark.parametrize(
    ("system", "name"),
    [
        ({"wkid": 102100, "latestWkid": 3857}, "Pseudo-Mercator"),
        ({"wkid": 102100}, "Mercator"),
        ({"wkid": 102718}, "Long.Island"),
        ({"wkt": parse_crs("EPSG:2056").to_wkt("WKT1_ESRI")}, "LV95"),
    ],
)
def test_arcgis_names_its_coordinate_system(system, name):
    layer = read_layer(File("a.json", json.dumps(arcgis(POINTS, spatialReference=system)).encode()))
    assert re.search(name, parse_crs(layer.crs).name)


def test_arcgis_rings_are_outlines_holes_and_islands():
    lake, island, other = (shapely.box(*box) for box in ((1, 1, 9, 9), (4, 4, 5, 5), (20, 0, 21, 1)))
    land = shapely.box(0, 0, 10, 10)
    rings = [
        list(shape.exterior.coords) for shape in (lake, land.reverse(), other.reverse(), island.reverse())
    ]
    (shape,) = read_layer(File("a.json", json.dumps(arcgis([{"rings": rings}])).encode())).shapes
    assert shape.equals((land - lake) | island | other)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (
            {"type": "Topology", "arcs": [[[0, 0]]], "objects": {"a": {"geometries": [{}]}}},
            "TopoJSON.*ogr2ogr",
        ),
        ({"nbformat": 4, "cells": [{"source": []}]}, "Jupyter notebook"),
        ({"error": {"code": 400, "message": "Invalid query"}}, "server's error message"),
        ({"meta": {"view": {"columns": FIELDS}}, "data": [[1, 2]]}, "rows as arrays"),
        ([[1, 2], [3, 4]], "list of arrays"),
        ([1.5, 2], "list of arrays or values"),
        ({"date": {"0": 1}, "x": {"0": 2}}, "holds no list of records"),
        ([], "is empty"),
        (arcgis([]), "no rows"),
        (arcgis([{"paths": [[[0, 0], [1, 1]]]}]), "lines or curves"),
    ],
)
def test_other_kinds_are_named(load, content, words):
    with pytest.raises(ClosePairsError, match=words):
        load(json.dumps(content))
