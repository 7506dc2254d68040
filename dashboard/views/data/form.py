"""The Data tab's fields. Each shows a key of the draft's study file, and changes it."""

from collections.abc import Callable
from functools import partial
from typing import Any

import panel as pn

from analysis.errors import ClosePairsError, FileError
from analysis.formats.layer import DEGREES
from analysis.loading.time_axis import parse_moment
from analysis.study.study_file import Spec
from analysis.wording import shorten
from dashboard.text.remedies import FIELDS
from dashboard.views.data.reading import Reading
from dashboard.widgets.components import Tick
from dashboard.widgets.parts import CONTROL

Edit = Callable[[Spec], Spec]

_PLANES = {"Metres": "m", "Kilometres": "km", "Feet": "ft", "Miles": "mi"}
_ORDERS = {"Day first: 31/12/2024": "dmy", "Month first: 12/31/2024": "mdy", "Year first: 24/12/31": "ymd"}
_DECIMALS = {"Decimal point: 1.5": "point", "Decimal comma: 1,5": "comma"}
_GUESS = {"Work it out": ""}


def setter(table: str, **values: Any) -> Edit:
    return lambda spec: spec.change(table, **values)


def _system(value: str) -> Edit:
    is_unit = value in _PLANES.values()
    return setter("events", unit=value if is_unit else None, crs=None if is_unit else value or None)


def _sheet(name: str) -> Edit:
    return setter("events", sheet=name or None, **dict.fromkeys(("x", "y", "time", "subject", "region")))


def answers(error: ClosePairsError | None) -> dict[str, Edit]:
    """The replies that would settle an error with one click, by their labels."""
    if not isinstance(error, FileError):
        return {}
    choices = error.choices[:8]
    match error.option:
        case "date_order":
            return {
                label: setter("events", date_order=order)
                for label, order in _ORDERS.items()
                if order in choices
            }
        case "decimal":
            return {label: setter("events", decimal=mark) for label, mark in _DECIMALS.items()}
        case "crs":
            return {label: _system(value) for label, value in ({"Degrees": DEGREES} | _PLANES).items()}
        case "sheet":
            return {shorten(name): _sheet(name) for name in choices}
        case "time":
            return {shorten(name): setter("events", time=name) for name in choices}
        case "x" if choices:
            return {f"{x} is the longitude": setter("events", x=x, y=y) for x, y in (choices, choices[::-1])}
        case "drop_outside" | "drop_missing":
            return {"Leave them out": setter("prepare", **{error.option: True})}
    return {}


