"""The map and the timeline. A selection on either highlights its events on both."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import panel as pn
import shapely
from bokeh import models
from bokeh.events import RangesUpdate, SelectionGeometry
from panel.viewable import Viewer

from analysis.arrays import Bools
from analysis.diagnostics.positions import Bounds, event_density, events_within, needs_density, shows_places
from analysis.diagnostics.timeline import count_over_time, events_between
from analysis.local.links import find_links
from analysis.study.study import Study
from dashboard.plots import maps, timeline
from dashboard.plots.style import AMBER, Chart
from dashboard.text import markup, readings
from dashboard.visit.live import Live
from dashboard.visit.live_with import live_with
from dashboard.visit.state import State
from dashboard.widgets.background import Background
from dashboard.widgets.downloads import Downloads
from dashboard.widgets.parts import SMALL_BUTTON, Figure, Text, grid, heading, stack

_HOW_TO_SELECT = (
    "Drag on the map or the timeline to see those events on both. Ctrl and the wheel zoom the map."
)


class Events(Viewer):
    def __init__(self, state: State, tab: str, behind: Sequence[Live[Any]]) -> None:
        super().__init__()
        self._state = state
        self._tab = tab
        self._map = Figure(maps.TITLE, height=450)
        self._counts = Figure(timeline.COUNTS_TITLE, height=215)
        self._cumulative = Figure(timeline.CUMULATIVE_TITLE, height=205)
        self._selected = Text(align="center")
        self._local = Text()
        self._clear = pn.widgets.Button(label="Clear selection", visible=False, **SMALL_BUTTON)
        self._clear.on_click(lambda _: self._select(None))
        self._study: Study | None = None
        self._subgroup: Study | None = None
        self._drawn: maps.EventMap | None = None
        self._bounds: Bounds | None = None
        self._background = Background(state)

        self._links = Live(state, "links", find_links, tab=tab, wanted=self._shows_events, behind=behind)
        self._density = live_with(
            state, "density", event_density, lambda: self._bounds, tab=tab, wanted=self._is_large
        )
        self._downloads = Downloads(state, "local-knox", self._local_table)
        self.view = stack(
            heading("The events"),
            pn.Row(self._selected, self._clear, sizing_mode="stretch_width", margin=0, min_height=28),
            grid(
                stack(self._map, self._local, self._downloads),
                stack(self._counts, self._cumulative, styles={"gap": "10px"}),
                margin=0,
            ),
        )
        state.watch(self._follow, "subgroup", "problem", "tab")
        self._links.watch(self._show_links)
        self._density.watch(self._show_density)

    def _shows_events(self) -> bool:
        return shows_places(self._state.study)

    def _is_large(self) -> bool:
        return needs_density(self._state.study)

    def _follow(self) -> None:
        state = self._state
        subgroup = state.subgroup
        if state.tab != self._tab or (subgroup is not None and subgroup is self._subgroup):
            return
        self._subgroup = subgroup
        if subgroup is None:
            for figure in (self._map, self._counts, self._cumulative):
                figure.cover(state.problem)
            return
        over_time = count_over_time(state.study, subgroup)
        if self._drawn is None or state.study is not self._study:
            self._study = state.study
            self._bounds = None
            self._drawn = maps.EventMap(subgroup, is_large=self._is_large(), hook=self._equip_map)
            self._map.show(Chart(maps.TITLE, self._drawn.plot))
            self._times = timeline.TimePlots(
                over_time, [self._equip_timeline] if self._shows_events() else []
            )
            self._density.refresh()
        else:
            self._drawn.show_events(subgroup)
        counts, cumulative = self._times.show(over_time)
        self._counts.show(counts)
        self._cumulative.show(cumulative)
        self._describe_selection(None)
        self._show_links()
        self._show_density()

    def _equip_map(self, figure: Any) -> None:
        self._background.put_behind(figure)
        if not self._shows_events():
            return
        box = models.BoxSelectTool(renderers=[], description="Select events")
        figure.add_tools(box, models.LassoSelectTool(renderers=[], continuous=False))
        figure.toolbar.active_drag = box
        figure.on_event(SelectionGeometry, self._select_area)
        if self._is_large():
            figure.on_event(RangesUpdate, self._zoom)

    def _zoom(self, event: Any) -> None:
        if event.x1 > event.x0 and event.y1 > event.y0:
            self._bounds = Bounds(event.x0, event.y0, event.x1, event.y1)
            self._density.refresh()

    def _show_density(self) -> None:
        # While the visitor zooms, the old picture stays until the new one is there.
        if (drawn := self._current_map()) and self._density.is_current and self._density.result:
            drawn.show_density(self._density.result)

    def _current_map(self) -> maps.EventMap | None:
        return self._drawn if self._subgroup is not None and self._subgroup is self._state.subgroup else None

    def _show_links(self) -> None:
        links = self._links.result if self._links.is_current else None
        local = links.local if links else None
        self._local.show(markup.note(f"Local Knox: {readings.local_answer(local)}" if local else ""))
        self._downloads.view.visible = self._shows_events()
        self._downloads.enable(local is not None)
        if drawn := self._current_map():
            self._map.show(drawn.show_links(links))

    def _local_table(self) -> Any:
        local = self._links.ready().local
        assert local is not None
        return local.to_frame()

    def _equip_timeline(self, plot: Any, _: Any) -> None:
        figure = plot.state
        span = models.BoxSelectTool(renderers=[], dimensions="width", description="Select a period")
        figure.add_tools(span)
        figure.toolbar.active_drag = span
        figure.on_event(SelectionGeometry, self._select_period)

    def _select_area(self, event: Any) -> None:
        shape = event.geometry
        if shape["type"] == "rect":
            area = shapely.box(shape["x0"], shape["y0"], shape["x1"], shape["y1"])
        elif len(shape["x"]) > 2:
            area = shapely.Polygon(np.column_stack([shape["x"], shape["y"]]))
        else:
            return
        if self._subgroup is not None and self._shows_events():
            self._select(events_within(self._subgroup, area))

    def _select_period(self, event: Any) -> None:
        if self._subgroup is not None:
            first, last = sorted(self._times.axis.days(event.geometry[end]) for end in ("x0", "x1"))
            self._select(events_between(self._subgroup, first, last))

    def _select(self, chosen: Bools | None) -> None:
        if self._drawn is None or self._subgroup is None or not self._shows_events():
            return
        kept = np.zeros(self._subgroup.n, bool) if chosen is None else chosen
        with pn.io.hold():
            self._drawn.show_selection(kept)
            self._times.select(self._subgroup.t[kept])
            self._describe_selection(chosen)

    def _describe_selection(self, chosen: Bools | None) -> None:
        self._clear.visible = chosen is not None
        if chosen is not None:
            key = markup.legend({f"{chosen.sum():,} of {len(chosen):,} events selected.": AMBER})
            self._selected.show(markup.note(key, "The tests still use them all."))
        elif not self._shows_events():
            self._selected.show(markup.note("Only counts are shown, and no single events."))
        else:
            self._selected.show(markup.note(_HOW_TO_SELECT))

    def __panel__(self) -> Any:
        return self.view
