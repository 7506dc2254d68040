"""OpenDocument spreadsheets, through calamine."""

import io
from collections.abc import Iterator
from functools import partial
from typing import Any
from xml.etree import ElementTree

from analysis.files.archives import File, members, unpack
from analysis.files.limits import check_table_size
from analysis.reading.tables.table import Request, Table
from analysis.reading.tables.workbook.sheet import Layout, Merged, Worksheet, read_sheet, reading, value_text

_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_VALUE_TYPE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}value-type"


def is_ods(file: File) -> bool:
    return (
        file.is_zip and "mimetype" in members(file) and b"spreadsheet" in unpack(file, "mimetype").data[:100]
    )


def read_ods(file: File, request: Request) -> Table:
    import python_calamine

    with reading(file.name):
        layouts = _layouts(file)  # first, as it checks the size
        book = python_calamine.CalamineWorkbook.from_filelike(io.BytesIO(file.data))
    sheets = [
        Worksheet(
            about.name,
            is_visible=about.visible == python_calamine.SheetVisibleEnum.Visible,
            rows=partial(_rows, book, about.name),
            layout=partial(layouts.__getitem__, about.name),
        )
        for about in book.sheets_metadata
    ]
    return read_sheet(sheets, file.name, request)


def _rows(book: Any, title: str) -> Iterator[list[str]]:
    for row in book.get_sheet_by_name(title).to_python(skip_empty_area=False):
        yield [value_text(value, "") for value in row]


def _layouts(file: File) -> dict[str, Layout]:
    """Each sheet's, from the XML, since calamine gives only values.

    A cell can ask to be repeated any number of times, so the size is checked here too.
    """
    layouts = {}
    merged: list[Merged] = []
    hidden: list[int] = []
    uncomputed: list[tuple[int, int]] = []
    row = 1
    rows_of_earlier_sheets = last_filled_row = width = 0
    for _, element in ElementTree.iterparse(io.BytesIO(unpack(file, "content.xml").data)):
        if element.tag == f"{_TABLE}table-row":
            repeats = int(element.get(f"{_TABLE}number-rows-repeated", 1))
            for column, last_column, cell in _filled_cells(element):
                last_filled_row = row + repeats - 1
                width = max(width, last_column)
                check_table_size(file.name, rows_of_earlier_sheets + last_filled_row, width)
                if spanned := cell.get(f"{_TABLE}number-rows-spanned"):
                    merged.append(Merged(column, row, row + int(spanned) - 1))
                if _VALUE_TYPE not in cell.attrib and not len(cell):
                    uncomputed.append((row, column))
            if last_filled_row >= row and element.get(f"{_TABLE}visibility", "visible") != "visible":
                hidden += range(row, row + repeats)
            row += repeats
            element.clear()
        elif element.tag == f"{_TABLE}table":
            layouts[element.attrib[f"{_TABLE}name"]] = Layout(merged, hidden, uncomputed)
            merged, hidden, uncomputed = [], [], []
            rows_of_earlier_sheets += last_filled_row
            row = 1
            last_filled_row = 0
    return layouts


def _filled_cells(row: ElementTree.Element) -> Iterator[tuple[int, int, ElementTree.Element]]:
    """The cells with a value or a formula, each with its first and last column."""
    column = 1
    for cell in row:
        repeats = int(cell.get(f"{_TABLE}number-columns-repeated", 1))
        if len(cell) or any(name.endswith(("value", "value-type", "}formula")) for name in cell.attrib):
            yield column, column + repeats - 1, cell
        column += repeats