class Form:
    """`edit` gets each change that the visitor makes."""

    def __init__(self, edit: Callable[[Edit], None]) -> None:
        self._edit = edit
        self._reading: Reading | None = None
        self._showing = False
        self._fields: dict[tuple[str, str], Any] = {}
        select, text, tick = pn.widgets.Select, pn.widgets.TextInput, Tick
        events = partial(self._add, "events")
        self.columns = [
            events("x", select, write=partial(self._place, "x", "y")),
            events("y", select, write=partial(self._place, "y", "x")),
            events("time", select),
            events("subject", select),
            events("unit", select, write=_system),
            events("crs", text, write=_system, placeholder="such as EPSG:2056"),
        ]
        self.writing = [
            events("date_order", select, options=_GUESS | _ORDERS),
            events("decimal", select, options=_GUESS | _DECIMALS),
            events("time_zone", text, placeholder="such as Europe/Zurich"),
            events("encoding", text, placeholder="such as cp1252"),
            events("sheet", text, write=_sheet),
            self._add(
                "",
                "time",
                text,
                "Time from several columns",
                write=lambda v: setter("events", time=v or None),
                placeholder="date,hour",
            ),
        ]
        self.ground = [
            self._add("regions", "id", select, "Regions' id"),
            self._add("regions", "population", select, "Regions' population"),
            self._add(
                "population",
                "anchor",
                select,
                "A grid point is its cell's",
                options={"Centre": "", "South-west corner": "corner"},
            ),
            *(
                self._add(
                    "period", key, text, f"Period's {key}", write=partial(self._bound, key), placeholder=hint
                )
                for key, hint in (
                    ("start", "first event, or 2020-01-01"),
                    ("end", "last event, or 2024-12-31"),
                )
            ),
            self._add("calendar", "holidays", text, "Holidays", placeholder="such as CH or CH-ZH"),
        ]
        self.ticks = [
            self._add("prepare", "drop_missing", tick, "Drop rows with no place or time"),
            self._add("prepare", "drop_duplicates", tick, "Drop duplicate rows"),
            self._add("prepare", "drop_outside", tick, "Drop events outside the window or period"),
        ]
        self.filters = [
            self._add(
                "prepare",
                "drop_repeats_within",
                text,
                "Drop a subject's repeats within",
                write=self._repeats,
                placeholder="such as 14d",
            ),
            self._add(
                "prepare",
                "where",
                pn.widgets.TextAreaInput,
                "Keep only rows where (one condition a line)",
                write=lambda lines: setter(
                    "prepare", where=[c.strip() for c in lines.splitlines() if c.strip()] or None
                ),
                placeholder="type=B,C\nage>=18\nonset<=2024-12-31",
                rows=3,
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
        widget = self._fields[table, key] = kind(label=label or FIELDS[key], **(CONTROL | options))

        def take(event: Any) -> None:
            if not self._showing:
                value = event.new.strip() if isinstance(event.new, str) else event.new
                self._edit(write(value) if write else setter(table, **{key: None if value == "" else value}))

        widget.param.watch(take, "value")
        return widget

    def _place(self, axis: str, other: str, name: str) -> Edit:
        """Choosing the other axis's column swaps the two."""
        assert self._reading is not None
        now = self._reading.guesses | self._reading.spec["events"]
        partner = now.get(axis) if name == now.get(other) else now.get(other)
        return setter("events", **{axis: name or None, other: partner if name else None})

    @staticmethod
    def _bound(key: str, text: str) -> Edit:
        return lambda spec: spec.change("period", **{key: parse_moment(text) if text else None})

    @staticmethod
    def _repeats(text: str) -> Edit:
        return setter("prepare", drop_repeats_within=f"{text}d" if text.isdigit() else text or None)

    def show(self, reading: Reading, *, editable: bool) -> None:
        self._reading, spec, table = reading, reading.spec, reading.table
        given = (
            reading.guesses | (reading.study.spec if reading.study and reading.study.spec else spec)["events"]
        )
        crs = given.get("crs", "")
        values = {("events", key): value for key, value in given.items()} | {
            ("events", "unit"): given.get("unit", crs),
            ("prepare", "drop_missing"): spec["prepare"].get("drop_missing", True),
            ("prepare", "where"): "\n".join(spec["prepare"].get("where", [])),
        }
        names = {name: name for name in (table.frame if table else ())}
        own_points = table is not None and table.points is not None
        found = "The file's own system" if own_points else "Degrees (worked out)"
        regions = {name: name for name in reading.region_columns}
        options = {
            **{("events", a): {"The layer's points" if own_points else "Choose…": ""} | names for a in "xy"},
            ("events", "time"): {"Choose…": ""} | names,
            ("events", "subject"): {"Nobody in particular": ""} | names,
            ("events", "unit"): {
                found if reading.study and not (crs or "unit" in given) else "Work it out": ""
            }
            | {"Degrees": DEGREES}
            | _PLANES
            | ({"The system named here →": crs} if crs not in ("", DEGREES) else {}),
            ("regions", "id"): _GUESS | regions,
            ("regions", "population"): {"Not in this file": ""} | regions,
        }
        self._showing = True
        try:
            for (name, key), widget in self._fields.items():
                value = values.get((name, key), spec[name].get(key, ""))
                value = bool(value) if isinstance(widget, Tick) else str(value)
                update: dict[str, Any] = {"value": value, "disabled": not editable}
                if isinstance(widget, pn.widgets.Select):
                    listed = options.get((name, key), widget.options)
                    update["options"] = listed if value in listed.values() else listed | {value: value}
                if name in ("regions", "population"):
                    update["visible"] = bool(spec[name])
                widget.param.update(**update)
        finally:
            self._showing = False
