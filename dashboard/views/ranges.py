"""The Ranges tab: every δ and τ of a grid at once, and the near-repeat table."""

from typing import Any

import panel as pn
from bokeh.events import Tap
from panel.viewable import Viewer

from analysis.interaction.k_surface import KSurface
from analysis.interaction.registry import TESTS, chosen_tests, with_ranges
from analysis.ranges.bands import near_repeat
from analysis.ranges.grids import sweep_grid
from analysis.ranges.sweep import sweep_chosen
from analysis.ranges.sweep_result import GridResult, SweepResult
from analysis.settings import Settings
from dashboard.options import OPTIONS
from dashboard.plots import heat, perspective
from dashboard.text import markup, readings
from dashboard.text.results_html import bands_table, study_line
from dashboard.text.tables import sweep_data
from dashboard.visit.live import Live
from dashboard.visit.state import State
from dashboard.widgets.controls import option_control
from dashboard.widgets.downloads import Downloads
from dashboard.widgets.parts import WORKING, Figure, Progress, Text, grid, heading, stack

TAB = "ranges"


def _axes(grid: SweepResult | GridResult | KSurface) -> tuple[bytes, bytes]:
    return grid.deltas_km.tobytes(), grid.taus_days.tobytes()


class Ranges(Viewer):
    def __init__(self, state: State) -> None:
        super().__init__()
        self._state = state
        self._sweep = Live(state, "sweep", sweep_chosen, tab=TAB)
        self._bands = Live(state, "bands", near_repeat, tab=TAB)
        self._answer = Text()
        self._notes = Text()
        self._table = Text()
        self._effects = {name: Figure(TESTS[name].title, height=270) for name in with_ranges(list(TESTS))}
        self._surfaces = {kind: Figure(surface.title, height=260) for kind, surface in heat.SURFACES.items()}
        self._perspective = Figure(perspective.TITLE, height=260)
        self._drawn: dict[str, Any] = {}
        self._deltas = option_control(state, "deltas", "Distances δ")
        self._taus = option_control(state, "taus", "Times τ")
        self._sweep_downloads = Downloads(state, "sweep", lambda: sweep_data(self._sweep.ready()))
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
            heading("The K-function's excess, D(δ, τ)"),
            grid(*self._surfaces.values(), self._perspective, least=380),
            heading("Near repeats, band by band"),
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
        self._deltas.placeholder = OPTIONS["deltas"].spell(deltas)
        self._taus.placeholder = OPTIONS["taus"].spell(taus)

    def _show_sweep(self) -> None:
        state = self._state
        live = self._sweep
        if state.tab != TAB or not live.is_current:
            return
        result = live.result or live.partial
        running = live.progress is not None
        if live.result:
            answer = markup.answer(*readings.sweep_answer(live.result))
        else:
            answer = markup.answer(
                "Searching the grid of ranges…" if running else "The search has no result."
            )
        self._answer.show(study_line(state.subgroup) + answer)
        self._notes.show(
            markup.note(readings.HEAT_KEY, " Click a cell to use its δ and τ everywhere.")
            + markup.notices(result.warnings if result else ())
        )
        self._sweep_downloads.enable(live.result is not None)
        waiting = live.error or (WORKING if running else "Cancelled.")
        self._show_effects(result, waiting)
        if result and result.surface:
            self._show_surfaces(result.surface)
        else:
            for name, figure in (self._surfaces | {"perspective": self._perspective}).items():
                self._cover(name, figure, "Tick the K-function under Advanced." if result else waiting)

    def _show_effects(self, result: SweepResult | None, waiting: str) -> None:
        settings = self._state.settings
        current = settings.ranges(self._state.study)
        for name, figure in self._effects.items():
            figure.view.visible = name in chosen_tests(settings.tests)
            if result is None:
                self._cover(name, figure, waiting)
            elif name not in result.grids:
                self._cover(name, figure, result.errors.get(name, waiting))
            elif self._is_new(name, result.grids[name], current):
                cells = result.grids[name]
                is_swept = _axes(cells) == _axes(result)
                hooks = [self._make_clickable] if is_swept else []
                figure.show(heat.effect_chart(result, name, current, hooks), key=_axes(cells))

    def _show_surfaces(self, surface: KSurface) -> None:
        current = self._state.settings.ranges(self._state.study)
        for kind, figure in self._surfaces.items():
            if self._is_new(kind, surface, current):
                figure.show(
                    heat.surface_chart(surface, kind, current, [self._make_clickable]), key=_axes(surface)
                )
        if self._is_new("perspective", surface):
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
        row = round(event.y)
        column = round(event.x)
        if 0 <= row < len(deltas) and 0 <= column < len(taus):
            with pn.io.hold():
                self._state.change(delta_km=float(deltas[row]), tau_days=float(taus[column]))

    def _show_bands(self) -> None:
        live = self._bands
        if live.result:
            words = markup.tag("p", readings.bands_answer(live.result)) + markup.note(readings.BANDS_KEY)
            self._table.show(words + bands_table(live.result))
        else:
            self._table.show(markup.notices([live.error], "error") or markup.note(WORKING))
        self._bands_downloads.enable(live.result is not None)

    def __panel__(self) -> Any:
        return self.view
