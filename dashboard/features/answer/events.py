"""The map and the timeline. A selection on either highlights its events on both."""

import json
from typing import Any

import numpy as np
import shapely
from bokeh import models
from bokeh.events import RangesUpdate, SelectionGeometry
from panel.viewable import Viewer

from analysis.arrays import Bools
from analysis.chains.counted_pairs import counted_pairs
from analysis.describe.own_rows import NoticedRows
from analysis.describe.positions import Bounds, event_density, events_within, needs_density, shows_places
from analysis.describe.timeline import count_over_time, events_between
from analysis.study.study import Study
from dashboard.charts import maps, timeline
from dashboard.charts.colours import CHOSEN
from dashboard.page.faults import on_plot_event
from dashboard.page.jobs.live import Live, live_with
from dashboard.page.state import Click, State
from dashboard.page.widgets.background import Background
from dashboard.page.widgets.figure import NO_KEYS, PAN, PAN_AND_SELECT, Figure, Keys
from dashboard.page.widgets.parts import Text, stack
from dashboard.text import markup

_MAP_HEIGHT = "clamp(280px, 100vh - 312px, min(760px, 115vw))"
"""What the first screen has left."""
_HOW_TO_SELECT = "Drag on the map or the timeline to see those events on both."
_STEP = Keys(
    "step in time",
    "The left and right arrow keys choose a bar, Shift adds the next, and Escape chooses none.",
)
_CLEAR = "clear selection"


