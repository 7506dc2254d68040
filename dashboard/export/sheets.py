"""Every table of the findings: those that the results' summaries name, and those of the data."""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import pandas as pd

from analysis.describe.data_flow import data_flow, excluded_rows
from analysis.errors import ClosePairsError, Notice
from analysis.findings import Findings
from analysis.privacy.gate import Export, release, require_allowed
from analysis.results import for_readers
from analysis.sheets import Sheet
from analysis.study.study import Study
from dashboard.export.steps import REPORTED
from dashboard.text.data import flow_data
from dashboard.text.remedies import for_page


class Tables(NamedTuple):
    made: dict[Sheet, pd.DataFrame]
    not_made: dict[str, str]
    """The reason, by the title of a sheet or of an analysis that has no result."""


def tables_of(findings: Findings) -> Tables:
    """The long tables of single events come last."""
    findings = release(findings.study, findings)
    study = findings.study
    absent = {REPORTED[step].title: why for step, why in findings.missing.items() if step in REPORTED}
    tables = Tables({}, {title: for_page(why) for title, why in absent.items()})
    for sheet in sorted(_sheets(findings), key=lambda sheet: sheet.of_events):
        try:
            require_allowed(study, Export(sheet.name, not sheet.of_events), "Tables like this")
            table = _spelled(sheet.make())
        except ClosePairsError as error:
            tables.not_made[sheet.title] = for_page(error.notice)
        else:
            if study.aggregate_only:
                table = for_readers(table)
            if study.simulated:  # in each row, so that it survives being copied elsewhere
                table.insert(table.shape[1], "Origin of data", "simulated", allow_duplicates=True)
            tables.made[sheet] = table
    return tables


def _sheets(findings: Findings) -> Iterator[Sheet]:
    for step in REPORTED:
        if step in findings.found:
            yield from findings[step].summarise().sheets
    yield Sheet(
        "data-flow", "Data flow", "From the rows read to the events analysed", partial(_data_flow, findings)
    )
    about = "Each one's number in the file, and the reason"
    yield Sheet(
        "rows-left-out", "Rows left out", about, partial(_rows_left_out, findings.whole), of_events=True
    )


def _spelled(table: pd.DataFrame) -> pd.DataFrame:
    """With each notice in the page's words."""
    for at, (_, cells) in enumerate(table.items()):
        if cells.dtype == object and any(isinstance(cell, Notice) for cell in cells):
            table.isetitem(at, cells.map(for_page, na_action="ignore"))
    return table


def _data_flow(findings: Findings) -> pd.DataFrame:
    return flow_data(data_flow(findings.whole, findings.study)).astype({"Rows": object}).fillna("withheld")


def _rows_left_out(whole: Study) -> pd.DataFrame:
    if not any(len(step.rows) for step in whole.exclusions):
        raise ClosePairsError("No row was left out.")
    # By position, since the file may have columns of these names. Its own cells stay out: they may name people.
    rows = excluded_rows(whole).iloc[:, [1, 0]].reset_index(drop=True)
    return rows.set_axis(["Row in the file", "Left out because"], axis="columns")
