"""The model's controls. They change the shared settings, so the link and the other tabs follow."""

import math
from collections.abc import Callable, Iterable
from typing import Any

import panel as pn
from panel.viewable import Viewer

from analysis.errors import ClosePairsError
from analysis.model.columns import endemic_columns, epidemic_columns
from analysis.model.formula import Term, columns_of, parse_formula, quote, spell_formula
from analysis.model.kernels import SPACE_KERNELS, TIME_KERNELS
from analysis.model.season import SEASON
from analysis.model.terms import COVARIATES
from analysis.privacy.ranges import DISTANCES, DURATIONS
from analysis.privacy.subgroups import has_rare_value
from analysis.study.study import Study
from analysis.units import round_range, spell_distance, spell_duration
from dashboard.page.state import State
from dashboard.page.widgets.components import TextBox
from dashboard.page.widgets.controls import bind, option_control
from dashboard.page.widgets.parts import CONTROL, Fold, Text, grid, stack
from dashboard.text import markup

_PEAKED_KERNELS = ("gaussian", "exponential", "powerlaw")
"""Those that tied locations can mislead."""
_KERNEL_NAMES = {"powerlaw": "Power law", "step": "Steps"}
_LINKS = {"Marks add to the offspring": "identity", "Marks multiply the offspring": "log"}
_NULLS = {"Shuffle as the model needs": "auto", "Shuffle freely": "permute", "Simulate the dates": "simulate"}
_FORMULAS = (
    "As in log(income) + region_type * weekend. C(x) makes categories of numbers. In a formula, the season is "
    "sin1 + cos1, and a weekend or holiday is day_off."
)
_TICKS = ":host .bk-input-group { flex-wrap: wrap; gap: 3px 16px; } :host .bk-input-group > * { margin: 0 !important; }"


def _terms(formula: str) -> tuple[Term, ...]:
    """None for a formula that cannot be read. The fit reports that."""
    try:
        return parse_formula(formula)
    except ClosePairsError:
        return ()


def _offers(columns: list[str]) -> dict[str, tuple[str, ...]]:
    """The columns behind each box, by its label. The two waves of the season go together."""
    has_season = set(SEASON) <= set(columns)
    offers: dict[str, tuple[str, ...]] = {}
    for column in columns:
        if has_season and column in SEASON:
            offers["Season"] = SEASON
        else:
            label = COVARIATES.get(column, column)
            offers[column if label in columns else label] = (column,)
    return offers


def _common(study: Study, marks: Iterable[str]) -> list[str]:
    """In aggregate-only mode, without those that have a rare value."""
    return [mark for mark in marks if not has_rare_value(study, mark, study.min_count)]


def _categories(study: Study) -> list[str]:
    return _common(study, epidemic_columns(study))


def _marks(study: Study) -> list[str]:
    return _common(study, study.marks)