class Events(Viewer):
    def __init__(self, state: State, tab: str, size: Live[Any], rows: Live[NoticedRows]) -> None:
        super().__init__()
        self._state = state
        self._tab = tab
        self._rows = rows
        self._map = Figure(maps.TITLE, _MAP_HEIGHT)
        self._counts = Figure(timeline.TITLE, 118)
        self._selected = Text()
        self._study: Study | None = None
        self._subgroup: Study | None = None
        self._drawn: maps.EventMap | None = None
        self._shows_pairs = False
        self._bounds: Bounds | None = None
        self._stepped: tuple[int, int] | None = None
        """The bars at which the keyboard's selection began and ends."""
        self._background = Background(state)

        self._pairs = Live(
            state, "counted pairs", counted_pairs, tab=tab, wanted=self._shows_events, behind=[size]
        )
        self._density = live_with(
            state, "density", event_density, lambda: self._bounds, tab=tab, wanted=self._is_large
        )
        self.view = stack(self._map, self._counts, self._selected)
        state.watch(self._follow, "subgroup", "problem", "tab")
        state.actions |= {
            _STEP.action: self._step,
            PAN_AND_SELECT.action: self._select_in_view,
            _CLEAR: lambda _: self._select(None),
        }
        self._pairs.watch(self._show_pairs)
        self._density.watch(self._show_density)
        rows.watch(self._show_noticed)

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
            for figure in (self._map, self._counts):
                figure.cover(state.problem)
            return
        self._over_time = count_over_time(subgroup, subgroup)
        if self._drawn is None or state.study is not self._study:
            self._study = state.study
            self._bounds = None
            self._map.keys = PAN_AND_SELECT if self._shows_events() else PAN
            self._counts.keys = _STEP if self._shows_events() else NO_KEYS
            self._drawn = maps.EventMap(
                subgroup, is_large=self._is_large(), with_rates=False, hook=self._equip_map
            )
            self._times = timeline.TimePlot(
                self._over_time, [self._equip_timeline] if self._shows_events() else []
            )
            self._density.refresh()
        else:
            self._drawn.show_events(subgroup)
        self._times.show(self._over_time)
        self._stepped = None
        self._shows_pairs = False
        self._describe_selection(None)
        self._show_pairs()
        self._show_density()

    def _equip_map(self, figure: Any) -> None:
        self._background.put_behind(self._state.study, figure)
        if not self._shows_events():
            return
        box = models.BoxSelectTool(renderers=[], description="Select events")
        figure.add_tools(box, models.LassoSelectTool(renderers=[], continuous=False))
        figure.toolbar.active_drag = box
        on_plot_event(figure, SelectionGeometry, self._select_area)
        if self._is_large():
            on_plot_event(figure, RangesUpdate, self._zoom)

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

    def _show_pairs(self) -> None:
        live = self._pairs
        pairs = live.result if live.is_current and self._shows_events() else None
        if self._shows_pairs and live.progress is not None:
            self._map.fade()
            self._counts.fade()
        elif drawn := self._current_map():
            self._shows_pairs = pairs is not None
            self._map.show(drawn.show_pairs(pairs))
            self._counts.show(
                self._times.show_paired(self._state.subgroup.t[pairs.is_paired] if pairs else None)
            )

    def _show_noticed(self) -> None:
        if (
            self._current_map()
            and self._rows.is_current
            and (self._rows.result or not self._state.shown_rows)
        ):
            self._select(self._rows.result.is_noticed if self._rows.result else None)

    def _equip_timeline(self, plot: Any, _: Any) -> None:
        figure = plot.state
        span = models.BoxSelectTool(renderers=[], dimensions="width", visible=False)
        figure.add_tools(span)
        figure.toolbar.active_drag = span
        on_plot_event(figure, SelectionGeometry, self._select_period)

    def _select_area(self, event: Any) -> None:
        shape = event.geometry
        if shape["type"] == "rect":
            area = shapely.box(shape["x0"], shape["y0"], shape["x1"], shape["y1"])
        elif len(shape["x"]) > 2:
            area = shapely.Polygon(np.column_stack([shape["x"], shape["y"]]))
        else:
            return
        self._select_within(area)

    def _select_in_view(self, key: Click) -> None:
        if key.value == "Escape":
            self._select(None)
        else:
            self._select_within(shapely.box(*json.loads(key.value)))

    def _select_within(self, area: shapely.Geometry) -> None:
        if self._subgroup is not None and self._shows_events():
            self._select(events_within(self._subgroup, area))

    def _select_period(self, event: Any) -> None:
        if self._subgroup is not None:
            first, last = sorted(self._times.axis.days(event.geometry[end]) for end in ("x0", "x1"))
            self._select(events_between(self._subgroup, first, last))

    def _step(self, key: Click) -> None:
        """Its label says whether Shift is down."""
        step = {"ArrowLeft": -1, "ArrowRight": 1}.get(key.value)
        if self._subgroup is None or step is None:
            self._select(None)
            return
        intervals = self._over_time.intervals
        began, end = self._stepped or (0, -step)
        end = min(max(end + step, 0), len(intervals) - 1)
        began = began if key.label else end
        first, last = sorted((began, end))
        interval = intervals.of(self._subgroup.t)
        labels = dict.fromkeys(self._times.labels[at] for at in (first, last))
        self._select((first <= interval) & (interval <= last), f" ({' to '.join(labels)})")
        self._stepped = (began, end)

    def _select(self, chosen: Bools | None, when: str = "") -> None:
        self._stepped = None
        if self._drawn is None or self._subgroup is None or not self._shows_events():
            return
        kept = np.zeros(self._subgroup.n, bool) if chosen is None else chosen
        self._drawn.show_selection(kept)
        self._times.select(self._subgroup.t[kept])
        self._describe_selection(chosen, when)

    def _describe_selection(self, chosen: Bools | None, when: str = "") -> None:
        if chosen is not None:
            key = markup.legend({f"{chosen.sum():,} of {len(chosen):,} events selected{when}.": CHOSEN})
            words = [markup.tag("span", key, role="status"), markup.action("Clear selection", _CLEAR)]
            self._selected.show(markup.note(*words, " The tests still use them all."))
        elif not self._shows_events():
            self._selected.show(markup.note("Only counts are shown, and no single events."))
        else:
            self._selected.show(markup.note(_HOW_TO_SELECT))

    def __panel__(self) -> Any:
        return self.view
