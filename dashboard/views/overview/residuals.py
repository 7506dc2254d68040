"""The fitted model's two residual plots."""

from collections.abc import Sequence
from typing import Any

from analysis.diagnostics.residuals import fit_residuals
from dashboard.plots.residuals import SPACE_TITLE, TIME_TITLE, SpacePlot, TimePlot
from dashboard.visit.live import Live
from dashboard.visit.state import State
from dashboard.widgets.parts import Figure


def residual_figures(state: State, tab: str, behind: Sequence[Live[Any]]) -> tuple[Figure, Figure]:
    live = Live(state, "residuals", fit_residuals, tab=tab, behind=behind)
    in_space = Figure(SPACE_TITLE, height=300)
    in_time = Figure(TIME_TITLE, height=300)
    in_space.follow(live, SpacePlot().show)
    in_time.follow(live, TimePlot().show)
    return in_space, in_time
