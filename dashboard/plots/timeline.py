"""Events over time: counts for each month, and cumulative counts, by subgroup."""

from dataclasses import dataclass
from typing import Any

import holoviews as hv
import numpy as np
import pandas as pd
from bokeh.models import HoverTool

from analysis.arrays import Floats
from analysis.privacy import offered_subgroups, shown_counts
from analysis.study.study import Study
from analysis.study.subgroups import split_condition
from analysis.units import round_range
from dashboard.plots.feed import Feed
from dashboard.plots.style import AMBER, BLUE, GREEN, GREY, INK, PINK, SKY, Chart, layer, styled
from dashboard.text.markup import joined, legend

_COLOURS = (BLUE, SKY, GREEN, PINK, "#7a6bb0", "#8c6d31")  # amber is kept for the selection
_PALE = ("#c5cdd6", "#98a4b1", "#dfe4e9", "#7b8896", "#b3bdc8", "#66727f")
_PERIODS = (
    ("day", "D", 1, "%d %b %Y"),
    ("week", "W-MON", 7, "from %d %b %Y"),
    ("month", "MS", 30.4, "%b %Y"),
)
_LONG_PERIODS = (("quarter", "QS", 91.3, "from %b %Y"), ("year", "YS", 365.25, "%Y"))


@dataclass(frozen=True, eq=False)
class Timeline:
    """The subgroup and the rest of its study, counted in intervals (edges[k], edges[k + 1]]."""

    study: Study
    unit: str
    edges: Floats
    labels: list[str]
    groups: dict[str, tuple[str, Floats]]
    """Each group's colour and counts, with NaN where hidden."""

    @classmethod
    def of(cls, study: Study, subgroup: Study) -> "Timeline":
        unit, edges, labels = _intervals(subgroup)
        groups = {
            name: (colour, shown_counts(study, _count(edges, t)))
            for name, (colour, t) in _groups(study, subgroup).items()
        }
        return cls(study, unit, edges, labels, groups)

    def axis(self, t: Floats) -> Any:
        """Dates where the study has them, and otherwise days."""
        start = self.study.start
        return (
            t
            if start is None
            else start.tz_localize(None).to_datetime64() + np.round(t * 86400).astype("m8[s]")
        )

    def days(self, position: float) -> float:
        """The time at a position on a Bokeh axis, which counts dates in milliseconds."""
        start = self.study.start
        return position if start is None else (position / 1000 - start.tz_localize(None).timestamp()) / 86400


def _count(edges: Floats, t: Floats) -> Floats:
    return np.bincount(
        np.clip(np.searchsorted(edges, t) - 1, 0, len(edges) - 2), minlength=len(edges) - 1
    ).astype(float)


def _intervals(study: Study) -> tuple[str, Floats, list[str]]:
    """Months, unless the period is too short or too long for them, or their counts too small to show."""
    least = max(study.duration / (50 if study.duration < 550 else 250), study.time_step * 0.9)
    least = max(least, 28) if study.duration >= 550 else least
    if study.aggregate_only:
        least = max(least, 3 * study.min_count * study.duration / study.n, 7)
    if study.start is None:
        step = 30.0 if 28 <= least <= 30 else round_range(least)
        edges = np.arange(max(np.ceil(study.duration / step), 1) + 1) * step
        return f"{step:g} days", edges, [f"from day {edge:g}" for edge in edges[:-1]]
    unit, frequency, length, pattern = next(
        (p for p in (*_PERIODS, *_LONG_PERIODS) if p[2] >= least), _LONG_PERIODS[-1]
    )
    start = study.start.tz_localize(None)
    margin = pd.Timedelta(days=length + 3)
    marks = pd.date_range(
        start - margin, start + pd.Timedelta(days=study.duration) + margin, freq=frequency, normalize=True
    )
    edges = ((marks - start) / pd.Timedelta(days=1)).to_numpy()
    keep = slice(np.searchsorted(edges, 0, side="right") - 1, np.searchsorted(edges, study.duration) + 1)
    return unit, edges[keep], list(marks[keep][:-1].strftime(pattern))


def _groups(study: Study, subgroup: Study) -> dict[str, tuple[str, Floats]]:
    """Each group's colour and times. In aggregate-only mode there is one, so that none can be subtracted."""
    chosen = {" and ".join(subgroup.where) or "all events": (BLUE, subgroup.t)}
    if study.aggregate_only:
        return chosen
    choices = {
        mark: values for mark, values in offered_subgroups(study).items() if len(values) <= len(_COLOURS)
    }
    mark = (
        split_condition(subgroup.where[0], list(study.marks))[0]
        if subgroup.where
        else next(iter(choices), None)
    )
    groups, rest = (
        (chosen, ~np.isin(study.row, subgroup.row)) if subgroup.where else ({}, np.ones(study.n, bool))
    )
    if mark in choices and len(subgroup.where) < 2:
        for value, colour in zip(choices[mark], _PALE if subgroup.where else _COLOURS, strict=False):
            if (own := rest & (study.marks[mark] == value).to_numpy()).any():
                groups[f"{mark}={value}"], rest = (colour, study.t[own]), rest & ~own
    if not groups:
        return chosen
    return groups | ({"other events": (GREY, study.t[rest])} if rest.any() else {})


