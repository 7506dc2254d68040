"""Characters that XML forbids, and letters that Matplotlib's font lacks."""

import io
import re
from dataclasses import replace
from xml.etree import ElementTree

import pandas as pd
import pytest
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.t2CharStringPen import T2CharStringPen
from fontTools.pens.ttGlyphPen import TTGlyphPen
from matplotlib import font_manager
from matplotlib.image import imread

from analysis import load_study
from analysis.files.xlsx import to_workbook
from dashboard.charts.journal import fonts
from dashboard.charts.journal.canvas import Drawing, house_style, new_figure, wrapped
from dashboard.export.figure_files import figure_set
from dashboard.text.downloads import unwatched
from tests.export.towns import DOLLARS, book_of, events, findings_for, unzipped, written

FORBIDDEN = "\x01\x0b\x1b\ufffe\uffff"


def drawing_of(label):
    with house_style():
        figure = new_figure(85, 30)
        figure.add_subplot().set_yticks([0.5], [label])
    return Drawing(figure, "")


def test_a_layers_workbook_opens_whatever_its_cells_hold():
    text = f"a\0{FORBIDDEN}\udcfc\t\x85😀"
    content = to_workbook({"events": pd.DataFrame([[text]], columns=pd.Index([text], object), dtype=object)})
    assert list(book_of(content).active.values) == [("a" + 7 * "\ufffd" + "\t\x85😀",)] * 2


def test_the_workbook_and_every_figure_open_whatever_the_file_holds():
    table = events().replace(DOLLARS, f"a{FORBIDDEN}b").rename(columns={"kind": f"k{FORBIDDEN}d"})
    findings = findings_for(replace(load_study(table, unit="m"), title=f"t{FORBIDDEN}\udcfc"))
    files = unzipped(written("workbook", findings))
    assert any("a\ufffd".encode() in content for content in files.values())
    files |= figure_set(findings, (), unwatched, ["svg"], [1]).files
    files["label.svg"] = drawing_of(f"a{FORBIDDEN}").saved("svg")
    assert "groups-85mm.svg" in files
    for name, content in files.items():
        if name.endswith((".xml", ".svg")):
            ElementTree.fromstring(content)


@pytest.fixture
def install(tmp_path, monkeypatch):
    """On a system with no fonts, add one in which each of some letters is a black square."""
    installed = []
    monkeypatch.setattr(font_manager, "findSystemFonts", lambda: installed)
    monkeypatch.setattr(font_manager.fontManager, "ttflist", list(font_manager.fontManager.ttflist))

    def install(family, letters, is_truetype=True):
        blank, pen = (TTGlyphPen(None) if is_truetype else T2CharStringPen(1000, None) for _ in range(2))
        pen.moveTo((0, 0))
        for corner in ((0, 900), (900, 900), (900, 0)):
            pen.lineTo(corner)
        pen.closePath()
        font = FontBuilder(1000, isTTF=is_truetype)
        font.setupGlyphOrder([".notdef", "square"])
        font.setupCharacterMap(dict.fromkeys(map(ord, letters), "square"))
        if is_truetype:
            font.setupGlyf({".notdef": blank.glyph(), "square": pen.glyph()})
        else:
            font.setupCFF("Toy", {}, {".notdef": blank.getCharString(), "square": pen.getCharString()}, {})
        font.setupHorizontalMetrics({".notdef": (1000, 0), "square": (1000, 0)})
        font.setupHorizontalHeader(ascent=900, descent=-100)
        font.setupNameTable({"familyName": family, "styleName": "Regular", "psName": family.replace(" ", "")})
        font.setupOS2()
        font.setupPost()
        font.save(tmp_path / f"{family}.ttf")
        installed.append(str(tmp_path / f"{family}.ttf"))
        fonts._search.cache_clear()

    fonts._search.cache_clear()
    yield install
    fonts._search.cache_clear()


def test_a_figure_takes_each_script_from_a_font_of_the_system(install):
    def ink(drawing):
        return (imread(io.BytesIO(drawing.saved("png")))[..., 0] < 0.1).sum()

    install("Last Resort", "東京क")
    boxes = drawing_of("A 東京 क")
    assert boxes.lacks_letters
    without = ink(boxes)
    install("Toy Chinese", "東京")
    install("Toy Hindi", "क")
    drawing = drawing_of("A 東京 क")
    square_pixels = (0.9 * 7 / 72 * 300) ** 2
    assert not drawing.lacks_letters and ink(drawing) > without + square_pixels
    embedded = set(re.findall(rb"/BaseFont /\w+\+(\w+)", drawing.saved("pdf")))
    assert embedded == {b"DejaVuSans", b"ToyChinese", b"ToyHindi"}
    assert b"'Toy Chinese'" in drawing.saved("svg")


def test_a_font_with_postscript_outlines_and_no_bold_face_gives_a_valid_pdf_in_silence(install, caplog):
    install("Toy Korean", "서울", is_truetype=False)
    drawing = drawing_of("서울")
    drawing.figure.suptitle("서울", fontweight="bold")
    pdf = drawing.saved("pdf")
    assert not drawing.lacks_letters and b"/Type3" in pdf and b"/FontFile2" not in pdf and not caplog.text


def test_a_caption_says_if_no_font_has_a_letter(searched, install):
    town = findings_for(
        replace(searched.whole, marks=searched.whole.marks.replace(DOLLARS, "東京")), parts=[]
    )

    def says_so(findings):
        return b"No font" in figure_set(findings, ["timeline"], unwatched, ["svg"], [1]).files["captions.txt"]

    assert says_so(town) and not says_so(searched)
    install("Toy Chinese", "東京")
    assert not says_so(town)


def test_wide_letters_take_shorter_lines():
    assert wrapped("東" * 20, 25).split() == ["東" * 10] * 2
