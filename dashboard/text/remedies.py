"""Remedies as the page spells them."""

from collections.abc import Mapping
from functools import partial
from typing import NamedTuple
from urllib.parse import urlencode

from analysis.errors import Notice, Remedy
from analysis.study.reading_options import NO_COLUMN, ONE_PER_PLACE_AND_TIME, in_words
from analysis.wording import and_list, capital, shorten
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
    "time_of_day": "Times of day",
    "zone": "Zone of each row",
    "axes": "Order of the axes",
    "population": "Regions' population",
    "count": "Events in each row",
    "place_code": "Codes of the places",
    "one_per": "Keep one row for each",
    "start": "Period's start",
    "end": "Period's end",
}
"""The labels of the Data tab's fields, by reading option."""


BY_FIELD = "Compare by"
_WITH_A_BUTTON = ("one_per", "leave_out", "keep", "count", "subject")


class _Rereading(NamedTuple):
    """Either may hold `{}`, for the value."""

    button: str
    done: str


_REREADINGS = {
    "one_per": _Rereading("Keep one each", "one row is kept for each {}"),
    "leave_out": _Rereading("Leave out", "{} are left out"),
    "keep": _Rereading("Undo", "{} are kept"),
    "count": _Rereading("Use as counts", "rows count as {} says"),
    "subject": _Rereading("Use as subject", "{} names the subject"),
    "time": _Rereading("Use {}", "times come from {}"),
    "time_as": _Rereading("Read as {}", "times are read as {}"),
    "time_of_day": _Rereading("{}", "the times of day are {}"),
    "zone": _Rereading("Use as zones", "{} gives each row's zone"),
    "axes": _Rereading("Swap them", "the axes are taken as {}"),
    "population": _Rereading("Use as population", "{} counts the regions' people"),
    "x": _Rereading("Swap them", "{} is the longitude"),
    "y": _Rereading("Swap them", "{} is the latitude"),
}
_TIMES_OF_DAY = {
    "exact": _Rereading("Use times as written", "used as written"),
    "if-known": _Rereading("Use times of day", "used where known"),
    "ignore": _Rereading("Use whole days", "ignored"),
    "round": _Rereading("Read as dates", "rounded to midnight"),
}
_NONE = {
    "one_per": "rows that repeat another are kept",
    "count": "each row is one event",
    "zone": "all rows are in one zone",
    "subject": "no column names the subject",
}
"""What is so where one of these is "none", which undoes a remedy."""
REREADING = {option.replace("_", "-"): option for option in _REREADINGS}
"""The reading options that a notice's button or a link can set, by their name in a link. None names a file."""


def _is_none(option: str, value: str) -> bool:
    return option in _NONE and value == NO_COLUMN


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


def for_page(message: str, button: str = "the notice's button on the page") -> str:
    """A warning or an error for the page, the report and downloads."""
    return Notice(message).spelled(partial(_as_field, button=button))


class Button(NamedTuple):
    """A remedy that one click applies."""

    label: str
    query: str
    """What it changes, as a link spells that."""


def buttons_for(message: str) -> list[Button]:
    """Those that change a setting."""
    return [
        Button(remedy.button, urlencode({name: option.spell(remedy.value)}))
        for remedy in Notice(message).remedies
        if remedy.button
        for name, option in OPTIONS.items()
        if option.gives(remedy.setting, remedy.value) and option.in_url
    ]


def rereading_button(message: str) -> Button | None:
    """The one that changes how the file is read."""
    values = {
        remedy.setting: remedy.value
        for remedy in Notice(message).remedies
        if remedy.value and remedy.setting in _REREADINGS
    }
    if not values:
        return None
    option, value = next(iter(values.items()))
    named = _TIMES_OF_DAY[value].button if option == "time_of_day" else shorten(value)
    label = "Undo" if _is_none(option, value) else _REREADINGS[option].button.format(named)
    return Button(label, urlencode(in_link(values)))


def in_link(applied: Mapping[str, str]) -> dict[str, str]:
    """Reading options by their names in a link, which are those of their flags too."""
    return {option.replace("_", "-"): value for option, value in applied.items()}


def applied_in_words(applied: Mapping[str, str]) -> str:
    def named(option: str, value: str) -> str:
        if option in ("leave_out", "keep"):
            return and_list([in_words(kind) for kind in value.split(",")])
        if value == ONE_PER_PLACE_AND_TIME:
            return "place and time"
        if option == "time_of_day":
            return _TIMES_OF_DAY[value.lower()].done
        return value if option in ("time_as", "axes") else f"'{shorten(value)}'"

    parts = [
        _NONE[option] if _is_none(option, value) else _REREADINGS[option].done.format(named(option, value))
        for option, value in applied.items()
    ]
    return capital(f"{'; '.join(parts)}.")
