"""Widgets that show a setting and change it, through the parsers of the command line and the URL."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import panel as pn

from analysis.errors import ClosePairsError, Notice
from analysis.privacy.ranges import offered_distances, offered_durations
from analysis.study.settings import CHOICES, Settings
from analysis.study.study import Study
from analysis.units import is_a_month, parse_distance, parse_duration, show_distance, show_duration, tidy
from analysis.verdict.answer import Answer
from dashboard.options import OPTIONS, read_option
from dashboard.page.jobs.live import Live
from dashboard.page.state import State
from dashboard.page.widgets.components import RangeInput, TextBox, Tick
from dashboard.page.widgets.parts import CONTROL

_ROUND_DAYS = (1, 2, 3, 4, 5, 7, 10, 14, 21, 30, 45, 60, 90, 120, 180, 270, 365, 540, 730, 1095, 1825)


def bind(state: State, widget: Any, read: Callable[[], Any], write: Callable[[Any], Any]) -> Any:
    """Keep a widget's value equal to `read()`, and pass the visitor's changes to `write`.

    If `write` raises ClosePairsError, a box shows the message. Any other widget goes back, with a notice.
    """
    showing = False

    def show() -> None:
        nonlocal showing
        # A list that does not offer the value yet jumps to its first, which is no one's choice.
        showing = True
        try:
            widget.value = read()
        finally:
            showing = False

    def take(event: Any) -> None:
        if not showing and event.new != read():
            try:
                write(event.new)
            except ClosePairsError as error:
                state.notify(Notice(f"{widget.label}: " if widget.label else "", error.notice))
            show()

    state.watch(show, "settings", "study")
    if isinstance(widget, TextBox):
        widget.on_entry(write)
        state.watch(widget.clear_error, "study")
    else:
        widget.param.watch(take, "value")
    return widget


def option_control(
    state: State, name: str, label: str, choices: Mapping[str, str] | None = None, **options: Any
) -> Any:
    """A checkbox, a list or a text box for one entry of OPTIONS. An empty text box means the default."""
    option = OPTIONS[name]
    default = getattr(Settings(), option.field)
    options = CONTROL | {"label": label} | options

    def value() -> Any:
        return getattr(state.settings, option.field)

    def write(text: str) -> None:
        state.change(**(read_option(name, [text]) if text.strip() else {option.field: default}))

    if option.value is None:
        return bind(state, Tick(**options), lambda: value() != default, lambda on: write(str(on)))
    if choices or option.field in CHOICES:
        listed = dict(choices or {choice.capitalize(): choice for choice in CHOICES[option.field]})
        return bind(state, pn.widgets.Select(options=listed, **options), value, write)
    return bind(
        state,
        TextBox(**options),
        lambda: "" if value() in (None, ()) or value() == default == 0 else option.spell(value()),
        write,
    )


def tiles_control(state: State, label: str) -> Any:
    tick = Tick(label=label, **CONTROL)
    state.watch(lambda: tick.param.update(value=state.tiles), "tiles")
    tick.param.watch(lambda event: state.param.update(tiles=event.new), "value")
    return tick


def _round_values(low: float, high: float) -> list[float]:
    powers = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    values = (tidy(step * 10.0**power) for power in powers for step in (1, 1.5, 2, 2.5, 3, 4, 5, 7.5))
    return [value for value in values if low <= value <= high]


def _distance_steps(study: Study) -> list[float]:
    if study.aggregate_only:
        return list(offered_distances(study))
    side = math.sqrt(study.window.area)
    return [0, *_round_values(side / 600, side / 3), study.delta_km]


def _duration_steps(study: Study) -> list[float]:
    if study.aggregate_only:
        return list(offered_durations(study))
    hours = [hour / 24 for hour in (1, 2, 3, 6, 12)]
    days: Sequence[float] = _ROUND_DAYS
    if is_a_month(study.time_step):
        days = [months * study.time_step for months in (1, 2, 3, 4, 6, 9, 12, 24)]
    elif study.time_step > 365:
        days = [years * study.time_step for years in (1, 2, 3, 5, 10)]
    shortest = max(study.time_step * 0.9, min(study.tau_days / 50, 1))
    return [
        0,
        *(tidy(step) for step in (*hours, *days) if shortest <= step <= study.duration / 2),
        study.tau_days,
    ]


def range_controls(state: State, answer: Live[Answer]) -> list[Any]:
    """The sliders for δ and τ, each with a box for a typed value. An empty one shows the answer's range."""
    return [
        _range_control(
            state, answer, "Distance δ", "delta_km", _distance_steps, parse_distance, show_distance
        ),
        _range_control(state, answer, "Time τ", "tau_days", _duration_steps, parse_duration, show_duration),
    ]


def _range_control(
    state: State,
    answer: Live[Answer],
    caption: str,
    field: str,
    steps_of: Callable[[Study], list[float]],
    parse: Callable[[str], float],
    show: Callable[[float], str],
) -> Any:
    control = RangeInput(label=caption, sizing_mode="stretch_width", margin=(7, 0, 3, 0))

    def spell(value: float) -> str:
        return "inf" if math.isinf(value) else show(value)

    def in_use() -> float:
        """The study's default, until the answer has settled it."""
        value: float | None = getattr(state.settings, field)
        settled = answer.result if answer.is_current else None
        return getattr(settled or state.study, field) if value is None else value

    def show_steps() -> None:
        """A typed value is one of them, so the slider can always come back to it."""
        steps = list(dict.fromkeys(map(spell, sorted([*steps_of(state.study), in_use()]))))
        hint = spell(in_use()) if answer.result or answer.error else "searching…"
        control.param.update(
            steps=steps,
            position=steps.index(spell(in_use())),
            placeholder=hint if getattr(state.settings, field) is None else "",
        )

    def write(text: str) -> None:
        if re.fullmatch(r"[0-9]*\.?[0-9]+\.?", text):  # a bare number has the unit that the box showed
            shown = in_use() if math.isfinite(in_use()) else 1
            text += show(shown).partition(" ")[2]
        steps = {spell(step): step for step in steps_of(state.study)}  # whose text may be rounded
        value = (steps.get(text) or parse(text)) if text else None
        state.change(**{field: value})

    state.watch(show_steps, "settings", "study")
    answer.watch(show_steps, now=False)
    return bind(
        state, control, lambda: "" if getattr(state.settings, field) is None else spell(in_use()), write
    )