class ModelChoices(Viewer):
    def __init__(self, state: State) -> None:
        super().__init__()
        self._state = state
        self.view = stack(
            self._ticks("endemic", "The background rate depends on", endemic_columns),
            Fold("How events trigger others, and the formulas", self._more),
            margin=(8, 0, 6, 0),
            styles={"background": "#f4f6f9", "border-radius": "6px", "padding": "8px 14px 2px"},
        )

    def _triggering(self) -> list[Any]:
        state = self._state
        epidemic = grid(
            self._kernel(
                "space_kernel", "Influence by distance", list(SPACE_KERNELS), "delta_km", spell_distance
            ),
            self._kernel("time_kernel", "Influence by time", list(TIME_KERNELS), "tau_days", spell_duration),
            option_control(state, "link", "Link", _LINKS),
            least=190,
            margin=0,
        )
        untie = self._switch("untie", "Untie locations: move events at one place slightly apart")

        def show() -> None:
            settings = state.settings
            epidemic.visible = not settings.endemic_only
            untie.visible = settings.untie or settings.space_kernel in _PEAKED_KERNELS

        state.watch(show, "settings")
        return [self._switch("endemic_only", "Events can trigger others", ticked_if=False), epidemic, untie]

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
        state = self._state
        heading = Text()
        offers: dict[str, tuple[str, ...]] = {}
        boxes = pn.widgets.CheckBoxGroup(
            inline=True, **CONTROL | {"stylesheets": [*CONTROL["stylesheets"], _TICKS]}
        )

        def terms() -> tuple[Term, ...]:
            formula = getattr(state.settings, field)
            return _terms(state.study.endemic if formula is None else formula)

        def ticked() -> list[str]:
            used = columns_of(terms())
            return [label for label, columns in offers.items() if not set(columns).isdisjoint(used)]

        def write(labels: list[str]) -> None:
            before = ticked()
            removed = {column for label in before if label not in labels for column in offers[label]}
            kept = [term for term in terms() if removed.isdisjoint(columns_of([term]))]
            new = (quote(column) for label in labels if label not in before for column in offers[label])
            state.change(**{field: spell_formula([*kept, *parse_formula(" + ".join(new))])})

        def offer() -> None:
            nonlocal offers
            offers = _offers(offered(state.study))
            boxes.param.update(options=list(offers), value=ticked())
            hint = "" if offers else "(this study has no columns for it)"
            heading.show(markup.tag("b", title, " ") + markup.tag("span", hint, class_="muted"))

        state.watch(offer, "study")
        return stack(heading, bind(state, boxes, ticked, write))

    def _kernel(
        self, field: str, label: str, names: list[str], limit: str, spell: Callable[[float], str]
    ) -> Any:
        state = self._state
        choices = {_KERNEL_NAMES.get(name, name.capitalize()): name for name in (*names, "step")}
        ladder = DISTANCES if limit == "delta_km" else DURATIONS
        kinds = pn.widgets.Select(label=label, options=choices, **CONTROL)
        knots = TextBox(label="Steps end at", **CONTROL)

        def steps() -> str:
            _, _, text = getattr(state.settings, field).partition(":")
            return text

        def kind() -> str:
            name, _, _ = getattr(state.settings, field).strip().lower().partition(":")
            return name if name in choices.values() else "constant"

        def choose(name: str) -> None:
            if name == "step":
                end = getattr(state.settings, limit)
                end = end if end and end < math.inf else getattr(state.study, limit)
                ends = (ladder.nearest(state.study, round_range(end * share)) for share in (0.15, 0.45))
                name = f"step:{','.join(dict.fromkeys(map(spell, ends)))}"
            state.change(**{field: name})

        bind(state, kinds, kind, choose)
        bind(state, knots, steps, lambda text: state.change(**{field: f"step:{text}"}))
        state.watch(lambda: knots.param.update(visible=kind() == "step"), "settings")
        return stack(kinds, knots)

    def _column(self, field: str, label: str, offered: Callable[[Study], list[str]]) -> Any:
        state = self._state
        select = pn.widgets.Select(label=label, **CONTROL)

        def chosen() -> str:
            return getattr(state.settings, field) or ""

        def offer() -> None:
            names = dict.fromkeys(filter(None, [*offered(state.study), chosen()]))
            select.param.update(options={"(none)": ""} | {name: name for name in names}, value=chosen())
            select.visible = bool(names)

        state.watch(offer, "study")
        return bind(state, select, chosen, lambda name: state.change(**{field: name or None}))

    def _more(self) -> list[Any]:
        state = self._state
        endemic = option_control(state, "endemic", "Formula of the background")
        state.watch(lambda: endemic.param.update(placeholder=state.study.endemic), "study")
        return [
            *self._triggering(),
            self._ticks("epidemic", "An event's offspring depend on", _categories),
            grid(endemic, option_control(state, "epidemic", "Formula of the offspring"), least=280, margin=0),
            Text(markup.note(_FORMULAS)),
            grid(
                self._column("types", "Trigger only the same", _categories),
                self._column("delta_column", "Each event's own δ", _marks),
                self._column("tau_column", "Each event's own τ", _marks),
                option_control(state, "null", "The test's null", _NULLS),
                least=170,
                margin=(0, 0, 6, 0),
            ),
        ]

    def __panel__(self) -> Any:
        return self.view
