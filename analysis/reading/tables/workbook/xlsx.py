"""Excel's present format, through openpyxl."""

import io
import posixpath
import re
import warnings
from collections.abc import Iterator
from functools import partial
from typing import Any
from xml.etree import ElementTree

from analysis.files.archives import File, members, unpack
from analysis.reading.tables.table import Request, Table
from analysis.reading.tables.workbook.sheet import Layout, Merged, Worksheet, read_sheet, reading, value_text

_MERGED = re.compile(rb'mergeCell\s+ref="([A-Z]+)(\d+):[A-Z]+(\d+)"')
_HIDDEN_ROW = re.compile(rb'row(\s[^<>]*\bhidden="(?:1|true)"[^<>]*)>')
_FORMULA = re.compile(
    rb"<(?:\w+:)?c(?P<attributes>\s[^<>]*)>\s*<(?:\w+:)?f\b[^<>]*?(?:/>|>[^<]*</(?:\w+:)?f>)"
    rb"\s*(?:<(?:\w+:)?v>(?P<result>[^<]*))?"
)


def is_xlsx(file: File) -> bool:
    return file.is_zip and _book_part(file) is not None


def _book_part(file: File) -> str | None:
    return next((name for name in members(file) if re.fullmatch(r"xl/workbook\w*\.xml", name)), None)


def read_xlsx(file: File, request: Request) -> Table:
    import openpyxl

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # About styles, which we do not read.
        with reading(file.name):
            book = openpyxl.load_workbook(
                io.BytesIO(file.data), read_only=True, data_only=True, keep_links=False
            )
        sheets = [
            Worksheet(
                sheet.title,
                is_visible=sheet.sheet_state == "visible",
                rows=partial(_rows, sheet),
                layout=partial(_layout, file, sheet.title),
            )
            for sheet in book.worksheets
        ]
        return read_sheet(sheets, file.name, request)


def _rows(sheet: Any) -> Iterator[list[str]]:
    sheet.reset_dimensions()  # Some programs record too small a range, which would cut rows off.
    for row in sheet.iter_rows():
        yield ["" if cell.value is None else value_text(cell.value, cell.number_format) for cell in row]


def _layout(file: File, title: str) -> Layout:
    """From the sheet's XML. openpyxl knows these only after it has built every cell, with no bound on memory."""
    from openpyxl.utils import column_index_from_string, coordinate_to_tuple

    book_part = str(_book_part(file))
    book = ElementTree.fromstring(unpack(file, book_part).data)
    xml = unpack(file, _sheet_part(file, book_part, book, title)).data
    merged = [
        Merged(column_index_from_string(column.decode()), int(first), int(last))
        for column, first, last in _MERGED.findall(xml)
    ]
    hidden = [int(number) for row in _HIDDEN_ROW.findall(xml) for number in re.findall(rb'\br="(\d+)"', row)]

    # An empty result is a true one only if it is typed as text.
    formulas = _FORMULA.findall(xml)
    lacking = [attributes for attributes, result in formulas if not result and b't="str"' not in attributes]
    # Some libraries store 0 for every formula, and ask the next program to recalculate.
    recalculates = any(part.get("fullCalcOnLoad") in ("1", "true") for part in book.iterfind("{*}calcPr"))
    if recalculates and all(result == b"0" for _, result in formulas):
        lacking = [attributes for attributes, _ in formulas]
    cells = (cell for attributes in lacking for cell in re.findall(rb'\br="([A-Z]+\d+)"', attributes))
    return Layout(merged, hidden, [coordinate_to_tuple(cell.decode()) for cell in cells])


def _sheet_part(file: File, book_part: str, book: ElementTree.Element, title: str) -> str:
    """The name in the zip of the sheet with this title."""
    sheet = next(sheet for sheet in book.iterfind(".//{*}sheet") if sheet.get("name") == title)
    link = next(value for name, value in sheet.items() if name.endswith("}id"))
    links = ElementTree.fromstring(unpack(file, f"xl/_rels/{posixpath.basename(book_part)}.rels").data)
    target = next(one.attrib["Target"] for one in links if one.get("Id") == link)
    return posixpath.normpath(posixpath.join("xl", target)).lstrip("/")
