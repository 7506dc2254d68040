"""The model's controls. They change the shared settings, so the link and the other tabs follow."""

import math
from collections.abc import Callable
from typing import Any

import pandas as pd
import panel as pn
from panel.viewable import Viewer

from analysis.errors import ClosePairsError
from analysis.model.formula import Term, columns_of, parse_formula, quote, spell_formula
from analysis.model.kernels import SPACE_KERNELS, TIME_KERNELS
from analysis.privacy import offered_subgroups
from analysis.study.study import Study
from analysis.units import round_range, spell_distance, spell_duration
from dashboard.text import markup
from dashboard.visit.state import State
from dashboard.widgets.controls import bind, option_control
from dashboard.widgets.parts import CONTROL, Text, fold, grid, stack

_MAX_CATEGORIES = 20
_KERNEL_NAMES = {"powerlaw": "Power law", "step": "Steps"}
_LINKS = {"Identity: T_R may be negative": "identity", "Log: marks multiply T_R": "log"}
_NULLS = {"As the formula needs": "auto", "Shuffle the dates": "permute", "Simulate the dates": "simulate"}
_HINTS = {"sin1": "sin1 with cos1 is the season", "day_off": "day_off is a weekend or holiday"}
_TICKS = ":host .bk-input-group { flex-wrap: wrap; gap: 3px 16px; } :host .bk-input-group > * { margin: 0 !important; }"


def _covariates(study: Study) -> list[str]:
    def usable(column: pd.Series) -> bool:
        return column.nunique() > 1 and (
            pd.api.types.is_numeric_dtype(column) or column.nunique() <= _MAX_CATEGORIES
        )

    tables = (study.regions.covariates, study.calendar.covariates)
    names = [name for table in tables for name in table if usable(table[name])]
    return [name for name in (*names, *study.calendar.by_region) if "`" not in name]


def _marks(study: Study) -> list[str]:
    return [
        mark
        for mark, values in offered_subgroups(study).items()
        if 1 < len(values) <= _MAX_CATEGORIES and "`" not in mark
    ]


def _terms(formula: str) -> tuple[Term, ...]:
    """None for a formula that cannot be read. The fit reports that."""
    try:
        return parse_formula(formula)
    except ClosePairsError:
        return ()


