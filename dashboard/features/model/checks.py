"""The parts of the Model tab that check a fit: what it expects, where it falls short, and simpler methods."""

from typing import Any

import panel as pn

from analysis.methods.cross_checks import cross_check
from analysis.model.checks.rates import fit_intensity
from analysis.model.checks.residuals import pixel_sizes, sized_residuals
from analysis.study.reads import NO_GRID
from analysis.units import show_distance
from dashboard.charts import residuals
from dashboard.features.model import plots
from dashboard.page.jobs.live import Live, live_with
from dashboard.page.state import State
from dashboard.page.widgets.figure import PAN, Figure
from dashboard.page.widgets.parts import NARROW_CONTROL, Text, absent, grid, stack
from dashboard.text.summaries import parts_html


def intensity_row(state: State, tab: str) -> Any:
    live = Live(state, "intensity", fit_intensity, tab=tab)
    in_time = Figure(plots.TIME_TITLE, height=320)
    in_space = Figure(plots.MAP_TITLE, height=320, keys=PAN)

    def show() -> None:
        if live.result is None:
            in_time.wait_for(live)
            in_space.wait_for(live)
            return
        if live.result.in_time is None:
            in_time.cover(
                "In aggregate-only mode, this plot needs a longer period, or one that the study gives."
            )
        else:
            in_time.show(plots.time_chart(live.result.in_time), key=state.study)
        if live.result.in_space is None:
            in_space.cover("In aggregate-only mode, this map needs regions.")
        else:
            in_space.show(plots.map_chart(live.result.in_space))

    live.watch(show)
    return grid(in_time, in_space, least=380, margin=0)


def residuals_row(state: State, tab: str) -> Any:
    pixel = pn.widgets.Select(label="Size of the squares", **NARROW_CONTROL)

    def offer_sizes() -> None:
        sizes = pixel_sizes(state.study)
        if not sizes:
            pixel.param.update(options={"": None}, value=None, visible=False)
        elif sizes != pixel.values:
            middle = sizes[len(sizes) // 2]
            pixel.param.update(
                options={show_distance(size): size for size in sizes}, value=middle, visible=True
            )

    state.watch(offer_sizes, "subgroup")
    live = live_with(state, "sized residuals", sized_residuals, lambda: pixel.value, tab=tab)
    pixel.param.watch(lambda _: live.refresh(), "value")
    in_space = Figure(residuals.SPACE_TITLE, height=320, keys=PAN)
    in_time = Figure(residuals.TIME_TITLE, height=320)
    in_space.follow(live, residuals.SpacePlot().show)
    in_time.follow(live, residuals.TimePlot().show)
    return grid(stack(in_space, pixel), in_time, least=380, margin=0)


def cross_checks_row(state: State, tab: str) -> Any:
    live = Live(state, "cross-checks", cross_check.fixing(**NO_GRID), tab=tab)
    texts = [Text(), Text()]

    def show() -> None:
        sections = live.result.summarise().parts if live.result else [None] * len(texts)
        for text, section in zip(texts, sections, strict=True):
            text.show(parts_html([section]) if section else absent(live))

    live.watch(show)
    return grid(*texts, least=380, margin=0)
