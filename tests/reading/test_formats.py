"""One event file, however it was saved, gives one study or a message that names the cause."""

import csv
import gzip
import io
import unicodedata

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from analysis.errors import ClosePairsError
from analysis.files.archives import File
from analysis.reading.build import build_study
from analysis.reading.find import open_file
from analysis.reading.tables.readers import read_table
from tests.reading.samples import as_layer, events, points, saved, zipped

EVENTS = events()
CSV = EVENTS.to_csv(index=False, lineterminator="\n")
HEADER, _, BODY = CSV.partition("\n")
DAY = EVENTS["date"].dt


def text(frame=EVENTS, **options):
    return frame.to_csv(index=False, **({"lineterminator": "\n"} | options))


def workbook(sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(list(row))
    return saved(book.save)


def read(content, name="events"):
    return build_study(open_file(File(name, content.encode() if isinstance(content, str) else content)))


ROWS = [EVENTS.columns, *EVENTS.itertuples(index=False)]
DATE_FORMATS = (
    "%d/%m/%Y",
    "%m/%d/%Y",
    "%d.%m.%y",
    "%m/%d/%y",
    "%Y/%m/%d",
    "%Y%m%d",
    "%d %b %Y",
    "%d-%b-%y",
    "%d%b%Y",
)
DATE_FORMATS += ("%A, %B %d, %Y", "%Y年%m月%d日", "%Y-%m-%dT00:00:00Z", "%m/%d/%Y 12:00:00 AM", "%G-W%V-%u")
FORMS = {
    **{
        name: lambda name=name: CSV.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")
    },
    **{
        form: lambda form=form: text(EVENTS.assign(date=[d.strftime(form) for d in EVENTS["date"]]))
        for form in DATE_FORMATS
    },
    "accents apart": lambda: unicodedata.normalize("NFD", CSV),
    "CRLF": lambda: CSV.replace("\n", "\r\n"),
    "CR": lambda: CSV.replace("\n", "\r"),
    "tabs": lambda: text(sep="\t"),
    "bars": lambda: text(sep="|"),
    "spaces": lambda: text(sep=" "),
    "decimal commas": lambda: text(sep=";", decimal=","),
    "quoted decimal commas": lambda: text(decimal=","),
    "all quoted, with spaces": lambda: text(quoting=csv.QUOTE_ALL).replace('","', '", "'),
    "sep line": lambda: "sep=;\n" + text(sep=";"),
    "capitals": lambda: f"{HEADER.upper()}\n{BODY}",
    "title and footer": lambda: (
        f"Cases, by date\nExported,2024-01-05\n\n{CSV}\nTotal,40\nSource: simulated\n"
    ),
    "units row": lambda: f"{HEADER}\n(deg),(deg),,\n{BODY}",
    "group row": lambda: f"Place,Place,Time,\n{CSV}",
    "empty rows": lambda: CSV.replace("\n", "\n\n", 5) + ",,,\n,,,\n",
    "trailing separators": lambda: CSV.replace("\n", ",\n"),
    "header repeated": lambda: text(EVENTS[:20]) + text(EVENTS[20:]),
    "rows and columns reversed": lambda: text(EVENTS.iloc[::-1, ::-1]),
    "compass letters": lambda: text(EVENTS.assign(latitude=EVENTS["latitude"].astype(str) + "° N")),
    "serial numbers": lambda: text(EVENTS.assign(date=(EVENTS["date"] - pd.Timestamp("1899-12-30")).dt.days)),
    "one serial number": lambda: CSV.replace(
        day := f"{EVENTS['date'][0]:%F}", str(pd.Timestamp(day).toordinal() - 693594)
    ),
    "Unix time": lambda: text(EVENTS.assign(date=(EVENTS["date"] - pd.Timestamp(0)).dt.days * 86400)),
    "three columns": lambda: text(
        EVENTS.drop(columns="date").assign(Day=DAY.day, Month=DAY.month_name(), Year=DAY.year)
    ),
    "gzip": lambda: gzip.compress(CSV.encode()),
    "zipped": lambda: zipped({"cases.csv": CSV, "__MACOSX/._cases.csv": "x"}),
    "xlsx": lambda: workbook({"Cases": ROWS}),
    "xlsx with a title and notes": lambda: workbook(
        {"Notes": [["Read me"]], "Cases": [["Cases"], [], *ROWS]}
    ),
    "Parquet": lambda: saved(EVENTS.to_parquet),
    "GeoParquet": lambda: saved(points(EVENTS).to_parquet),
    "GeoJSON": lambda: as_layer(points(EVENTS), ".geojson"),
    "GeoPackage": lambda: as_layer(points(EVENTS), ".gpkg"),
    "shapefile": lambda: as_layer(points(EVENTS.assign(date=DAY.strftime("%F"))), ".shp"),
}


@pytest.fixture(scope="module")
def clean():
    return read(CSV)


def test_the_clean_file(clean):
    assert clean.n == 40
    assert clean.start == EVENTS["date"].min()
    assert list(clean.t) == sorted((EVENTS["date"] - clean.start).dt.days + 1)
    assert set(clean.marks["kind"]) == set(EVENTS["kind"])


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_study(form, clean):
    study = read(FORMS[form]())
    np.testing.assert_array_equal(study.xy, clean.xy)
    np.testing.assert_array_equal(study.t, clean.t)
    assert study.marks.to_numpy().tolist() == clean.marks.to_numpy().tolist()
    assert (study.start, study.duration, study.time_step, study.rows_read) == (
        clean.start,
        clean.duration,
        1,
        40,
    )


def test_no_header(load):
    study = load("350000.5,578000.25,2016-01-01\n351000.5,579000.25,2016-01-03\n", crs="EPSG:26971")
    assert study.xy.tolist() == [[350.0005, 578.00025], [351.0005, 579.00025]]
    assert study.t.tolist() == [1, 3]


def test_a_first_row_with_gaps_is_data_and_not_a_title(load):
    study = load(f"{HEADER}\nNA,,2021-02-03,other\nunknown,unknown,2021-02-03,other\n{BODY}")
    assert (study.rows_read, study.n) == (42, 40)
    assert list(study.exclusions[0].rows.index) == [2, 3]


def test_row_numbers_are_those_of_the_file(load):
    study = load(f"Title\n\n{CSV}\n8.5,47.4\n8.5,,2021-02-03,other\n")
    assert [list(step.rows.index) for step in study.exclusions] == [[46], [45]]


def test_narrow_numbers_are_read_as_they_print(load):
    frame = pd.DataFrame({"x": np.float32([0.1, 25.1]), "y": np.uint8([200, 7]), "day": np.int8([-100, 100])})
    study = load(saved(frame.to_parquet), unit="km")
    assert (study.xy.tolist(), study.t.tolist()) == ([[0.1, 200], [25.1, 7]], [1, 201])


def test_marks_keep_their_text(load):
    study = load("x;y;day;code;care;age\n1,5;2;1;05554;None;0,5\n2,5;3;2;NA;=1+1;12\n", unit="m")
    assert study.marks.fillna("missing").to_numpy().tolist() == [
        ["05554", "None", "0.5"],
        ["missing", "=1+1", "12"],
    ]


def test_a_choice_of_sheets_is_asked_for(load):
    book = workbook({"2020": ROWS[:11], "2021": ROWS})
    with pytest.raises(ClosePairsError, match=r"2020, 2021.*sheet='2020'.*sheet='2021'"):
        load(book)
    assert load(book, sheet="2020").n == 10


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        (HEADER, "no rows of data"),
        (CSV.replace("other", "one, two", 1), r"Row \d+ .* more values"),
        (CSV.replace('"Zürich, Nord"', "Nord").replace("other", '"other', 2), r"Row \d+ .* opens a quote"),
        (CSV + '8.5,47.4,2021-01-01,"open\n', "Row 42 .* opens a quote"),
        (gzip.compress(CSV.encode())[:-20], "damaged"),
        (workbook({"Cases": ROWS})[:-200], "damaged"),
        (saved(EVENTS.to_parquet)[:-9], "Parquet"),
        (b"SQLite format 3\0" + b"x" * 200, "damaged"),
        ('{"type": "FeatureCollection"', "GeoJSON"),
        (b"\xd0\xcf\x11\xe0", "not a readable workbook.*no password"),
        (bytes(range(256)) * 9, "not a table"),
        (text(EVENTS.assign(visit=EVENTS["date"][::-1].array)), "time=.date.*time=.visit"),
        ("a,b,c,date\n1,2,3,2020-01-01\n", "x="),
        ('x,y,date\n"1,234","5,678",2020-01-01\n"1,334","5,679",2020-01-02\n', "decimal="),
        (
            text(EVENTS.assign(date=["2021-01-01", "2021-01-02", "soon", "2021-01-05"] * 10)),
            "'soon' in row 4",
        ),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 30 else "",
)
def test_what_cannot_be_read_is_explained(load, content, message):
    with pytest.raises(ClosePairsError, match=message):
        load(content)


