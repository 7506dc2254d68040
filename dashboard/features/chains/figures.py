"""Each chain as a line from its first event to its last, at the height of its size."""

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from analysis.arrays import Bools
from analysis.chains.claims import CHECKS
from analysis.chains.members import ChainList
from analysis.errors import ClosePairsError
from analysis.findings import Findings
from analysis.nulls.scope import closeness, scope_of
from analysis.study.moments import within_its_day
from analysis.units import show_same_time
from analysis.wording import count
from dashboard.charts.colours import BLUE, INK, ORANGE
from dashboard.charts.journal.canvas import Drawing, is_narrow, legend_below, log_axis, new_figure
from dashboard.charts.journal.land import MOST_VECTOR_MARKS
from dashboard.charts.journal.time_axis import label_time_axis, on_time_axis
from dashboard.charts.scales import chain_size_axis

_HEIGHT_MM = 65


def draw(findings: Findings, width_mm: float) -> Drawing:
    study = findings.study
    chains = findings["chains"]
    members = chains.require_members()
    close = closeness(chains.delta_km, chains.tau_days, show_same_time(study.time_step))
    if not len(members):
        raise ClosePairsError(f"No two events lie {close}, so there is no chain. Choose a larger δ or τ.")

    figure = new_figure(width_mm, _HEIGHT_MM)
    axes = figure.subplots()
    keys = [
        *_spans(axes, members, ~members.unusual, "Chain", BLUE, "o"),
        *_spans(axes, members, members.unusual, "Unusual chain", ORANGE, "D"),
    ]
    scope = scope_of(study, chains.settings)
    caption = (
        f"The {count(len(members), 'chain')} of events that are linked by pairs {close}{', ' if scope else ''}"
        f"{scope}. Each line runs from a chain's first event, which is marked, to its last, and those of one "
        "size can overlap."
    )
    largest = int(members.size[0])
    if least := chains.unusual_from:
        label = f"Rare by chance from {least:,} events"
        keys.append(axes.axhline(least, color=INK, linewidth=0.6, linestyle="--", label=label, zorder=1))
        largest = max(largest, least)
        caption += (
            f" A chain on or above the dashed line is larger than the largest one in 95% of "
            f"{chains.permutations:,} permutations of the times. It is unusual only if the excess of close pairs "
            f"holds, and the chain survives {CHECKS}."
        )
    log_axis(axes.yaxis, chain_size_axis(largest), least_gap=0.08)
    axes.set_ylabel("Events in the chain (log scale)")
    axes.set_xlim(*on_time_axis(study, np.array([0, study.duration])))
    label_time_axis(axes, study, width_mm)
    legend_below(figure, keys, 2 if is_narrow(width_mm) else 3)
    return Drawing(figure, caption)


def _spans(
    axes: Axes, members: ChainList, chosen: Bools, label: str, colour: str, marker: str
) -> list[Artist]:
    """It gives their key, if there are any."""
    if not chosen.any():
        return []
    study = members.study
    first, last = (
        on_time_axis(study, within_its_day(study, t[chosen])) for t in (members.first_t, members.last_t)
    )
    size = members.size[chosen]
    is_heavy = len(size) > MOST_VECTOR_MARKS
    axes.hlines(size, first, last, colour, linewidth=0.9, rasterized=is_heavy)
    marks: dict[str, Any] = {
        "markersize": 3,
        "markeredgecolor": "white",
        "markeredgewidth": 0.3,
        "clip_on": False,
    }
    return list(axes.plot(first, size, marker, color=colour, label=label, rasterized=is_heavy, **marks))
