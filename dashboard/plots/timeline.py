"""Events over time: counts for each month, and cumulative counts, by subgroup."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import holoviews as hv
import numpy as np
import pandas as pd
from bokeh.models import HoverTool, Line, Quad

from analysis.arrays import Floats
from analysis.privacy import offered_subgroups, shown_counts
from analysis.study.study import Study
from analysis.study.subgroups import split_condition
from analysis.units import round_range
from dashboard.plots.feed import FIRST, Columns, Feed
from dashboard.plots.style import AMBER, BLUE, GREEN, GREY, INK, PINK, SKY, Chart, styled
from dashboard.text.markup import joined, legend

COUNTS_TITLE, CUMULATIVE_TITLE = "When they happened", "Cumulative count"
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

    def positions(self, t: Floats) -> Floats:
        """Times on a Bokeh axis, which counts dates in milliseconds. A study with no dates keeps its days."""
        start = self.study.start
        return t if start is None else (start.tz_localize(None).timestamp() + np.round(t * 86400)) * 1000

    def axis(self, t: Floats) -> Any:
        """Times for HoloViews: dates where the study has them, and otherwise days."""
        return t if self.study.start is None else self.positions(t).astype("M8[ms]")

    def days(self, position: float) -> float:
        """The time at a position on the axis."""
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


def _bars(timeline: Timeline, low: Floats, counts: Floats) -> Columns:
    inset = 0.06 * np.diff(timeline.edges)
    left, right = (
        timeline.positions(timeline.edges[:-1] + inset),
        timeline.positions(timeline.edges[1:] - inset),
    )
    return {"left": left, "bottom": low, "right": right, "top": low + counts}


def _stacked(timeline: Timeline) -> Columns:
    low, tables = np.zeros(len(timeline.labels)), []
    for name, (colour, counts) in timeline.groups.items():
        words = {"color": colour, "group": name, "when": timeline.labels, "events": counts}
        tables.append(pd.DataFrame(_bars(timeline, low, counts) | words).dropna())
        low = low + counts
    return {str(name): column.to_numpy() for name, column in pd.concat(tables).items()}


def _cumulative(counts: Floats) -> Floats:
    """A hidden count adds nothing, or the steps would give it away."""
    return np.append(0, np.nancumsum(counts))


class TimePlots:
    """One study's counts and cumulative counts, which change in place. `hooks` are HoloViews hooks for both."""

    def __init__(self, study: Study, hooks: Sequence[Callable[..., None]] = ()) -> None:
        self._study = study
        self._bars = Feed(selection=partial(Quad, fill_color=AMBER, line_color=INK, line_width=0.5))
        self._curves = Feed(selection=partial(Line, line_color=AMBER, line_width=3))
        ends = np.arange(2).astype(float if study.start is None else "M8[s]")
        hover = HoverTool(tooltips=[("When", "@when"), ("Group", "@group"), ("Events", "@events{0,0}")])
        bars = hv.Rectangles([(ends[0], 0, ends[1], 1)])
        frame = {
            "xlabel": "Days since the period began" if study.start is None else "",
            "yticks": 4,
            "yformatter": "%d",
        }
        self._plots = (
            styled(bars, line_color=None, tools=[hover], hooks=[self._bars, *hooks], **frame),
            styled(hv.Path([(ends, [0, 1])]), line_width=2, hooks=[self._curves, *hooks], **frame),
        )
        self._bars.set("glyph", fill_color="color")
        self._curves.set("glyph", line_color="color")

    def show(self, subgroup: Study) -> tuple[Chart, Chart]:
        """The subgroup among the rest of the study, with nothing selected."""
        self.timeline = line = Timeline.of(self._study, subgroup)
        colours, counts = zip(*line.groups.values(), strict=True)
        x, ys = line.positions(line.edges), [_cumulative(own).tolist() for own in counts]
        self._bars.fill(FIRST, _stacked(line))
        self._curves.fill(FIRST, {"xs": [x.tolist()] * len(ys), "ys": ys, "color": list(colours)})
        for feed, label, top in (
            (self._bars, f"Events per {line.unit}", np.nansum(counts, axis=0).max()),
            (self._curves, "Events so far", np.max(ys)),
        ):
            feed.set("x_range", start=x[0], end=x[-1])
            feed.set("y_range", start=0, end=1.05 * max(top, 1))
            feed.set("yaxis", axis_label=label)
        self.select(np.empty(0))
        key, hidden = legend(dict(zip(line.groups, colours, strict=True))), np.isnan(counts).any()
        blank = f" Counts under {self._study.min_count} are left blank." if hidden else ""
        return (
            Chart(COUNTS_TITLE, self._plots[0], joined([key, blank])),
            Chart(CUMULATIVE_TITLE, self._plots[1], "Hidden counts are left out." if hidden else ""),
        )

    def select(self, t: Floats) -> None:
        """Highlight the events at these times."""
        line = self.timeline
        counts = _count(line.edges, t)
        bars = _bars(line, np.zeros(len(counts)), counts)
        curve = {"x": line.positions(line.edges), "y": _cumulative(counts)}
        self._bars.fill("selection", {side: values[counts > 0] for side, values in bars.items()})
        self._curves.fill("selection", curve if len(t) else {"x": [], "y": []})
