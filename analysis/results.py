"""What every result can do: print, show in a notebook, and give its table, its JSON and its plot."""

import json
import math
import re
import textwrap
from collections.abc import Callable
from dataclasses import dataclass
from functools import wraps
from html import escape
from importlib import import_module
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar, cast

import numpy as np
import pandas as pd

from analysis.arguments import unknown_attribute
from analysis.errors import Notice, printable
from analysis.summary import WIDTH, Summary, Table

_MOST_ROWS = 12
_ROWS_OF_A_HEADING = 2
_MOST_WARNINGS = 4
_OF_RANGES = re.compile(r"^(delta|tau)s?(_|$)|[δτ]")
"""In a key or a heading, it marks a setting, which keeps its digits."""

Figures = TypeVar("Figures")
Kind = TypeVar("Kind", bound=type)


class Origin(NamedTuple):
    """What a result was computed from."""

    n: int
    seed: int
    where: tuple[str, ...]
    simulated: bool
    read: dict[str, Any] | None = None


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result:
    """A subclass is a frozen dataclass with `warnings`, and gives `to_dict`, `to_frame` and `summarise`.

    Aggregate-only mode withholds it, unless its own class has a method `aggregated(least)`. That gives it with every
    field rounded, and counts of pairs under `least` hidden, or else raises `TooFewPairs`.
    """

    origin: Origin | None = None
    is_rounded: bool = False
    """Set by the gate in aggregate-only mode, where a figure has only the digits that a reader needs."""

    if TYPE_CHECKING:

        @property
        def warnings(self) -> tuple[str, ...]: ...

    else:

        def __getattr__(self, name: str) -> Any:
            if hasattr(type(self), name):  # a property failed, and its own error says more
                return object.__getattribute__(self, name)
            raise unknown_attribute(self, name)

    def __init_subclass__(cls) -> None:
        # `dataclass` would otherwise write a repr that lists every array.
        cls.__repr__ = Result.__repr__  # type: ignore[method-assign]
        for name in {"to_dict", "to_frame"} & set(vars(cls)):
            setattr(cls, name, _rounding(vars(cls)[name]))

    def _figure(self, value: float, *, is_count: bool = False) -> float:
        """A figure that is worked out from the fields, to no more digits than they have."""
        return to_digits(value, is_count=is_count) if self.is_rounded else value

    def to_dict(self) -> dict[str, Any]:
        """The keys of the command line's JSON, with NumPy's arrays as they are."""
        raise NotImplementedError

    def to_frame(self) -> pd.DataFrame:
        """The result as a table of numbers."""
        raise NotImplementedError

    def to_json(self) -> str:
        """The keys of the command line's --json, but for `seconds`. A number that does not exist is null."""
        common: dict[str, Any] = {"warnings": self.warnings}
        if self.origin:
            common |= {"n": self.origin.n, "seed": self.origin.seed, "simulated": self.origin.simulated}
            common["read"] = self.origin.read
        return json.dumps(json_ready(common | self.to_dict()), allow_nan=False)

    def plot(self) -> Any:
        """The result's figure, as a HoloViews object. It shows in a notebook, and `holoviews.save` writes it."""
        # The one import that goes upwards. It waits until here, so that computing needs no Bokeh.
        return import_module("dashboard.features.entries").plot(self)

    def summarise(self) -> Summary:
        """Its sentences and tables."""
        raise NotImplementedError

    def _printed(self) -> tuple[str, list[str | Table]]:
        """The title, and then the sentences, as many tables as keep it short, and the warnings."""
        summary = self.summarise()
        shown: list[str | Table] = [*Summary("", summary.sentences).in_order()]
        room = _MOST_ROWS
        for part in summary.in_order():
            if isinstance(part, Notice):  # it says why something is absent
                shown.append(part)
            elif isinstance(part, Table):
                if room >= min(len(part.rows), _MOST_ROWS):
                    shown.append(part._replace(rows=part.rows[:room]))
                room -= len(part.rows) + _ROWS_OF_A_HEADING
        if room < -_ROWS_OF_A_HEADING:
            shown.append("More in .to_frame()")
        shown += [f"Warning: {warning}" for warning in self.warnings[:_MOST_WARNINGS]]
        if hidden := len(self.warnings[_MOST_WARNINGS:]):
            shown.append(f"{hidden} more in .warnings")
        return with_origin(summary.title, self), shown

    def __repr__(self) -> str:
        title, parts = self._printed()
        lines = (one.as_text() if isinstance(one, Table) else textwrap.fill(one, WIDTH) for one in parts)
        return printable("\n".join([title, *lines]))

    def _repr_html_(self) -> str:
        title, parts = self._printed()
        body = "".join(
            f"<p>{escape(one.caption)}</p>{one.as_frame().to_html(index=False, border=0)}"
            if isinstance(one, Table)
            else f"<p>{escape(one)}</p>"
            for one in parts
        )
        # These classes keep a notebook from reading users' dollar signs as mathematics.
        return f'<div class="tex2jax_ignore mathjax_ignore"><p><b>{escape(title)}</b></p>{body}</div>'


