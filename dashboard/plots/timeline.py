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
from analysis.diagnostics.timeline import Group, Timeline, cumulative
from analysis.study.intervals import Intervals
from dashboard.plots.feed import FIRST, Columns, Feed
from dashboard.plots.style import AMBER, BLUE, GREEN, GREY, INK, PINK, SKY, Chart, styled

COUNTS_TITLE = "When they happened"
CUMULATIVE_TITLE = "Cumulative count"
_COLOURS = (BLUE, SKY, GREEN, PINK, "#7a6bb0", "#8c6d31")  # amber is kept for the selection
_PALE = ("#c5cdd6", "#98a4b1", "#dfe4e9", "#7b8896", "#b3bdc8", "#66727f")
_DATE_FORMATS = {
    "day": "%d %b %Y",
    "week": "from %d %b %Y",
    "month": "%b %Y",
    "quarter": "from %b %Y",
    "year": "%Y",
}
_DAY_SECONDS = 86400


@dataclass(frozen=True)
class TimeAxis:
    """Bokeh counts dates in milliseconds. A study with no dates has no `origin`, and keeps its days."""

    origin: pd.Timestamp | None

    @property
    def label(self) -> str:
        return "Days since the period began" if self.origin is None else ""

    def positions(self, t: Floats) -> Floats:
        """Times for Bokeh."""
        return t if self.origin is None else (self.origin.timestamp() + np.round(t * _DAY_SECONDS)) * 1000

    def values(self, t: Floats) -> Any:
        """Times for HoloViews."""
        return t if self.origin is None else self.positions(t).astype("M8[ms]")

    def days(self, position: float) -> float:
        """The time at a position on the axis."""
        return position if self.origin is None else (position / 1000 - self.origin.timestamp()) / _DAY_SECONDS


def _colours(groups: list[Group]) -> dict[str, str]:
    """Beside a subgroup, all other events are grey."""
    palette = _PALE if any(group.role == "chosen" for group in groups) else _COLOURS
    fixed = {"chosen": BLUE, "rest": GREY}
    return {group.name: fixed.get(group.role, palette[group.rank]) for group in groups}


def _labels(intervals: Intervals) -> list[str]:
    if intervals.starts is None:
        return [f"from day {edge:g}" for edge in intervals.edges[:-1]]
    return list(intervals.starts.strftime(_DATE_FORMATS[intervals.unit]))


def _bars(intervals: Intervals, bottom: Floats, counts: Floats) -> Columns:
    axis = TimeAxis(intervals.origin)
    inset = 0.06 * np.diff(intervals.edges)
    left = axis.positions(intervals.edges[:-1] + inset)
    right = axis.positions(intervals.edges[1:] - inset)
    return {"left": left, "bottom": bottom, "right": right, "top": bottom + counts}


def _stacked(timeline: Timeline, colours: dict[str, str]) -> Columns:
    """A hidden count has no bar."""
    labels = _labels(timeline.intervals)
    bottom = np.zeros(len(labels))
    tables = []
    for group in timeline.groups:
        words = {"color": colours[group.name], "group": group.name, "when": labels, "events": group.counts}
        tables.append(pd.DataFrame(_bars(timeline.intervals, bottom, group.counts) | words).dropna())
        bottom = bottom + group.counts
    return {str(name): column.to_numpy() for name, column in pd.concat(tables).items()}


def _frame(feed: Feed, x: Floats, top: float, label: str) -> None:
    feed.set("x_range", start=x[0], end=x[-1])
    feed.set("y_range", start=0, end=1.05 * max(top, 1))
    feed.set("yaxis", axis_label=label)


class TimePlots:
    """One study's counts and cumulative counts, which change in place. `hooks` are HoloViews hooks for both."""

    def __init__(self, timeline: Timeline, hooks: Sequence[Callable[..., None]] = ()) -> None:
        self.axis = TimeAxis(timeline.intervals.origin)
        self._bars = Feed(selection=partial(Quad, fill_color=AMBER, line_color=INK, line_width=0.5))
        self._curves = Feed(selection=partial(Line, line_color=AMBER, line_width=3))
        ends = np.arange(2).astype(float if self.axis.origin is None else "M8[s]")
        start, end = ends
        hover = HoverTool(tooltips=[("When", "@when"), ("Group", "@group"), ("Events", "@events{0,0}")])
        axes = {"xlabel": self.axis.label, "yticks": 4, "yformatter": "%d"}
        self._bar_plot = styled(
            hv.Rectangles([(start, 0, end, 1)]),
            line_color=None,
            tools=[hover],
            hooks=[self._bars, *hooks],
            **axes,
        )
        self._curve_plot = styled(
            hv.Path([(ends, [0, 1])]), line_width=2, hooks=[self._curves, *hooks], **axes
        )
        self._bars.set("glyph", fill_color="color")
        self._curves.set("glyph", line_color="color")

    def show(self, timeline: Timeline) -> tuple[Chart, Chart]:
        """Any subgroup of the study, with nothing selected."""
        intervals = timeline.intervals
        self._intervals = intervals
        colours = _colours(timeline.groups)
        counts = [group.counts for group in timeline.groups]
        x = self.axis.positions(intervals.edges)
        curves = [cumulative(own).tolist() for own in counts]
        self._bars.fill(FIRST, _stacked(timeline, colours))
        self._curves.fill(
            FIRST, {"xs": [x.tolist()] * len(curves), "ys": curves, "color": list(colours.values())}
        )
        _frame(self._bars, x, np.nansum(counts, axis=0).max(), f"Events per {intervals.unit}")
        _frame(self._curves, x, np.max(curves), "Events so far")
        self.select(np.empty(0))
        has_gaps = np.isnan(counts).any()
        blank = f"Counts of {timeline.hidden} are left blank." if has_gaps else ""
        return (
            Chart(COUNTS_TITLE, self._bar_plot, blank, colours),
            Chart(CUMULATIVE_TITLE, self._curve_plot, "Hidden counts are left out." if has_gaps else ""),
        )

    def select(self, t: Floats) -> None:
        """Highlight the events at these times."""
        counts = self._intervals.count(t)
        bars = _bars(self._intervals, np.zeros(len(counts)), counts)
        curve = {"x": self.axis.positions(self._intervals.edges), "y": cumulative(counts)}
        self._bars.fill("selection", {side: values[counts > 0] for side, values in bars.items()})
        self._curves.fill("selection", curve if len(t) else {"x": [], "y": []})