def _bars(timeline: Timeline, low: Floats, counts: Floats) -> dict[str, Any]:
    inset = 0.06 * np.diff(timeline.edges)
    ends = timeline.axis(timeline.edges[:-1] + inset), timeline.axis(timeline.edges[1:] - inset)
    return {"x0": ends[0], "y0": low, "x1": ends[1], "y1": low + counts}


def _stacked(timeline: Timeline) -> Any:
    low, tables = np.zeros(len(timeline.labels)), []
    for name, (colour, counts) in timeline.groups.items():
        words = {"colour": colour, "group": name, "when": timeline.labels, "events": counts}
        tables.append(pd.DataFrame(_bars(timeline, low, counts) | words).dropna())
        low = low + counts
    bars = hv.Rectangles(pd.concat(tables), vdims=["colour", "group", "when", "events"])
    hover = HoverTool(tooltips=[("When", "@when"), ("Group", "@group"), ("Events", "@events{0,0}")])
    return layer(bars, color="colour", line_color=None, tools=[hover])


def _cumulative(timeline: Timeline, counts: Floats) -> dict[str, Any]:
    return {"x0": timeline.axis(timeline.edges), "y0": np.append(0, counts.cumsum())}


class Selection:
    """The selected events, as a layer for each of the two charts."""

    def __init__(self, timeline: Timeline) -> None:
        self._timeline = timeline
        ends = timeline.axis(timeline.edges[:2])
        self.bars = Feed(
            hv.Rectangles([(ends[0], 0, ends[1], 0)]), {}, color=AMBER, line_color=INK, line_width=0.5
        )
        self.curve = Feed(hv.Curve((ends, [0, 0]), "x0", "y0"), {}, color=AMBER, line_width=3)
        self.show(np.empty(0))

    def show(self, t: Floats) -> None:
        counts = _count(self._timeline.edges, t)
        bars = _bars(self._timeline, np.zeros(len(counts)), counts)
        sides = {"left": "x0", "bottom": "y0", "right": "x1", "top": "y1"}
        self.bars.show({side: bars[name][counts > 0] for side, name in sides.items()})
        self.curve.show(
            {
                name: values[: None if len(t) else 0]
                for name, values in _cumulative(self._timeline, counts).items()
            }
        )


def _frame(timeline: Timeline, layers: Any, ylabel: str, top: float, hook: Any) -> Any:
    limits = tuple(timeline.axis(timeline.edges[[0, -1]]))
    xlabel = "Days since the period began" if timeline.study.start is None else ""
    options = {
        "xlim": limits,
        "ylim": (0, 1.05 * max(top, 1)),
        "yticks": 4,
        "yformatter": "%d",
        "show_legend": False,
    }
    return styled(layers, xlabel=xlabel, ylabel=ylabel, hooks=[hook] if hook else [], **options)


def counts_chart(timeline: Timeline, selection: Any = None, hook: Any = None) -> Chart:
    """`selection` is a layer on top, and `hook` a HoloViews hook."""
    totals = np.sum([counts for _, counts in timeline.groups.values()], axis=0)
    layers = _stacked(timeline) if selection is None else _stacked(timeline) * selection
    plot = _frame(timeline, layers, f"Events per {timeline.unit}", np.nan_to_num(totals).max(), hook)
    hidden = f" Counts under {timeline.study.min_count} are left blank." if np.isnan(totals).any() else ""
    return Chart(
        "When they happened", plot, joined([legend({n: c for n, (c, _) in timeline.groups.items()}), hidden])
    )


def cumulative_chart(timeline: Timeline, selection: Any = None, hook: Any = None) -> Chart:
    """A hidden count adds nothing, or the steps would give it away."""
    shown = [(colour, np.nan_to_num(counts)) for colour, counts in timeline.groups.values()]
    layers = hv.Overlay(
        [
            layer(hv.Curve(_cumulative(timeline, counts), "x0", "y0"), color=colour, line_width=2)
            for colour, counts in shown
        ]
    )
    top = max(counts.sum() for _, counts in shown)
    plot = _frame(timeline, layers if selection is None else layers * selection, "Events so far", top, hook)
    hidden = any(np.isnan(counts).any() for _, counts in timeline.groups.values())
    return Chart("Cumulative count", plot, "Hidden counts are left out." if hidden else "")
