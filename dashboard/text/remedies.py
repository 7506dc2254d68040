"""Remedies as the page spells them."""

from analysis.errors import Notice, Remedy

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
}
"""The labels of the Data tab's fields, by reading option."""


def _as_field(remedy: Remedy) -> str:
    """A remedy with a button needs no words of its own."""
    if remedy.button:
        return ""
    field = f"the field “{FIELDS.get(remedy.setting, remedy.setting)}”"
    return field if remedy.value is None else f"{remedy.value} in {field}"


def for_page(message: str) -> str:
    """A warning or an error for the page and the report."""
    return Notice(message).spelled(_as_field)
