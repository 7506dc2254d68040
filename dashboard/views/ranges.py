"""The Ranges tab: every δ and τ of a grid at once, and the near-repeat table."""

from typing import Any

import panel as pn
from bokeh.events import Tap
from panel.viewable import Viewer

from analysis.interaction.registry import TESTS, chosen_tests, with_ranges
from analysis.ranges.bands import near_repeat
from analysis.ranges.grids import sweep_grid
from analysis.ranges.sweep import sweep_chosen
from analysis.settings import Settings
from dashboard.options import OPTIONS
from dashboard.plots import heat, perspective
from dashboard.text import markup, readings
from dashboard.text.results_html import bands_table, study_line
from dashboard.visit.live import Live
from dashboard.visit.state import State
from dashboard.widgets.controls import option_control
from dashboard.widgets.downloads import Downloads
from dashboard.widgets.parts import Figure, Progress, Text, grid, stack

TAB = "ranges"


class Ranges(Viewer):
    def __init__(self, state: State) -> None:
        super().__init__()
        self._state = state
        self._sweep = Live(state, "sweep", sweep_chosen, tab=TAB)
        self._bands = Live(state, "bands", near_repeat, tab=TAB)
        self._answer, self._notes, self._table = Text(), Text(), Text()
        self._effects = {name: Figure(TESTS[name].title, height=270) for name in with_ranges(list(TESTS))}
        self._surfaces = {kind: Figure(title, height=260) for kind, (title, _) in heat.SURFACES.items()}
        self._perspective = Figure(perspective.TITLE, height=260)
        self._drawn: dict[str, Any] = {}
        self._deltas = option_control(state, "deltas", "Distances δ")
        self._taus = option_control(state, "taus", "Times τ")
        self._sweep_downloads = Downloads(state, "sweep", lambda: self._sweep.ready().to_frame())
        self._bands_downloads = Downloads(state, "near-repeat", lambda: self._bands.ready().to_frame())
        edges = {"Upper edge: (a, b]": "right", "Lower edge: [a, b)": "left"}
        metrics = {"Straight line": "euclidean", "Along a street grid (Manhattan)": "manhattan"}
        self.view = stack(
            self._answer,
            Progress(self._sweep),
            grid(*self._effects.values(), least=280),
            self._notes,
            self._sweep_downloads,
            grid(self._deltas, self._taus, least=240),
            Text(markup.note("Give your own grid as a list, or as first:last:step, such as 25m:500m:25m.")),
            Text(markup.tag("h2", "The K-function's excess, D(δ, τ)")),
            grid(*self._surfaces.values(), self._perspective, least=380),
            Text(markup.tag("h2", "Near repeats, band by band")),
            self._table,
            self._bands_downloads,
            grid(
                option_control(state, "metric", "Distance", metrics),
                option_control(state, "closed", "A band includes its", edges),
                least=240,
            ),
        )
        self._sweep.watch(self._show_sweep)
        self._bands.watch(self._show_bands)
        state.watch(self._show_sweep, "settings", "tab")
        state.watch(self._show_defaults, "study")

    def _show_defaults(self) -> None:
        deltas, taus = sweep_grid(self._state.study, Settings())
        self._deltas.placeholder, self._taus.placeholder = (
            OPTIONS["deltas"].spell(deltas),
            OPTIONS["taus"].spell(taus),
        )

    def _show_sweep(self) -> None:
        state, live = self._state, self._sweep
        if state.tab != TAB or not live.is_current:
            return
        result = live.result or live.partial
        waiting = live.error or ("Cancelled." if live.progress is None else "Working…")
        words = (
            readings.sweep_answer(live.result)
            if live.result
            else (
                "Searching the grid of ranges…" if live.progress is not None else "The search has no result.",
                "",
            )
        )
        self._answer.show((study_line(state.subgroup) if state.subgroup else "") + markup.answer(*words))
        self._notes.show(
            markup.note(readings.HEAT_KEY, " Click a cell to use its δ and τ everywhere.")
            + markup.notices(result.warnings if result else ())
        )
        self._sweep_downloads.enable(live.result is not None)
        current = state.settings.ranges(state.study)
        key = result and (tuple(result.deltas_km), tuple(result.taus_days))
        for name, figure in self._effects.items():
            figure.view.visible = name in chosen_tests(state.settings.tests)
            if result and name in result.grids:
                if self._is_new(name, result.grids[name], current):
                    figure.show(heat.effect_chart(result, name, current, self._make_clickable), key)
            else:
                self._cover(name, figure, result.errors.get(name, waiting) if result else waiting)
        surface = result.surface if result else None
        absent = "Tick the K-function under Advanced." if result else waiting
        for kind, figure in self._surfaces.items():
            if not surface:
                self._cover(kind, figure, absent)
            elif self._is_new(kind, surface, current):
                figure.show(heat.surface_chart(surface, kind, current, self._make_clickable), key)
        if not surface:
            self._cover("perspective", self._perspective, absent)
        elif self._is_new("perspective", surface):
            self._perspective.show(perspective.perspective_chart(surface))

    def _is_new(self, name: str, *content: Any) -> bool:
        new = self._drawn.get(name) != content
        self._drawn[name] = content
        return new

    def _cover(self, name: str, figure: Figure, message: str) -> None:
        self._drawn.pop(name, None)
        figure.cover(message)

    def _make_clickable(self, plot: Any, _: Any) -> None:
        if "clickable" not in plot.state.tags:
            plot.state.tags = [*plot.state.tags, "clickable"]
            plot.state.on_event(Tap, self._choose)

    def _choose(self, event: Any) -> None:
        deltas, taus = sweep_grid(self._state.study, self._state.settings)
        row, column = round(event.y), round(event.x)
        if 0 <= row < len(deltas) and 0 <= column < len(taus):
            with pn.io.hold():
                self._state.change(delta_km=float(deltas[row]), tau_days=float(taus[column]))

    def _show_bands(self) -> None:
        live = self._bands
        if live.result:
            words = markup.tag("p", readings.bands_answer(live.result)) + markup.note(readings.BANDS_KEY)
            self._table.show(words + bands_table(live.result))
        else:
            self._table.show(markup.notices([live.error], "error") or markup.note("Working…"))
        self._bands_downloads.enable(live.result is not None)

    def __panel__(self) -> Any:
        return self.view
