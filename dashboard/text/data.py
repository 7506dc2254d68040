"""The Data tab's words and tables."""

from collections.abc import Sequence

import pandas as pd
from markupsafe import Markup

from analysis.describe.data_flow import DataFlow
from analysis.describe.location import Location
from analysis.errors import ClosePairsError, FileError, Notice, Question
from analysis.model.columns import ColumnSummary, Spread
from analysis.model.terms import COVARIATES
from analysis.reading.tables.table import Table
from analysis.study.as_read import MAX_ROWS
from analysis.units import show_extent
from analysis.wording import count, listing, shorten, show_number
from dashboard.text import markup
from dashboard.text.remedies import for_page
from dashboard.text.tables import long_table

_REMEDIES = {
    "drop_outside": "Check the coordinates and dates, or leave those events out.",
    "drop_missing": "Complete them, or leave them out.",
}


def explain(error: ClosePairsError) -> str:
    if not isinstance(error, FileError):
        return for_page(error.notice)
    example = f", such as {error.example}" if error.example else ""
    if isinstance(error, Question):  # Its replies are buttons.
        return for_page(Notice(error.cause, example, "."))
    return for_page(Notice(error.cause, example, ". ", _REMEDIES.get(error.option, error.remedy)))


def location_line(location: Location) -> str:
    left, bottom, right, top = location.limits
    spread = (
        f"The {'events' if location.is_of_events else 'areas'} span {show_extent(right - left, top - bottom)}"
    )
    if location.centre is None:
        return f"{spread}, in a plane with no place on Earth."
    east, north = location.centre
    latitude = f"{abs(north):.1f}° {'S' if north < 0 else 'N'}"
    longitude = f"{abs(east):.1f}° {'W' if east < 0 else 'E'}"
    return f"{spread} around {latitude}, {longitude} ({' or '.join(location.countries) or 'at sea'})."


def preview(table: Table, numbers: Sequence[int] = ()) -> pd.DataFrame:
    """The rows with these numbers, or else the first few."""
    rows = table.frame.index.get_indexer_for(numbers) if numbers else slice(5)
    head = table.text(rows, table.frame.columns[:40]).fillna("").map(shorten)
    head.insert(0, "Row", head.index, allow_duplicates=True)
    return head


def left_out_html(rows: pd.DataFrame) -> Markup:
    """For `excluded_rows`."""
    cells = rows.head(MAX_ROWS).astype(object).map(shorten, na_action="ignore").fillna("")
    cells.isetitem(0, rows.iloc[:MAX_ROWS, 0].to_numpy())  # the reason, in full
    more = f"These are the first {MAX_ROWS}. The workbook under Export has each row's number and reason."
    first = more if len(rows) > MAX_ROWS else ""
    table = long_table(cells, "The rows left out")
    return markup.tag("details", markup.tag("summary", "The rows left out"), markup.note(first), table)


def show_rows(rows: int | None) -> str:
    return "withheld" if pd.isna(rows) else f"{rows:,}"


def flow_text(flow: DataFlow) -> pd.DataFrame:
    rows = [
        ("Rows read", "", show_rows(flow.rows_read)),
        *((step.reason, show_rows(step.left_out), show_rows(step.remaining)) for step in flow.steps),
        ("Events analysed", "", f"{flow.analysed:,}"),
    ]
    return pd.DataFrame(rows, columns=["Step", "Left out", "Remaining"])


def flow_data(flow: DataFlow) -> pd.DataFrame:
    rows = [
        ("Rows read", flow.rows_read),
        *((f"Left out: {step.reason}", step.left_out) for step in flow.steps),
    ]
    if flow.outside_subgroup is not None:
        rows.append(("Outside the subgroup", flow.outside_subgroup))
    table = pd.DataFrame([*rows, ("Events analysed", flow.analysed)], columns=["Step", "Rows"])
    return table.astype({"Rows": "Int64"})


def columns_text(columns: list[ColumnSummary]) -> pd.DataFrame:
    rows = [
        (
            COVARIATES.get(column.name, column.name) if column.belongs_to == "calendar" else column.name,
            column.belongs_to,
            "–" if column.missing is None else f"{column.missing:,}",
            _values_text(column.values),
        )
        for column in columns
    ]
    return pd.DataFrame(rows, columns=["Name", "Of the", "Missing", "Summary of its values"])


def _values_text(values: Spread | dict[str, int] | int) -> str:
    if isinstance(values, int):
        return count(values, "different value")
    if isinstance(values, dict):
        return listing((f"{shorten(value)} ({n:,})" for value, n in values.items()), 5) or "no values"
    lowest, highest, median, mean, sd = (show_number(round(figure, 9)) for figure in values)
    return f"{lowest} to {highest}, median {median}, mean {mean}, standard deviation {sd}"
