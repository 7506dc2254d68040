"""Workbooks, statistical and GIS files, zips of tables and broken characters, against their libraries' habits."""

import bz2
import datetime as dt
import gzip
import io
import sqlite3
import struct
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pyogrio.raw
import pytest
import shapefile
import xlwt
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from analysis import load_study
from analysis.errors import ClosePairsError, Question
from analysis.files.archives import File
from analysis.files.limits import LIMITS
from analysis.model.design import _categories
from analysis.reading.areas.map_layers import read_layer
from analysis.reading.tables.readers import read_table
from analysis.study.subgroups import select
from tests.reading.samples import (
    as_layer,
    assert_same_events,
    by_day,
    csv,
    notices,
    points,
    saved,
    town,
    zipped,
)

TOWN = by_day(town(40)).assign(kind=["Zürich", "Genève"] * 20)
CLEAN = load_study(TOWN)
ROWS = [list(TOWN), *([k, x, y, date.date(), kind] for k, x, y, date, kind in TOWN.itertuples(index=False))]


def xlsx(rows, merged=(), hidden=(), in_1904=False, hidden_sheet=False):
    book = openpyxl.Workbook()
    if in_1904:
        book.epoch = CALENDAR_MAC_1904
    sheet = book.active
    sheet.title = "Cases"
    for row in rows:
        sheet.append(row)
    for column, first, last in merged:
        sheet.merge_cells(start_row=first, end_row=last, start_column=column, end_column=column)
    for row in hidden:
        sheet.row_dimensions[row].hidden = True
    if hidden_sheet:
        old = book.create_sheet("Old", 0)
        old.sheet_state = "hidden"
        book.active = 1
        for row in rows[:9]:
            old.append(row)
    return saved(book.save)


def xls(rows, merged=(), hidden=(), in_1904=False, hidden_sheet=False):
    book = xlwt.Workbook()
    book.dates_1904 = in_1904
    styles = {dt.date: xlwt.easyxf(num_format_str="DD.MM.YYYY")}
    for title, own in ([("Old", rows[:9])] if hidden_sheet else []) + [("Cases", rows)]:
        sheet = book.add_sheet(title, cell_overwrite_ok=True)
        sheet.visibility = int(title == "Old")
        for r, row in enumerate(own):
            for c, value in enumerate(row):
                sheet.write(r, c, value, styles.get(type(value), xlwt.Style.default_style))
    for column, first, last in merged:
        sheet.merge(first - 1, last - 1, column - 1, column - 1)
    for row in hidden:
        sheet.row(row - 1).hidden = True
    return saved(book.save)


def ods(rows, merged=(), hidden=(), in_1904=False, hidden_sheet=False, last_row=""):
    """It stores dates as text, so that the 1904 system changes nothing."""
    spans = {(first, column): last - first + 1 for column, first, last in merged}

    def cell(value, place):
        span = f'table:number-rows-spanned="{spans[place]}" ' if place in spans else ""
        if value is None:
            return "<table:covered-table-cell/>"
        if isinstance(value, dt.date):
            return f'<table:table-cell {span}office:value-type="date" office:date-value="{value}"/>'
        if not isinstance(value, str):
            return f'<table:table-cell office:value-type="float" office:value="{value}"/>'
        if value.startswith("="):
            return f'<table:table-cell table:formula="of:{value}"/>'
        return (
            f'<table:table-cell {span}office:value-type="string"><text:p>{value}</text:p></table:table-cell>'
        )

    def table(title, own):
        lines = (
            f'<table:table-row table:visibility="{"filter" if r in hidden else "visible"}">'
            + "".join(cell(value, (r, c)) for c, value in enumerate(row, 1))
            + '<table:table-cell table:number-columns-repeated="16000"/></table:table-row>'
            for r, row in enumerate(own, 1)
        )
        return f'<table:table table:name="{title}" table:style-name="{title}">{"".join(lines)}{last_row}</table:table>'

    names = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text", "style")
    )
    content = (
        f'<office:document-content {names}><office:automatic-styles><style:style style:name="Old" style:family="table">'
        '<style:table-properties table:display="false"/></style:style></office:automatic-styles><office:body>'
        f"<office:spreadsheet>{table('Old', rows[:9]) * hidden_sheet}{table('Cases', rows)}</office:spreadsheet>"
        "</office:body></office:document-content>"
    )
    mimetype = "application/vnd.oasis.opendocument.spreadsheet"
    return zipped({"mimetype": mimetype, "META-INF/manifest.xml": "<manifest/>", "content.xml": content})


