"""Remedies as the page spells them."""

from functools import partial
from typing import NamedTuple

from analysis.errors import Notice, Remedy
from dashboard.options import OPTIONS

FIELDS = {
    "x": "East or longitude",
    "y": "North or latitude",
    "time": "Time",
    "subject": "Subject",
    "unit": "Coordinates are in",
    "crs": "Coordinate system",
    "sheet": "Sheet or layer",
    "date_order": "Order of dates",
    "time_zone": "Time zone",
    "decimal": "Decimal mark",
    "encoding": "Encoding",
    "time_as": "Times are",
    "count": "Events in each row",
    "place_code": "Codes of the places",
    "one_per": "Keep one row for each",
}
"""The labels of the Data tab's fields, by reading option."""


BY_FIELD = "Compare by"
_WITH_A_BUTTON = ("one_per", "leave_out", "count")


def _as_field(remedy: Remedy, button: str) -> str:
    """A remedy with a button needs no words of its own."""
    if remedy.button:
        return ""
    if remedy.setting in _WITH_A_BUTTON and remedy.value:
        return button
    if remedy.setting == "places":
        return "a file of places under “Add a file as”"
    labels = FIELDS | {"by": BY_FIELD}
    field = f"the field “{labels.get(remedy.setting, remedy.setting)}”"
    return field if remedy.value is None else f"{remedy.value} in {field}"


def for_page(message: str, button: str = "the button on the Data tab") -> str:
    """A warning or an error for the page, the report and downloads."""
    return Notice(message).spelled(partial(_as_field, button=button))


class Button(NamedTuple):
    """A remedy that one click applies. It names its setting and value as a link does."""

    label: str
    option: str
    text: str


def buttons_for(message: str) -> list[Button]:
    return [
        Button(remedy.button, name, option.spell(remedy.value))
        for remedy in Notice(message).remedies
        if remedy.button
        for name, option in OPTIONS.items()
        if option.field == remedy.setting and option.in_url
    ]
