"""Events over time, with a panel for each group."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from analysis.arrays import Floats
from analysis.describe.timeline import Series, count_over_time
from analysis.findings import Findings
from analysis.wording import capital
from dashboard.charts.colours import BLUE, GREY, INK
from dashboard.charts.journal.canvas import Drawing, legend_below, new_figure, plain_numbers, wrapped
from dashboard.charts.journal.time_axis import label_time_axis, on_time_axis

_PANEL_MM = 20
_MARGINS_MM = 28


def draw(findings: Findings, width_mm: float) -> Drawing:
    study = findings.study
    timeline = count_over_time(findings.whole, study)
    groups = timeline.groups
    edges = on_time_axis(study, timeline.intervals.edges)
    figure = new_figure(width_mm, _MARGINS_MM + _PANEL_MM * len(groups))
    panels = figure.subplots(len(groups), sharex=True, sharey=True, squeeze=False)[:, 0]
    for axes, group in zip(panels, groups, strict=True):
        is_analysed = group.role == "chosen" or not study.where
        _bars(axes, edges, group, BLUE if is_analysed else GREY)
        if len(groups) > 1:
            axes.set_title(wrapped(f"{group.name} (n = {group.counts.sum():,.0f})", 0.75 * width_mm, 1))
    measure = f"Events per {timeline.intervals.unit}"
    figure.supylabel(measure, fontsize="medium")
    label_time_axis(panels[-1], study, width_mm)

    caption = f"{measure}{', with a panel for each group' if len(groups) > 1 else ''}."
    if study.where and len(groups) > 1:
        caption += " The first panel is the subgroup that was analysed, and the rest of the study is grey."
    if (is_hidden := np.isnan(groups[0].counts)).any():
        middles = ((edges[:-1] + edges[1:]) / 2)[is_hidden]
        label = capital(f"withheld: {timeline.hidden}")
        crosses = panels[0].plot(
            middles, 0 * middles, "x", color=INK, ms=3, mew=0.5, clip_on=False, label=label
        )
        legend_below(figure, crosses, 1)
        caption += f" Crosses mark counts of {timeline.hidden}, which are withheld."
    return Drawing(figure, caption)


def _bars(axes: Axes, edges: Floats, group: Series, colour: str) -> None:
    axes.stairs(np.nan_to_num(group.counts), edges, fill=True, color=colour)
    axes.set_xlim(edges[0], edges[-1])
    axes.yaxis.set(major_locator=MaxNLocator(4, integer=True), major_formatter=plain_numbers())
