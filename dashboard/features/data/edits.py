"""Changes to a draft's study file: those that the fields make, and those that answer an error."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

from analysis.errors import ClosePairsError, FileError, Question
from analysis.reading.doubts.doubtful_rows import kinds_in
from analysis.reading.keywords import with_reading_keys
from analysis.reading.times.time_axis import parse_moment
from analysis.study import reading_options
from analysis.study.study_file import Keys, Spec

Edit = Callable[[Spec], Spec]

UNITS = {"Metres": "m", "Kilometres": "km", "Feet": "ft", "Miles": "mi"}
DATE_ORDERS = {
    "Day first: 31/12/2024": "dmy",
    "Month first: 12/31/2024": "mdy",
    "Year first: 24/12/31": "ymd",
}
DECIMALS = {"Decimal point: 1.5": "point", "Decimal comma: 1,5": "comma"}
TIME_MEANINGS = {
    meaning.replace("since-", "days since ").capitalize(): meaning
    for meaning in reading_options.TIME_MEANINGS
}
TIMES_OF_DAY = {
    "As written": "exact",
    "As written, where known": "if-known",
    "Ignored": "ignore",
    "Rounded to the nearest midnight": "round",
}


def setter(table: str, /, **values: Any) -> Edit:
    return lambda spec: spec.change(table, **values)


def set_system(value: str) -> Edit:
    """A unit or a coordinate system. Each takes the place of the other."""
    if value in UNITS.values():
        return setter("events", unit=value, crs=None)
    return setter("events", unit=None, crs=value or None)


def set_sheet(name: str) -> Edit:
    """Another sheet has other columns."""
    return setter(
        "events", sheet=name or None, **dict.fromkeys(("x", "y", "time", "subject", "region", "count"))
    )


def set_time(columns: str) -> Edit:
    return setter("events", time=columns or None)


def set_period(key: str, text: str) -> Edit:
    return setter("period", **{key: parse_moment(text) if text else None})


def set_repeats(text: str) -> Edit:
    """A bare number is days."""
    return setter("prepare", drop_repeats_within=f"{text}d" if text.isdigit() else text or None)


def set_conditions(text: str) -> Edit:
    return setter("prepare", where=[line.strip() for line in text.splitlines() if line.strip()] or None)


def set_left_out(kind: str, chosen: bool) -> Edit:
    """Either way it is settled, and so neither applied unasked nor asked about."""

    def edit(spec: Spec) -> Spec:
        lists = {
            option: [other for other in kinds(spec["prepare"], option) if other != kind]
            for option in ("leave_out", "keep")
        }
        lists["leave_out" if chosen else "keep"].append(kind)
        return spec.change(
            "prepare", **{option: ",".join(listed) or None for option, listed in lists.items()}
        )

    return edit


def kinds(steps: Keys, option: str) -> list[str]:
    """Of doubtful row, or none if the study names one that does not exist."""
    with suppress(ClosePairsError):
        return kinds_in(steps, option)
    return []


def answers(error: ClosePairsError | None) -> dict[str, Edit]:
    """The replies that would settle an error with one click, by their labels."""
    if isinstance(error, Question):
        return {
            reply.label: setter(reply.table, **reply.keys)
            if reply.table
            else partial(with_reading_keys, keys=reply.keys)
            for reply in error.replies
        }
    if isinstance(error, FileError) and error.option in ("drop_outside", "drop_missing"):
        return {"Leave them out": setter("prepare", **{error.option: True})}
    return {}
