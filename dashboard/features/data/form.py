"""The Data tab's fields. Each shows a key of the draft's study file, and changes it."""

from collections.abc import Callable
from functools import partial
from typing import Any

import panel as pn

from analysis.geometry.projection import DEGREES
from analysis.reading.draft import Reading
from analysis.study.reading_options import DOUBTFUL_ROWS, NO_COLUMN, ONE_PER_PLACE_AND_TIME, in_words
from dashboard.features.data import edits
from dashboard.features.data.edits import Edit, setter
from dashboard.page.widgets.components import TextBox, Tick
from dashboard.page.widgets.parts import CONTROL
from dashboard.text.remedies import FIELDS

Key = tuple[str, str]
"""A table of the study file, and a key in it."""

_GUESS = {"Work it out": ""}
_ANCHORS = {"Centre": "", "South-west corner": "corner"}
_PERIOD_HINTS = {"start": "first event, or 2020-01-01", "end": "last event, or 2024-12-31"}


class Form:
    """`edit` gets each change that the visitor makes."""

    def __init__(self, edit: Callable[[Edit], None]) -> None:
        self._edit = edit
        self._reading: Reading | None = None
        self._showing = False
        self._edited: Key | None = None
        self._blamed: TextBox | None = None
        self._fields: dict[Key, Any] = {}
        select = pn.widgets.Select
        text = TextBox
        events = partial(self._add, "events")
        self.columns = [
            events("x", select, write=partial(self._place, "x", "y")),
            events("y", select, write=partial(self._place, "y", "x")),
            events("time", select),
            events("count", select),
            events("unit", select, write=edits.set_system),
            events("crs", text, write=edits.set_system, placeholder="such as EPSG:2056"),
            events("place_code", select),
            events("subject", select),
        ]
        self.writing = [
            events("date_order", select, options=_GUESS | edits.DATE_ORDERS),
            events("time_as", select, options=_GUESS | edits.TIME_MEANINGS),
            events("time_of_day", select, options=_GUESS | edits.TIMES_OF_DAY),
            events("zone", select),
            events("axes", select, options=_GUESS | {"As given": "as-given", "Swapped": "swapped"}),
            events("decimal", select, options=_GUESS | edits.DECIMALS),
            events("time_zone", text, placeholder="such as Europe/Zurich"),
            events("encoding", text, placeholder="such as gbk"),
            events("sheet", text, write=edits.set_sheet),
            self._add("", "time", text, "Time from several columns", edits.set_time, placeholder="date,hour"),
        ]
        self.window_and_period = [
            self._add("regions", "id", select, "Regions' id"),
            self._add("regions", "population", select, "Regions' population"),
            self._add("population", "anchor", select, "A grid point is its cell's", options=_ANCHORS),
            *(
                self._add(
                    "period", key, text, f"Period's {key}", partial(edits.set_period, key), placeholder=hint
                )
                for key, hint in _PERIOD_HINTS.items()
            ),
            self._add("calendar", "holidays", text, "Holidays", placeholder="such as CH or CH-ZH"),
        ]
        self.ticks = [
            self._add("prepare", "as_is", Tick, "Apply no remedy unasked, and ask nothing about rows"),
            self._add("prepare", "drop_missing", Tick, "Drop rows with no place or time"),
            self._add("prepare", "drop_duplicates", Tick, "Drop duplicate rows"),
            self._add("prepare", "drop_outside", Tick, "Drop events outside the window or period"),
            *(
                self._add(
                    "leave_out",
                    kind,
                    Tick,
                    f"Leave out {in_words(kind)}",
                    partial(edits.set_left_out, kind),
                )
                for kind in DOUBTFUL_ROWS
            ),
        ]
        self.filters = [
            self._add("prepare", "one_per", select),
            self._add(
                "prepare",
                "drop_repeats_within",
                text,
                "Drop a subject's repeats within",
                write=edits.set_repeats,
                placeholder="such as 14d",
            ),
            self._add(
                "prepare",
                "where",
                TextBox,
                "Keep only rows where (one condition a line)",
                write=edits.set_conditions,
                placeholder="type=B,C\nage>=18\nonset<=2024-12-31",
                lines=3,
            ),
        ]

    def _add(
        self,
        table: str,
        key: str,
        kind: Any,
        label: str = "",
        write: Callable[[Any], Edit] | None = None,
        **options: Any,
    ) -> Any:
        widget = kind(label=label or FIELDS[key], **(CONTROL | options))
        self._fields[table, key] = widget

        def take(value: Any) -> None:
            if not self._showing:
                self._edit(write(value) if write else setter(table, **{key: None if value == "" else value}))
                self._edited = table, key
                widget.value = value

        if kind is TextBox:
            widget.on_entry(take)
        else:
            widget.param.watch(lambda event: take(event.new), "value")
        return widget

    def _place(self, axis: str, other: str, name: str) -> Edit:
        """Choosing the other axis's column swaps the two."""
        assert self._reading is not None
        now = _event_keys(self._reading)
        partner = now.get(axis) if name == now.get(other) else now.get(other)
        return setter("events", **{axis: name or None, other: partner if name else None})

    def show(self, reading: Reading, problem: str, *, editable: bool, with_conditions: bool) -> None:
        """`problem` is the reading's error in words. The conditions under [prepare] may name a subject."""
        earlier, self._reading = self._reading, reading
        spec = reading.spec
        values = _values(reading)
        if not with_conditions and values["prepare", "where"]:
            values["prepare", "where"] = "(withheld in aggregate-only mode)"
        options = _options(reading)
        self._showing = True
        try:
            for (table, key), widget in self._fields.items():
                value = values.get((table, key), spec[table].get(key, ""))
                value = bool(value) if isinstance(widget, Tick) else str(value)
                update: dict[str, Any] = {"value": value, "disabled": not editable}
                if isinstance(widget, pn.widgets.Select):
                    listed = options.get((table, key), widget.options)
                    update["options"] = listed if value in listed.values() else listed | {value: value}
                if table in ("regions", "population"):
                    update["visible"] = bool(spec[table])
                if key == "drop_duplicates":  # It does as the kind of doubtful row does, but earlier.
                    update["visible"] = value
                if key == "place_code":
                    update["visible"] = "places" in spec["events"]
                widget.param.update(**update)
        finally:
            self._showing = False
        self._blame(problem, was_readable=earlier is not None and earlier.error is None)

    def _blame(self, problem: str, *, was_readable: bool) -> None:
        """Put it beside the box whose entry caused it. One that merely leads to the next question did not."""
        assert self._reading is not None
        edited, self._edited = self._edited, None
        box = self._fields[edited] if edited else None
        asks_for_it = edited and getattr(self._reading.error, "option", "") == edited[1]
        is_cause = (
            problem and isinstance(box, TextBox) and (was_readable or asks_for_it or box is self._blamed)
        )
        if self._blamed is not None:
            self._blamed.error = ""
        self._blamed = box if is_cause else None
        if self._blamed is not None:
            self._blamed.error = problem