WORKBOOKS = pytest.mark.parametrize("write", [xlsx, xls, ods])


@WORKBOOKS
@pytest.mark.parametrize("in_1904", [False, True])
def test_workbooks(load, write, in_1904):
    study = load(write(ROWS, in_1904=in_1904))
    assert_same_events(study, CLEAN)
    assert study.marks.equals(CLEAN.marks) and notices(study) == []


@WORKBOOKS
def test_a_merged_cell_gives_its_value_to_each_row(load, write):
    rows = [row.copy() for row in ROWS]
    rows[5][3] = rows[6][3] = None
    study = load(write(rows, merged=[(4, 5, 7)]))
    assert_same_events(
        study, load_study(TOWN.assign(date=TOWN["date"].mask(TOWN["id"].isin([5, 6]), TOWN["date"][3])))
    )
    assert "2 rows" in notices(study)[0]


@WORKBOOKS
def test_hidden_rows_are_read_and_hidden_sheets_are_not(load, write):
    book = write(ROWS, hidden=[3, 4, 20], hidden_sheet=True)
    study = load(book)
    (notice,) = notices(study)
    assert study.n == 40 and "Old" in notice and study.recorded["events"]["sheet"] == "Cases"
    assert load(book, sheet="old").n == 8


@pytest.mark.parametrize("write", [xlsx, ods])
def test_a_formula_with_no_stored_value_is_empty(load, write):
    study = load(write([*ROWS[:31], *([*row[:3], "=1+2", row[4]] for row in ROWS[31:])]))
    assert study.n == 30 and notices(study)[0].startswith("10 rows left out: no time.")


@WORKBOOKS
def test_a_table_away_from_the_corner_keeps_its_row_numbers_and_merged_cells(write):
    rows = [[""], [""], *(["", "", *row] for row in ROWS)]
    rows[5][6] = None
    kinds = read_table(File("a", write(rows, merged=[(7, 5, 6)]))).frame["kind"]
    assert kinds.loc[4:7].tolist() == ["Zürich", "Genève", "Genève", "Genève"]


def test_a_line_end_splits_no_category(load):
    kinds = ["a\nb", "a_x000D_\nb", "c", "c_x000D_"] * 10
    book = xlsx([ROWS[0], *([*row[:4], kind] for row, kind in zip(ROWS[1:], kinds, strict=True))])
    assert set(load(book).marks["kind"]) == {"a\nb", "c"}


def test_a_midnight_among_clock_times_begins_its_day(load):
    frame = town(40)
    frame.loc[5, "date"] = frame["date"][5].normalize()
    assert_same_events(
        load(xlsx([list(frame), *map(list, frame.itertuples(index=False))])), load_study(frame)
    )


def test_one_far_cell_of_an_xlsx_is_refused_before_memory_is_set_aside(load):
    book = openpyxl.load_workbook(io.BytesIO(xlsx(ROWS)))
    book.active["XFD1048576"] = 1
    with pytest.raises(ClosePairsError, match="over the limit of 100,000,000 cells"):
        load(saved(book.save))


@WORKBOOKS
@pytest.mark.parametrize(("limit", "most"), [("rows", 39), ("columns", 4), ("cells", 150)])
def test_workbooks_keep_to_the_limits(load, monkeypatch, write, limit, most):
    monkeypatch.setitem(LIMITS, limit, most)
    with pytest.raises(ClosePairsError, match=f"over the limit of {most} {limit}"):
        load(write(ROWS))


def test_an_ods_that_repeats_a_cell_without_end_is_refused(load):
    cell = (
        '<table:table-cell table:number-columns-repeated="900" office:value-type="float" office:value="1"/>'
    )
    with pytest.raises(ClosePairsError, match="over the limit"):
        load(
            ods(
                ROWS,
                last_row=f'<table:table-row table:number-rows-repeated="999999">{cell}</table:table-row>',
            )
        )