def aggregate(holds: str) -> Callable[[Kind], Kind]:
    """Declares that a class may pass the gate as it is, or as its base class does. `holds` says why it is safe."""

    def declare(kind: Any) -> Any:
        kind.aggregated = getattr(kind, "aggregated", lambda value, least: value)
        return kind

    return declare


def bundle(kind: Kind) -> Kind:
    """Declares that a class only gathers other results, each of which must pass the gate by itself."""
    kind.is_bundle = True  # type: ignore[attr-defined]
    return aggregate("other results")(kind)


def to_digits(figures: Figures, digits: int = 3, *, is_count: bool = False) -> Figures:
    """A float, or an array or a dict of them, to so many significant digits. A mean count keeps its whole part."""
    rounded: Any = figures
    if isinstance(figures, dict):
        rounded = {name: to_digits(value, digits, is_count=is_count) for name, value in figures.items()}
    elif isinstance(figures, np.ndarray):
        values = [to_digits(value, digits, is_count=is_count) for value in figures.ravel().tolist()]
        rounded = np.reshape(values, figures.shape)
    elif isinstance(figures, float):
        rounded = float(f"{figures:.0f}" if is_count and abs(figures) >= 100 else f"{figures:.{digits}g}")
    return cast(Figures, rounded)


def for_readers(value: Any, name: str = "") -> Any:
    """A table or the keys of JSON, without the digits that arithmetic on rounded figures has added."""
    if _OF_RANGES.search(name):
        return value
    if isinstance(value, pd.DataFrame):
        table = value.copy()
        for at, (heading, column) in enumerate(value.items()):
            if column.dtype.kind in "fO" and not isinstance(column.dtype, pd.api.extensions.ExtensionDtype):
                table.isetitem(
                    at, pd.Series(for_readers(column.tolist(), str(heading)), column.index, column.dtype)
                )
        return table
    if isinstance(value, dict):
        return type(value)({key: for_readers(item, str(key)) for key, item in value.items()})
    if type(value) in (list, tuple):
        return type(value)(map(for_readers, value))
    if isinstance(value, np.ndarray) and value.dtype.kind == "f":
        return np.where(value == value.round(), value, to_digits(value))
    return to_digits(value) if isinstance(value, float) and not value.is_integer() else value


def _rounding(give: Callable[[Result], Any]) -> Callable[[Result], Any]:
    @wraps(give)
    def given(result: Result) -> Any:
        return for_readers(give(result)) if result.is_rounded else give(result)

    return given


def with_origin(heading: str, result: Result) -> str:
    """The heading, followed by the subgroup and by whether the data are simulated."""
    origin = result.origin
    labels = [*origin.where, *["simulated data"] * origin.simulated] if origin else []
    return f"{heading} ({'; '.join(labels)})" if labels else heading


def json_ready(value: Any, spell: Callable[[Notice], str] = str) -> Any:
    """The value without NumPy's types, and with None for NaN and inf, which JSON lacks."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Notice):
        return spell(value)
    if isinstance(value, dict):
        return {key: json_ready(item, spell) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [json_ready(item, spell) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