class ModelChoices(Viewer):
    def __init__(self, state: State) -> None:
        super().__init__()
        self._state = state
        self._epidemic = grid(
            self._kernel(
                "space_kernel", "Influence by distance", list(SPACE_KERNELS), "delta_km", spell_distance
            ),
            self._kernel("time_kernel", "Influence by time", list(TIME_KERNELS), "tau_days", spell_duration),
            option_control(state, "link", "Link", _LINKS),
            least=190,
            margin=0,
        )
        self._untie = self._switch("untie", "Untie locations: move events at one place slightly apart")
        self._more = fold("Marks, types and formulas")
        self._more.param.watch(self._fill_more, "collapsed")
        self.view = stack(
            self._ticks("endemic", "The background rate depends on", _covariates),
            self._switch("endemic_only", "Events can trigger others (the epidemic part)", ticked_if=False),
            self._epidemic,
            self._untie,
            self._more,
            margin=(2, 0, 6, 0),
            styles={"background": "#f4f6f9", "border-radius": "6px", "padding": "8px 14px 2px"},
        )
        state.watch(self._show, "settings")

    def _show(self) -> None:
        settings = self._state.settings
        self._epidemic.visible = not settings.endemic_only
        self._untie.visible = settings.untie or settings.space_kernel in (
            "gaussian",
            "exponential",
            "powerlaw",
        )

    def _switch(self, field: str, label: str, ticked_if: bool = True) -> Any:
        """A group of one, because Bokeh's lone checkbox has no name for a screen reader."""
        state = self._state
        return bind(
            state,
            pn.widgets.CheckBoxGroup(options=[label], **CONTROL),
            lambda: [label] if getattr(state.settings, field) == ticked_if else [],
            lambda ticked: state.change(**{field: bool(ticked) == ticked_if}),
        )

    def _ticks(self, field: str, title: str, offered: Callable[[Study], list[str]]) -> Any:
        """A box per column. Unticking one removes every term that reads it, and leaves the others as typed."""
        state, heading = self._state, Text()
        boxes = pn.widgets.CheckBoxGroup(
            inline=True, **CONTROL | {"stylesheets": [*CONTROL["stylesheets"], _TICKS]}
        )

        def terms() -> tuple[Term, ...]:
            formula = getattr(state.settings, field)
            return _terms(state.study.endemic if formula is None else formula)

        def ticked() -> list[str]:
            return [name for name in boxes.options if name in columns_of(terms())]

        def write(names: list[str]) -> None:
            removed, added = set(ticked()) - set(names), [name for name in names if name not in ticked()]
            kept = [term for term in terms() if not removed & set(columns_of([term]))]
            state.change(**{field: spell_formula([*kept, *parse_formula(" + ".join(map(quote, added)))])})

        def offer() -> None:
            names = offered(state.study)
            used = columns_of(terms())
            boxes.param.update(options=names, value=[name for name in names if name in used])
            hints = [hint for name, hint in _HINTS.items() if name in names and field == "endemic"]
            hint = f"({'; '.join(hints)})" if hints else "" if names else "(this study has no columns for it)"
            heading.show(markup.tag("b", title, " ") + markup.tag("span", hint, class_="muted"))

        state.watch(offer, "study")
        return stack(heading, bind(state, boxes, ticked, write))

    def _kernel(
        self, field: str, label: str, names: list[str], limit: str, spell: Callable[[float], str]
    ) -> Any:
        state = self._state
        choices = {_KERNEL_NAMES.get(name, name.capitalize()): name for name in (*names, "step")}
        kinds, knots = (
            pn.widgets.Select(label=label, options=choices, **CONTROL),
            pn.widgets.TextInput(label="Steps end at", **CONTROL),
        )

        def kind() -> str:
            name = getattr(state.settings, field).strip().lower().partition(":")[0]
            return name if name in choices.values() else "constant"

        def choose(name: str) -> None:
            if name == "step":
                end = getattr(state.settings, limit)
                end = end if 0 < end < math.inf else getattr(state.study, limit)
                name = f"step:{','.join(spell(round_range(end * share)) for share in (0.15, 0.45))}"
            state.change(**{field: name})

        bind(state, kinds, kind, choose)
        bind(
            state,
            knots,
            lambda: getattr(state.settings, field).partition(":")[2],
            lambda text: state.change(**{field: f"step:{text}"}),
        )
        state.watch(lambda: knots.param.update(visible=kind() == "step"), "settings")
        return stack(kinds, knots)

    def _column(self, field: str, label: str, offered: Callable[[Study], list[str]]) -> Any:
        state, select = self._state, pn.widgets.Select(label=label, **CONTROL)

        def chosen() -> str:
            return getattr(state.settings, field) or ""

        def offer() -> None:
            names = dict.fromkeys(filter(None, [*offered(state.study), chosen()]))
            select.param.update(options={"(none)": ""} | {name: name for name in names}, value=chosen())

        state.watch(offer, "study")
        return bind(state, select, chosen, lambda name: state.change(**{field: name or None}))

    def _fill_more(self, _: Any) -> None:
        if len(self._more):
            return
        state = self._state
        endemic = option_control(state, "endemic", "Endemic formula")
        state.watch(lambda: endemic.param.update(placeholder=state.study.endemic), "study")
        self._more.objects = [
            self._ticks("epidemic", "An event's offspring depend on", _marks),
            grid(endemic, option_control(state, "epidemic", "Epidemic formula"), least=280, margin=0),
            Text(markup.note("As in log(income) + region_type * weekend. C(x) makes categories of numbers.")),
            grid(
                self._column("types", "Trigger only the same", _marks),
                self._column("delta_column", "Each event's own δ", lambda study: list(study.marks)),
                self._column("tau_column", "Each event's own τ", lambda study: list(study.marks)),
                option_control(state, "null", "The test's null", _NULLS),
                least=170,
                margin=(0, 0, 6, 0),
            ),
        ]

    def __panel__(self) -> Any:
        return self.view