@pytest.mark.parametrize("version", [114, 117, 118])
def test_stata(load, version):
    frame = TOWN.astype({"kind": "category"})
    study = load(
        saved(lambda f: frame.to_stata(f, write_index=False, version=version, convert_dates={"date": "td"}))
    )
    assert_same_events(study, CLEAN)
    assert study.marks.equals(CLEAN.marks)


@pytest.mark.parametrize(
    ("form", "number", "expected"),
    [
        ("%-td", 21915, "2020-01-01"),
        ("%-tdD_m_Y", 21915, "2020-01-01"),
        ("%-d", 21915, "2020-01-01"),
        ("%-tm", 720, "2020-01-01"),
        ("%-tq", 241, "2020-04-01"),
        ("%-tw", 60 * 52 + 1, "2020-01-08"),
        ("%-tc", 21915 * 86_400_000 + 1000, "2020-01-01 00:00:01"),
        ("%tC", 21915 * 86_400_000 + 27_000, "2020-01-01"),  # after 27 leap seconds
        ("%-tC", 14610 * 86_400_000 + 23_000, "2000-01-01 00:00:01"),  # after 22
    ],
)
def test_statas_other_formats_of_dates(form, number, expected):
    plain = saved(lambda f: pd.DataFrame({"onset": [number, np.nan]}).to_stata(f, write_index=False))
    table = read_table(File("a.dta", plain.replace(b"%10.0g\0\0\0\0", form.encode().ljust(10, b"\0"))))
    assert table.text()["onset"].fillna("").tolist() == [expected, ""]


def shapefile_parts(words, encoding, size=40):
    parts = {end: io.BytesIO() for end in ("shp", "shx", "dbf")}
    with shapefile.Writer(**parts, encoding="latin-1") as writer:
        for field in (
            ("longitude", "N", 12, 6),
            ("latitude", "N", 12, 6),
            ("date", "D"),
            ("kind", "C", size),
        ):
            writer.field(*field)
        for (_, x, y, date, _), word in zip(ROWS[1:], words * 20, strict=True):
            writer.point(x, y)
            writer.record(x, y, date, word.encode(encoding)[:size].decode("latin-1"))
    return {f"cases.{end}": part.getvalue() for end, part in parts.items()}


@pytest.mark.parametrize(
    ("words", "encoding", "cpg"),
    [
        (["Москва", "Тверь"], "cp1251", "1251"),
        (["Łódź", "Kraków"], "cp1250", "ANSI 1250\r\n"),
        (["Łódź", "Kraków"], "iso8859-2", "88592"),
        (["臺北市", "高雄市"], "big5", "Big5"),
        (["Zürich", "東京"], "utf-8", "UTF-8"),
        (["Zürich", "東京"], "utf-8", None),
        (["Zürich", "Genève"], "cp1252", "UTF-8"),
    ],
)
def test_dbase_tables_and_shapefiles_follow_their_cpg(load, tmp_path, words, encoding, cpg):
    parts = shapefile_parts(words, encoding) | ({"cases.cpg": cpg.encode()} if cpg else {})
    if cpg:
        (tmp_path / "cases.cpg").write_text(cpg)
    for study in (load(parts["cases.dbf"], "cases.dbf"), load(zipped(parts), crs=4326)):
        assert_same_events(study, CLEAN)
        assert set(study.marks["kind"]) == set(words)


def test_a_letter_cut_by_a_fields_width_and_an_encoding_that_is_given(load):
    parts = shapefile_parts(["東京都", "Köln"], "utf-8", size=7)
    assert "--encoding" in notices(load(zipped(parts), crs=4326))[0]
    stated = load(zipped(parts | {"cases.cpg": "UTF-8"}), crs=4326)
    assert set(stated.marks["kind"]) == {"東京\ufffd", "Köln"}
    greek = zipped(shapefile_parts(["Αθήνα", "Πάτρα"], "cp737") | {"cases.cpg": "1252"})
    assert set(load(greek, crs=4326, encoding="cp737").marks["kind"]) == {"Αθήνα", "Πάτρα"}


def test_a_dbase_table_that_is_cut_short_is_refused_and_deleted_rows_are_skipped(load):
    dbf = shapefile_parts(["a", "b"], "ascii")["cases.dbf"]
    with pytest.raises(ClosePairsError, match="damaged"):
        load(dbf[:-200], "cases.dbf")
    start = int.from_bytes(dbf[8:10], "little")
    assert load(dbf[:start] + b"*" + dbf[start + 1 :], "cases.dbf").n == 39


