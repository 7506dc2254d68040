"""Forest plots as cells of a table, so that they need no script, and can be read aloud."""

import math
from collections.abc import Iterable
from typing import NamedTuple

from markupsafe import Markup

from dashboard.charts.scales import (
    Scale,
    ratio_axis,
)
from dashboard.text.markup import tag

_UNSEEN = {"aria-hidden": "true"}


class RatioAxis(NamedTuple):
    scale: Scale

    @classmethod
    def around(cls, intervals: Iterable[tuple[float, float]]) -> "RatioAxis":
        return cls(ratio_axis(intervals))

    def head(self, least_gap: float = 13) -> Markup:
        """The cell with the ticks, which stand at least so many percent of the axis apart."""
        # The label of a tick at either end would be cut off.
        ticks = [
            tick for tick in self.scale.log_ticks(least_gap / 100) if 0.04 < self.scale.share(tick) < 0.96
        ]
        labels = (tag("text", f"{tick:g}×", x=self._at(tick), y=13) for tick in ticks)
        return tag("td", tag("svg", *labels, **_UNSEEN), class_="drawing")

    def cell(self, ratio: float, interval: tuple[float, float] | None, title: str = "") -> Markup:
        marks = [tag("line", x1=self._at(1), x2=self._at(1), y1=0, y2="100%", class_="chance")]
        if interval and math.isfinite(ratio):
            low, high = interval
            marks.append(tag("line", x1=self._at(low), x2=self._at(high), y1="50%", y2="50%"))
            marks.append(tag("circle", cx=self._at(ratio), cy="50%", r=4))
        return tag("td", tag("svg", *marks, **_UNSEEN), class_="drawing", title=title)

    def _at(self, ratio: float) -> str:
        return f"{self.scale.share(ratio):.1%}"


def forest_table(head: Iterable[Markup], rows: Iterable[Markup], kind: str = "") -> Markup:
    table = tag("table", tag("thead", tag("tr", *head)), tag("tbody", *rows), class_=f"forest {kind}".strip())
    return tag("div", table, class_="scroll")