def _event_keys(reading: Reading) -> dict[str, Any]:
    """The keys under [events], with whatever was worked out."""
    return reading.guesses if reading.study else reading.guesses | reading.spec["events"]


def _values(reading: Reading) -> dict[Key, Any]:
    """For the fields that do not simply show the draft's key."""
    events = _event_keys(reading)
    prepare = reading.spec["prepare"] | (reading.study.guesses["prepare"] if reading.study else {})
    kept = edits.kinds(prepare, "keep")
    time = reading.spec["events"].get("time", "")
    return {("events", key): value for key, value in events.items()} | {
        ("events", "unit"): events.get("unit", events.get("crs", "")),
        ("", "time"): time if "," in time else "",
        ("prepare", "drop_missing"): prepare.get("drop_missing", True),
        ("prepare", "one_per"): prepare.get("one_per", ""),
        **{("leave_out", kind): kind not in kept for kind in edits.kinds(prepare, "leave_out")},
        ("prepare", "where"): "\n".join(prepare.get("where", [])),
    }


def _options(reading: Reading) -> dict[Key, dict[str, str]]:
    """For the lists that depend on the file."""
    table = reading.table
    has_points = table is not None and table.points is not None
    columns = {name: name for name in (table.frame if table else ())}
    coordinates = {"The layer's points" if has_points else "Choose…": ""}
    coordinates |= {name: name for name in reading.place_columns}
    region_columns = {name: name for name in reading.region_columns}

    events = _event_keys(reading)
    crs = events.get("crs", "")
    unset = "Work it out"
    if reading.study and not crs and "unit" not in events:
        unset = "The file's own system" if has_points else "Degrees (worked out)"
    systems = {unset: "", "Degrees": DEGREES} | edits.UNITS
    if crs not in ("", DEGREES):
        systems["The system named here →"] = crs

    def or_none(label: str, now: str | None) -> dict[str, str]:
        """Choosing it says "none", since an option that is left open may be settled unasked."""
        return {label: NO_COLUMN if now and NO_COLUMN not in columns else ""}

    return {
        ("events", "x"): coordinates,
        ("events", "y"): coordinates,
        ("events", "time"): {"Choose…": ""} | columns,
        ("events", "subject"): or_none("Nobody in particular", events.get("subject")) | columns,
        ("events", "count"): or_none("One", events.get("count")) | columns,
        ("events", "zone"): _GUESS | {"None": NO_COLUMN} | columns,
        ("events", "place_code"): _GUESS | columns,
        ("prepare", "one_per"): or_none("Keep all rows", _values(reading)["prepare", "one_per"])
        | {"Place and time": ONE_PER_PLACE_AND_TIME}
        | columns,
        ("events", "unit"): systems,
        ("regions", "id"): _GUESS | region_columns,
        ("regions", "population"): _GUESS | {"Not in this file": NO_COLUMN} | region_columns,
    }
