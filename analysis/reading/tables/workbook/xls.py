"""Excel's format up to 2003, through xlrd."""

import io
from collections.abc import Iterator
from functools import partial
from typing import Any

from analysis.files.archives import File
from analysis.reading.tables.table import Request, Table
from analysis.reading.tables.workbook.sheet import Layout, Merged, Worksheet, read_sheet, reading, value_text


def is_xls(file: File) -> bool:
    """A protected xlsx has the same wrapping, and fails to open."""
    return file.data.startswith(b"\xd0\xcf\x11\xe0")


def read_xls(file: File, request: Request) -> Table:
    import xlrd

    with reading(file.name):
        book = xlrd.open_workbook(
            file_contents=file.data,
            formatting_info=True,
            ragged_rows=True,
            logfile=io.StringIO(),  # or it prints its remarks among our output
        )
    sheets = [
        Worksheet(sheet.name, not sheet.visibility, partial(_rows, book, sheet), partial(_layout, sheet))
        for sheet in book.sheets()
    ]
    return read_sheet(sheets, file.name, request)


def _rows(book: Any, sheet: Any) -> Iterator[list[str]]:
    import xlrd

    def text(cell: Any) -> str:
        if cell.ctype == xlrd.XL_CELL_TEXT:
            return value_text(cell.value, "")
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return str(bool(cell.value))
        if cell.ctype not in (xlrd.XL_CELL_NUMBER, xlrd.XL_CELL_DATE):  # empty, or an error such as #N/A
            return ""
        value = cell.value
        if cell.ctype == xlrd.XL_CELL_DATE and 0 <= value < 1e6:
            moment = xlrd.xldate_as_datetime(value, book.datemode)  # which knows the 1904 system
            value = moment.time() if value < 1 else moment
        number_format = book.format_map.get(book.xf_list[cell.xf_index].format_key)
        return value_text(value, number_format.format_str or "" if number_format else "")

    return (list(map(text, row)) for row in sheet.get_rows())


def _layout(sheet: Any) -> Layout:
    """xlrd counts from 0, and leaves out a range's end."""
    merged = [Merged(left + 1, top + 1, bottom) for top, bottom, left, _ in sheet.merged_cells]
    return Layout(merged, [row + 1 for row, about in sheet.rowinfo_map.items() if about.hidden])