CELL = st.text("ab ,;\t|\"'\né=", max_size=8).map(lambda cell: f"a{cell}z")


@given(
    st.lists(CELL, min_size=3, max_size=12), st.sampled_from(",;\t|"), st.sampled_from([0, 1]), st.booleans()
)
def test_any_text_survives_a_round_trip(cells, separator, quoting, title):
    buffer = io.StringIO("Title\n" * title)
    buffer.seek(0, 2)
    rows = [[k, k + 0.5, cell] for k, cell in enumerate(cells)]
    csv.writer(buffer, delimiter=separator, quoting=quoting).writerows([["x", "y", "note"], *rows])
    assert read_table(File("a.csv", buffer.getvalue().encode())).frame["note"].tolist() == cells


@settings(max_examples=120)
@given(
    st.sampled_from(["CRLF", "decimal commas", "%d/%m/%Y", "three columns", "GeoJSON", "Parquet"]), st.data()
)
def test_a_damaged_file_never_gives_a_traceback(form, data):
    content = SMALL[form]
    at = data.draw(st.integers(0, len(content)))
    junk = data.draw(st.binary(max_size=3) | st.text('",;\n-.e9[]{}: ', max_size=4).map(str.encode))
    try:
        study = read(content[:at] + junk + content[at + data.draw(st.integers(0, 30)) :])
    except ClosePairsError:
        return
    assert np.isfinite(study.xy).all()
    assert study.n + sum(len(step.rows) for step in study.exclusions) == study.rows_read


SMALL = {
    name: FORMS[name]()
    for name in ("CRLF", "decimal commas", "%d/%m/%Y", "three columns", "GeoJSON", "Parquet")
}
SMALL = {name: content.encode() if isinstance(content, str) else content for name, content in SMALL.items()}
