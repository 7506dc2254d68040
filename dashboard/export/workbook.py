"""One workbook with every table, and a first sheet that says what was run."""

import re
from collections.abc import Iterator
from datetime import date
from functools import partial

import pandas as pd

from analysis.files.xlsx import (
    GENERAL,
    Block,
    Cover,
    NumberFormat,
    date_format,
    format_by_size,
    to_workbook,
    why_too_large,
)
from analysis.findings import Findings
from analysis.study.study import Study
from analysis.units import show_ranges
from analysis.wording import and_list, capital
from dashboard.export.caveats import SIMULATED, caveats, further_caveats
from dashboard.export.choices import REPORT_OPTIONS
from dashboard.export.provenance import applied, export_command, provenance
from dashboard.export.sheets import Tables, tables_of
from dashboard.options import spell_arguments
from dashboard.text.downloads import Report
from dashboard.text.ranges import source_of_ranges

FIRST_SHEET = "What was run"
_P_HEADING = re.compile(r"(Adjusted )?p\b")
_IS_A_NAME = re.compile(r"Data row|Row in the file|Chain$")
"""Whole numbers that name something, and so take no separator of thousands."""
_AS_GIVEN = re.compile(r"Distance δ|Time τ|True |.*\(day\)$")


def workbook_file(findings: Findings, report_progress: Report) -> bytes:
    tables = _without_the_too_large(tables_of(findings), findings)
    return to_workbook(
        {sheet.title: table for sheet, table in tables.made.items()},
        report_progress,
        cover=Cover(FIRST_SHEET, list(_first_sheet(findings, tables))),
        format_of=partial(_format_of, findings.study),
    )


def _without_the_too_large(tables: Tables, findings: Findings) -> Tables:
    command = export_command(findings, "--tables tables")
    too_large = {
        sheet.title: f"{why} This writes it as {sheet.name}.csv: {command}"
        for sheet, table in tables.made.items()
        if (why := why_too_large(table))
    }
    fitting = {sheet: table for sheet, table in tables.made.items() if sheet.title not in too_large}
    return Tables(fitting, tables.not_made | too_large)


def _first_sheet(findings: Findings, tables: Tables) -> Iterator[Block]:
    yield Block(_what_was_run(findings))
    yield Block([(sheet.title, sheet.about) for sheet in tables.made], ("Sheet", "What it holds"), links=True)
    if absent := list(tables.not_made.items()):
        yield Block(absent, ("Not in this workbook", "Why"))
    said = [*caveats(findings), *further_caveats(findings)]
    yield Block([("", caveat) for caveat in said], ("Caveats", ""))


def _what_was_run(findings: Findings) -> Iterator[tuple[str, object]]:
    study = findings.study
    answer = findings.get("answer")
    yield "Study", study.title
    if study.simulated:
        yield "Origin of data", SIMULATED
    if study.aggregate_only:
        yield "Privacy", "Aggregate only: small counts and tables of single events are withheld."
    yield from ((name, text) for name, text in (("Credit", study.credit), ("Read", study.read_line)) if text)
    yield "Subgroup", and_list(study.where) or "All events"
    yield "Events analysed", study.n
    yield from (("Applied", step) for step in applied(findings))
    yield "Ranges", show_ranges(*findings.settled.ranges(study))
    if answer and answer.searched:
        yield "Ranges that nobody gave", capital(source_of_ranges(answer))
    if answer:
        yield "Answer", f"{answer.title}. {answer.summary}"
    yield "Settings", spell_arguments(findings.settings, REPORT_OPTIONS) or "The defaults"
    yield "Permutations", findings.settings.permutations
    yield from provenance(findings, export_command(findings, "--workbook tables.xlsx")).items()
    yield "Written on", date.today()


def _format_of(study: Study, heading: str, cells: pd.Series) -> NumberFormat:
    if cells.dtype.kind == "M":
        return lambda _: date_format(study.time_step)
    if _IS_A_NAME.match(heading):
        return lambda _: "0"
    if _AS_GIVEN.match(heading):
        return lambda _: GENERAL
    if _P_HEADING.match(heading):
        return lambda p: "0.000" if p >= 0.001 or not p else "0.0E+00"
    return format_by_size(cells)
