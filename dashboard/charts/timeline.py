"""Events over time: all of them, and those in a close pair."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import holoviews as hv
import numpy as np
import pandas as pd
from bokeh.models import HoverTool, Quad

from analysis.arrays import Bools, Floats
from analysis.describe.timeline import Timeline
from analysis.study.intervals import Intervals
from dashboard.charts.colours import CHOSEN, INK, LIGHT_GREY, PAIRED
from dashboard.charts.glyphs import FIRST, Columns, Glyphs
from dashboard.charts.style import Chart, styled

TITLE = "Events over time"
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
    day_zero: float = 0.0

    @property
    def label(self) -> str:
        return "Day" if self.origin is None else ""

    def positions(self, t: Floats) -> Floats:
        """Times for Bokeh."""
        if self.origin is None:
            return t + self.day_zero
        return (self.origin.timestamp() + np.round(t * _DAY_SECONDS)) * 1000

    def values(self, t: Floats) -> Any:
        """Times for HoloViews."""
        return self.positions(t) if self.origin is None else self.positions(t).astype("M8[ms]")

    def days(self, position: float) -> float:
        """The time at a position on the axis."""
        if self.origin is None:
            return position - self.day_zero
        return (position / 1000 - self.origin.timestamp()) / _DAY_SECONDS


def _labels(intervals: Intervals) -> list[str]:
    if intervals.starts is None:
        return [f"from day {edge + intervals.day_zero:g}" for edge in intervals.edges[:-1]]
    return list(intervals.starts.strftime(_DATE_FORMATS[intervals.unit]))


class TimePlot:
    """One study's counts, which change in place. `hooks` are HoloViews hooks."""

    def __init__(self, timeline: Timeline, hooks: Sequence[Callable[..., None]] = ()) -> None:
        self.axis = TimeAxis(timeline.intervals.origin, timeline.intervals.day_zero)
        self._glyphs = Glyphs(
            paired=partial(Quad, fill_color=PAIRED, line_color=None),
            selection=partial(Quad, fill_color=CHOSEN, line_color=INK, line_width=0.5),
        )
        start, end = np.arange(2).astype(float if self.axis.origin is None else "M8[s]")
        self._plot = styled(
            hv.Rectangles([(start, 0, end, 1)]),
            color=LIGHT_GREY,
            line_color=None,
            tools=[HoverTool(tooltips=[("When", "@when"), ("Events", "@events{0,0}")])],
            hooks=[self._glyphs, *hooks],
            xlabel="",
            ylabel="",
            yticks=3,
            yformatter="%d",
            **({"xformatter": "day %d"} if self.axis.origin is None else {}),
        )

    def show(self, timeline: Timeline) -> None:
        """Any subgroup of the study, with no pairs and nothing selected. A hidden count has no bar."""
        self._timeline = timeline
        self.labels = _labels(timeline.intervals)
        counts = timeline.counts
        is_shown = ~np.isnan(counts)
        words = {"when": np.array(self.labels)[is_shown], "events": counts[is_shown]}
        self._glyphs.fill(FIRST, self._bars(counts, is_shown) | words)
        x = self.axis.positions(timeline.intervals.edges)
        self._glyphs.set("x_range", start=x[0], end=x[-1])
        self._glyphs.set("y_range", start=0, end=1.05 * counts[is_shown].max(initial=1))
        self.select(np.empty(0))

    def show_paired(self, t: Floats | None) -> Chart:
        """Mark the events at these times as in a close pair."""
        timeline = self._timeline
        self._count("paired", np.empty(0) if t is None else t)
        counts = np.nan_to_num(timeline.counts)
        peak = int(counts.argmax())
        description = (
            f"The most are {counts[peak]:,.0f}, for {self.labels[peak].replace('from', 'the time from')}."
        )
        blank = f"Counts of {timeline.hidden} are left blank." if np.isnan(timeline.counts).any() else ""
        key = {} if t is None else {"in a close pair": PAIRED, "other": LIGHT_GREY}
        return Chart(f"Events per {timeline.intervals.unit}", self._plot, blank, key, description=description)

    def select(self, t: Floats) -> None:
        """Highlight the events at these times."""
        self._count("selection", t)

    def _count(self, layer: str, t: Floats) -> None:
        counts = self._timeline.intervals.count(t)
        self._glyphs.fill(layer, self._bars(counts, counts > 0))

    def _bars(self, counts: Floats, is_drawn: Bools) -> Columns:
        edges = self._timeline.intervals.edges
        inset = 0.06 * np.diff(edges)
        left = self.axis.positions(edges[:-1] + inset)
        right = self.axis.positions(edges[1:] - inset)
        sides = {"left": left, "bottom": np.zeros(len(counts)), "right": right, "top": counts}
        return {side: values[is_drawn] for side, values in sides.items()}