def satscan(ends):
    cases = "".join(f"p{k} 1 {end}\n" for k, end in enumerate(ends))
    places = "".join(f"p{k} {y} {x}\n" for k, (_, x, y, *_) in enumerate(ROWS[1:]))
    return zipped({"a.cas": cases, "a.geo": places})


def test_a_case_files_third_column_may_be_a_category(load):
    assert load(satscan(range(1, 200, 5)), "a.zip").duration == 196
    with pytest.raises(Question, match="3 distinct numbers") as asked:
        load(satscan(k % 3 + 1 for k in range(40)), "a.zip")
    (days,) = asked.value.replies
    assert load(satscan(k % 3 + 1 for k in range(40)), "a.zip", **days.keys).duration == 3

    dated = satscan(f"{k + 20} {date:%Y/%m/%d}" for k, date in enumerate(TOWN["date"]))
    with pytest.raises(Question) as asked:
        load(dated, "a.zip")
    assert_same_events(load(dated, "a.zip", **asked.value.replies[0].keys), CLEAN)


def test_format_1_reads_that_column_as_days(load):
    toml = 'format = 1\n[events]\nfile = "a.cas"\nplaces = "a.geo"'
    study = io.BytesIO(satscan(k % 3 + 1 for k in range(40)))
    with zipfile.ZipFile(study, "a") as archive:
        archive.writestr("study.toml", toml)
    assert load(study.getvalue(), "a.zip").duration == 3


def test_a_curved_window(tmp_path):
    circle = struct.pack("<BIIBII6d", 1, 10, 1, 1, 8, 3, 0, 0, 2, 0, 0, 0)  # a CurvePolygon of radius 1
    path = tmp_path / "window.gpkg"
    pyogrio.raw.write(path, np.array([circle], object), [], [], geometry_type="Unknown", crs="EPSG:2056")
    (shape,) = read_layer(File(path.name, path.read_bytes())).shapes
    assert shape.area == pytest.approx(np.pi, rel=2e-3)


def test_times_in_gis_files_keep_their_offsets(load, tmp_path):
    frame = points(TOWN[:3].assign(date=pd.Timestamp("2024-01-01 10:00")))
    written = [
        "2024-03-30T23:30:00.000-05:00",
        "2024-03-31T01:30:00.000-04:00",
        "2024-03-31T20:00:00.000-04:00",
    ]
    path = tmp_path / "cases.gpkg"
    frame.to_file(path, SPATIAL_INDEX="NO")
    with sqlite3.connect(path) as database:
        database.executemany("UPDATE cases SET date = ? WHERE id = ?", zip(written, (1, 2, 3), strict=True))
    database.close()
    for study in (load_study(path), load(as_layer(frame.assign(date=written), ".geojson"))):
        assert (study.t * 24).round(6).tolist() == [0, 1, 19.5]
        assert study.read.last == "2024-03-31 20:00"


MONTHLY = {
    f"{month}/{month}-street.csv": csv(rows) for month, rows in TOWN.groupby(TOWN["date"].dt.strftime("%m"))
}
README = "Cases, by month, for 2022.\nAsk us, if in doubt, at the office.\n"


@pytest.mark.parametrize(
    "files",
    [
        MONTHLY,
        MONTHLY
        | {"README.txt": README, "about the data.txt": README, "Guide.pdf": "%PDF", "12.csv": csv(TOWN[:0])},
        {"a.csv": csv(TOWN[:9]), "b.csv": csv(TOWN[9:].iloc[:, ::-1].rename(columns=str.upper), sep=";")},
        {"a.xlsx": xlsx(ROWS[:10]), "b.csv.gz": gzip.compress(csv(TOWN[9:]).encode())},
        {"readme.md": README, "data/cases.geojson": as_layer(points(TOWN), ".geojson")},
    ],
    ids=["months", "with documents", "columns in any order", "mixed formats", "a layer"],
)
def test_a_zip_of_tables(load, files):
    study = load(zipped(files))
    assert_same_events(study, CLEAN)
    assert study.marks.equals(CLEAN.marks)


