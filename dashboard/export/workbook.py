"""One workbook with every table, and a first sheet that says what was run."""

import re
from collections.abc import Callable, Iterator
from datetime import date
from functools import cache, partial
from typing import Any

import pandas as pd
from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Alignment, Font, PatternFill
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.hyperlink import Hyperlink

from analysis.study.study import Study
from analysis.units import is_a_month, is_months_or_years, show_ranges
from analysis.wording import and_list, xml_safe
from dashboard.export.caveats import SIMULATED, caveats, further_caveats
from dashboard.export.choices import REPORT_OPTIONS
from dashboard.export.provenance import applied, export_command, provenance
from dashboard.export.sheets import Sheet, Tables, tables_of
from dashboard.features.material import Material
from dashboard.options import spell_arguments
from dashboard.text.downloads import CELL_CHARACTERS, SHEET_ROWS, Report, sheet_cell, workbook_bytes

FIRST_SHEET = "What was run"
_TITLE_LETTERS = 31
_WIDTHS = (10, 60)
"""The narrowest and the widest column, in letters."""
_FIRST_SHEET_WIDTHS = (26, 110)
_ROWS_MEASURED = 200
_ROWS_PER_STEP = 2_000
_P_HEADING = re.compile(r"(Adjusted )?p\b")
_IS_A_NAME = re.compile(r"Data row|Row in the file|Chain$")
"""Whole numbers that name something, and so take no separator of thousands."""
_AS_GIVEN = re.compile(r"Distance δ|Time τ|True |.*\(day\)$")
_GENERAL = "General"
_BOLD = Font(bold=True)
_LINK = Font(color="0B62A4", underline="single")
_HEADER_FILL = PatternFill("solid", start_color="E9EDF1")
_WRAPPED = Alignment(wrap_text=True, vertical="top", horizontal="left")


def workbook_file(material: Material, report_progress: Report) -> bytes:
    material = material.released("workbook")
    tables = _without_the_too_large(tables_of(material), material)
    return workbook_bytes(partial(_fill, material, tables, report_progress))


def _fill(material: Material, tables: Tables, report_progress: Report, book: Workbook) -> None:
    _write_first_sheet(book.create_sheet(FIRST_SHEET), material, tables)
    total = sum(map(len, tables.made.values()))
    written = 0
    for sheet, table in tables.made.items():
        for rows in _write_table(book.create_sheet(_title(sheet)), table, material.findings.study):
            written += rows
            report_progress(written / total)


def _title(sheet: Sheet) -> str:
    return re.sub(r"[\\/*?:\[\]]", " ", xml_safe(sheet.title))[:_TITLE_LETTERS]


def _without_the_too_large(tables: Tables, material: Material) -> Tables:
    command = export_command(material, "--tables tables")
    too_large = {
        sheet: f"{why} This writes it as {sheet.name}.csv: {command}"
        for sheet, table in tables.made.items()
        if (why := _why_too_large(table))
    }
    fitting = {sheet: table for sheet, table in tables.made.items() if sheet not in too_large}
    return Tables(fitting, tables.not_made | too_large)


def _why_too_large(table: pd.DataFrame) -> str:
    if len(table) > SHEET_ROWS:
        return f"It has {len(table):,} rows, and a sheet takes {SHEET_ROWS:,}."
    texts = (cell for _, cells in table.select_dtypes(exclude="number").items() for cell in cells)
    if any(isinstance(text, str) and len(text) > CELL_CHARACTERS for text in texts):
        return f"One of its cells has more than the {CELL_CHARACTERS:,} characters that a sheet takes."
    return ""


def _what_was_run(material: Material) -> Iterator[tuple[str, object]]:
    findings = material.findings
    study = findings.study
    answer = findings.answer
    yield "Study", study.title
    if study.simulated:
        yield "Origin of data", SIMULATED
    if study.aggregate_only:
        yield "Privacy", "Aggregate only: small counts and tables of single events are withheld."
    yield from ((name, text) for name, text in (("Credit", study.credit), ("Read", study.read_line)) if text)
    yield "Subgroup", and_list(study.where) or "All events"
    yield "Events analysed", study.n
    yield from (("Applied", step) for step in applied(material))
    yield "Ranges", show_ranges(*findings.settings.ranges(study))
    if answer and answer.searched:
        picked = show_ranges(answer.delta_km, answer.tau_days)
        yield "Ranges of the answer", f"{picked}, which a search picked. The chains have these too."
    if answer:
        yield "Answer", f"{answer.title}. {answer.summary}"
    yield "Settings", spell_arguments(findings.settings, REPORT_OPTIONS) or "The defaults"
    yield "Permutations", findings.settings.permutations
    yield from provenance(material, export_command(material, "--workbook tables.xlsx")).items()
    yield "Written on", date.today()