def test_a_zip_of_unlike_tables_asks_which(load):
    outcomes = {name.replace("street", "outcomes"): csv(TOWN[["id", "date", "kind"]]) for name in MONTHLY}
    with pytest.raises(ClosePairsError, match=r"\*-outcomes.csv, \*-street.csv.*sheet="):
        load(zipped(MONTHLY | outcomes))
    assert_same_events(load(zipped(MONTHLY | outcomes), sheet="*-street.csv"), CLEAN)
    with pytest.raises(ClosePairsError, match=r"bad\.csv .*quote"):
        load(zipped(MONTHLY | {"bad.csv": csv(TOWN) + '1,2,3,4,"open\n'}))


@pytest.mark.parametrize(
    ("separator", "ending", "only_some"), [(",", "", False), (";", "", False), (",", ";;", True)]
)
def test_rows_wrapped_in_quotes(load, separator, ending, only_some):
    frame = TOWN.assign(kind=[f'a{separator} "b"', "c"] * 20)
    lines = csv(frame, sep=separator).splitlines()
    wrapped = [
        line if only_some and '"' not in line else '"' + line.replace('"', '""') + '"' for line in lines
    ]
    study = load("".join(f"{line}{ending}\r\n" for line in wrapped))
    assert_same_events(study, CLEAN)
    assert study.marks.equals(load_study(frame).marks)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ('<?xml version="1.0"?>\n<!-- x --><kml xmlns="k">', "KML.*ogr2ogr"),
        (zipped({"doc.kml": "<kml/>"}), "KMZ"),
        (gzip.compress(b"RDX3\nX\n\0\0\0\x03"), "R data.*write.csv"),
        (gzip.compress(b"X\n\0\0\0\x03\0\x04"), "R data"),
        (bz2.compress(b"RDX3\n"), "R data"),
        (b"$FL2@(#) IBM SPSS", "SPSS.*export"),
        (b"\0" * 12 + b"\xc2\xea\x81\x60\xb3", "SAS.*PROC EXPORT"),
        (b"HEADER RECORD*******LIBRARY HEADER", "SAS"),
        (zipped({"README": README, "cases.sav": b"$FL2"}), "SPSS"),
        (zipped({"[Content_Types].xml": "", "word/document.xml": ""}), "text document"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 20 else "",
)
def test_other_formats_are_named_with_a_way_out(load, content, words):
    with pytest.raises(ClosePairsError, match=words):
        load(content)


def test_only_the_user_may_name_a_network_path(load, study, tmp_path):
    """Two slashes begin a network path on Windows, and a local one elsewhere."""
    load(csv(TOWN))
    if tmp_path.anchor == "/":
        assert load_study(f"/{tmp_path}/events.csv").n == 40
    for name in (r"\\server\share\w.geojson", "//server/share/w.geojson", r"\??\UNC\server\w.geojson"):
        for toml in (f"[window]\nfile = '{name}'", f"places = '{name}'"):
            with pytest.raises(ClosePairsError, match="not a local file"):
                study(toml)


def test_long_codes_stay_apart_as_categories():
    tracts = pd.Series([17031010100.0, 17031010201.0, 2.5, 17031010100.0])
    assert list(_categories(tracts).categories) == ["2.5", "17031010100", "17031010201"]


def test_a_weekend_that_moved(study):
    calendar = study(
        '[calendar]\nholidays = "AE"\n[period]\nstart = 2021-12-13\nend = 2022-12-31', events=csv(TOWN)
    ).calendar
    weekend = calendar.covariates["weekend"].tolist()
    assert (weekend[:7], weekend[28:35]) == ([0, 0, 0, 0, 1, 1, 0], [0, 0, 0, 0, 0, 1, 1])


def test_conditions_ignore_letter_case_unless_it_tells_values_apart():
    assert select(CLEAN, ["KIND=ZÜRICH"]).n == 20
    mixed = load_study(TOWN.assign(kind=["ab", "AB", "AB", "c, D"] * 10))
    assert [select(mixed, [f"kind={value}"]).n for value in ("ab", "AB", "C, d")] == [10, 20, 10]
    with pytest.raises(ClosePairsError, match="differ only in letter case"):
        select(mixed, ["kind=Ab"])