def _write_first_sheet(page: Any, material: Material, tables: Tables) -> None:
    for letter, width in zip("AB", _FIRST_SHEET_WIDTHS, strict=True):
        page.column_dimensions[letter].width = width
    page.sheet_view.showGridLines = False

    def add(name: str, value: object, link: str = "") -> None:
        if isinstance(value, str):
            value = value[:CELL_CHARACTERS]
        label, content = _cell(page, name), _cell(page, value)
        label.font = _LINK if link else _BOLD
        label.alignment = content.alignment = _WRAPPED
        if link:
            label.hyperlink = Hyperlink("", location="'{}'!A1".format(link.replace("'", "''")))
        elif isinstance(value, int):
            content.number_format = "0"
        page.append([label, content])

    def add_heading(*titles: str) -> None:
        page.append([])
        page.append([_header_cell(page, title) for title in titles])

    for name, value in _what_was_run(material):
        add(name, value)
    add_heading("Sheet", "What it holds")
    for sheet in tables.made:
        add(_title(sheet), sheet.about, link=_title(sheet))
    if tables.not_made:
        add_heading("Not in this workbook", "Why")
    for sheet, why in tables.not_made.items():
        add(sheet.title, why)
    add_heading("Caveats", "")
    for caveat in [*caveats(material.findings), *further_caveats(material.findings)]:
        add("", caveat)


def _write_table(page: Any, table: pd.DataFrame, study: Study) -> Iterator[int]:
    """It yields the number of rows after each batch."""
    for at, (heading, cells) in enumerate(table.items(), 1):
        page.column_dimensions[get_column_letter(at)].width = _width(str(heading), cells)
    page.freeze_panes = "B2"
    page.append([_header_cell(page, heading) for heading in table.columns])
    makers = [_cell_maker(page, _format_of(str(heading), cells, study)) for heading, cells in table.items()]
    for first in range(0, len(table), _ROWS_PER_STEP):
        batch = table.iloc[first : first + _ROWS_PER_STEP].astype(object)
        for row in batch.itertuples(index=False):
            page.append([make(value) for make, value in zip(makers, row, strict=True)])
        yield len(batch)


def _content(page: Any, value: object) -> Any:
    return value if isinstance(value, date) and value is not pd.NaT else sheet_cell(page, value)


def _cell(page: Any, value: object) -> Any:
    content = _content(page, value)
    return content if hasattr(content, "data_type") else WriteOnlyCell(page, content)


def _header_cell(page: Any, heading: object) -> Any:
    cell = _cell(page, str(heading))
    cell.font = _BOLD
    cell.fill = _HEADER_FILL
    cell.alignment = Alignment(wrap_text=True, vertical="bottom")
    return cell


def _cell_maker(page: Any, number_format: Callable[[Any], str]) -> Callable[[object], Any]:
    """For one column. A row is written at once, so one cell for each format serves them all, and saves much time."""

    @cache
    def blank(form: str) -> Any:
        cell = WriteOnlyCell(page)
        cell.number_format = form
        return cell

    def make(value: object) -> Any:
        content = _content(page, value)
        if isinstance(content, bool) or not isinstance(content, int | float | date):
            return content
        if (form := number_format(content)) == _GENERAL:
            return content
        cell = blank(form)
        cell.value = content
        return cell

    return make


def _format_of(heading: str, cells: pd.Series, study: Study) -> Callable[[Any], str]:
    """How a column shows each of its numbers. The cell keeps every digit."""
    if cells.dtype.kind == "M":
        return lambda _: _date_format(study.time_step)
    if _IS_A_NAME.match(heading):
        return lambda _: "0"
    if _AS_GIVEN.match(heading):
        return lambda _: _GENERAL
    if _P_HEADING.match(heading):
        return lambda p: "0.000" if p >= 0.001 or not p else "0.0E+00"
    are_whole = cells.dtype.kind != "f" or not (cells.dropna() % 1).any()
    return lambda value: _number_format(value, are_whole=are_whole)


def _number_format(value: float, *, are_whole: bool) -> str:
    size = abs(value)
    if size >= 1000 or (are_whole and not value % 1):
        return "#,##0.0" if value % 1 else "#,##0"
    if size >= 0.1 or not size:
        return "0.00" if size >= 10 else "0.000"
    return "0.0000" if size >= 0.001 else "0.00E+00"


def _date_format(time_step: float) -> str:
    if is_months_or_years(time_step):
        return "yyyy-mm" if is_a_month(time_step) else "yyyy"
    return "yyyy-mm-dd" if time_step >= 1 else "yyyy-mm-dd hh:mm"


def _width(heading: str, cells: pd.Series) -> int:
    """A heading may take two lines."""
    first = cells.head(_ROWS_MEASURED)
    texts = [
        len(cell)
        for cell in (first.astype(str) if cells.dtype.kind == "M" else first)
        if isinstance(cell, str)
    ]
    narrowest, widest = _WIDTHS
    of_heading = max([len(heading) // 2 + 3, *map(len, heading.split())])
    return min(max([narrowest, of_heading, *texts]), widest) + 2
