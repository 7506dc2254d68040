"""The map of events: regions shaded by rate, the events, and their close pairs."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import geoviews as gv
import geoviews.plotting.bokeh
import numpy as np
import pandas as pd
import shapely
from bokeh.models import HoverTool, ImageRGBA, Scatter, Segment
from cartopy.crs import GOOGLE_MERCATOR

from analysis.arrays import Bools, Floats, Ints
from analysis.engine.memo import remember
from analysis.engine.run import Run
from analysis.errors import ClosePairsError
from analysis.geometry.pairs import ClosePairs
from analysis.local.local_knox import LocalKnoxResult, local_knox
from analysis.reads import RANGES, reads
from analysis.settings import Settings
from analysis.study.study import Study
from analysis.units import reach
from analysis.wording import show_number
from dashboard.plots.areas import Areas, count_by_area, has_regions
from dashboard.plots.canvas import as_map, ground_scale, project
from dashboard.plots.feed import FIRST, Columns, Feed
from dashboard.plots.style import AMBER, GREY, INK, LINE, ORANGE, PINK, SEQUENTIAL, Chart, layer
from dashboard.text.markup import joined, legend

MAX_POINTS = 30_000
"""More events are drawn as a picture, by Datashader."""
MAX_LINES = 10_000
TITLE = "Where the events are"


@dataclass(frozen=True, eq=False)
class Links:
    """What the map shows of one δ and τ."""

    i: Ints
    j: Ints
    total: int
    """The number of close pairs, of which at most MAX_LINES are drawn."""
    local: LocalKnoxResult | None


@reads(*RANGES, "different_subjects", local_knox)
def find_links(study: Study, settings: Settings, run: Run) -> Links:
    delta, tau = settings.ranges(study)
    try:
        local = local_knox(study, settings, run)
    except ClosePairsError:  # no pairs, or too many: the results table says which
        return Links(np.empty(0, int), np.empty(0, int), 0, None)
    total = int(local.counts.sum()) // 2
    kept = []
    for i, j, _ in ClosePairs.within(study, delta, settings.different_subjects).blocks():
        run.check()
        close = np.flatnonzero(np.abs(study.t[i] - study.t[j]) <= reach(tau))[
            :: max(-(-total // MAX_LINES), 1)
        ]
        kept.append(np.stack([i[close], j[close]]))
    first, second = np.hstack(kept)
    return Links(first, second, total, local)


class Density(NamedTuple):
    counts: Ints
    """Events per pixel, from the bottom row up."""
    bounds: tuple[float, ...]
    """Left, bottom, right and top."""


def map_positions(study: Study) -> Floats:
    return remember(("projected", study.fingerprint, study.crs), lambda: project(study, study.xy))


def rasterise(study: Study, bounds: tuple[float, ...] | None = None) -> Density:
    import datashader  # a second to import, and only large studies need it

    xy = map_positions(study)
    left, bottom, right, top = bounds or (*xy.min(axis=0) - 1, *xy.max(axis=0) + 1)
    side = max(right - left, top - bottom) / 450
    width, height = (max(round(length / side), 2) for length in (right - left, top - bottom))
    canvas = datashader.Canvas(width, height, (left, right), (bottom, top))
    counts = canvas.points(pd.DataFrame(xy, columns=["x", "y"]), "x", "y").to_numpy()
    return Density(counts, (left, bottom, right, top))


def _outlines(study: Study, shapes: Any) -> dict[str, list[Any]]:
    """Each shape as Bokeh's nested lists of polygons and rings, thinned to what a screen can show."""
    left, bottom, right, top = study.window.bounds
    detail = max(right - left, top - bottom) / 3000
    polygons, owners = shapely.get_parts(shapely.simplify(shapes, detail), return_index=True)
    rings, polygon_of = shapely.get_rings(polygons, return_index=True)
    corners, ring_of = shapely.get_coordinates(rings, return_index=True)
    # Lists, because each array would be a websocket frame of its own.
    corners = project(study, corners).round(0 if detail > 0.002 else 2)
    columns: dict[str, list[Any]] = {}
    for name, values in (("xs", corners[:, 0]), ("ys", corners[:, 1])):
        by_polygon: list[list[Any]] = [[] for _ in polygons]
        for at, ring in zip(polygon_of, np.split(values, np.flatnonzero(np.diff(ring_of)) + 1), strict=True):
            by_polygon[at].append(ring.tolist())
        columns[name] = [[] for _ in shapes]
        for at, polygon in zip(owners, by_polygon, strict=True):
            if polygon:
                columns[name][at].append(polygon)
    return columns


def _points(xy: Floats) -> Columns:
    return {"x": xy[:, 0].copy(), "y": xy[:, 1].copy()}


def _picture(density: Density | None) -> Columns:
    if density is None:
        return {name: [] for name in ("image", "x", "y", "dw", "dh")}
    counts, (left, bottom, right, top) = density
    ink = np.zeros((*counts.shape, 4), np.uint8)
    ink[..., :3] = tuple(bytes.fromhex(INK[1:]))
    ink[..., 3] = np.where(counts, 70 + 185 * np.log1p(counts) / np.log1p(max(counts.max(), 1)), 0)
    return {
        "image": [ink.view(np.uint32)[..., 0]],
        "x": [left],
        "y": [bottom],
        "dw": [right - left],
        "dh": [top - bottom],
    }


def _area_layer(unit: str | None) -> Any:
    """A sample of the areas, shaded by a rate in this unit."""
    square = np.array([(0, 0), (0, 9), (9, 9), (9, 0)])
    shape = {"Longitude": square[:, 0], "Latitude": square[:, 1], "holes": [[square / 3 + 3]], "rate": 0.0}
    sample = gv.Polygons([shape], vdims="rate", crs=GOOGLE_MERCATOR)
    if unit is None:
        return layer(sample, color="#eef2f6", line_color=GREY, alpha=0.8)
    return layer(
        sample,
        color="rate",
        cmap=SEQUENTIAL,
        clim=(0, 1),
        clipping_colors={"NaN": LINE},
        colorbar=True,
        colorbar_position="bottom",
        clabel=unit,
        colorbar_opts={"height": 8, "padding": 4},
        fill_alpha=0.85,
        line_color=GREY,
        line_width=0.5,
        hover_line_color=INK,
        tools=[HoverTool(tooltips=[("Area", "@name"), ("Events", "@events"), (unit, "@shown")])],
    )


def _event_layers(study: Study, large: bool) -> dict[str, Callable[[], Any]]:
    size, alpha = (3.5, 0.7) if study.n < 2000 else (2, 0.35)
    dots = partial(Scatter, size=size, fill_color=INK, fill_alpha=alpha, line_color=None)
    return ({"density": ImageRGBA} if large else {"events": dots}) | {
        # Round caps make a dot of a pair at one address.
        "pairs": partial(
            Segment, line_color=ORANGE, line_width=size * 0.55, line_cap="round", line_alpha=0.9
        ),
        "flagged": partial(Scatter, marker="diamond", size=12, fill_color=PINK, line_color=INK),
        "selection": partial(Scatter, size=2 * size, fill_color=AMBER, line_color=INK, line_width=0.5),
    }


class EventMap:
    """One study's map, whose layers change in place. In aggregate-only mode it has the areas alone."""

    def __init__(self, study: Study, *, large: bool, hook: Callable[[Any], None] = lambda _: None) -> None:
        areas = count_by_area(study)
        self._outlines = _outlines(study, areas.shapes) | {"name": list(areas.names)}
        self._shaded = has_regions(study) or study.aggregate_only
        self._feed = Feed() if study.aggregate_only else Feed(**_event_layers(study, large))
        self._xy: Floats = np.empty((0, 2))
        sample = _area_layer(areas.unit if self._shaded else None)
        self.plot = as_map(sample, self._feed, ground_scale(study), hook)
        self.show_events(study)

    def show_events(self, subgroup: Study) -> None:
        """Another subgroup of the same study, with no pairs and nothing selected."""
        areas = count_by_area(subgroup)
        counts = [
            f"under {subgroup.min_count}" if np.isnan(count) else show_number(count) for count in areas.counts
        ]
        words = {"events": counts, "shown": list(map(show_number, areas.rates))}
        self._feed.fill(FIRST, self._outlines | words | {"color": areas.rates})
        if self._shaded:
            self._feed.set("color_color_mapper", high=_highest(areas))
        if not subgroup.aggregate_only:
            self._xy = map_positions(subgroup)
            if "events" in self._feed:
                self._feed.fill("events", _points(self._xy))
            self.show_density(None)
            self.show_links(None)
            self.show_selection(np.zeros(subgroup.n, bool))

    def show_density(self, density: Density | None) -> None:
        if "density" in self._feed:
            self._feed.fill("density", _picture(density))

    def _lines(self, links: Links | None) -> Columns:
        ends = np.hstack([self._xy[links.i], self._xy[links.j]]) if links else np.empty((0, 4))
        return dict(zip(("x0", "y0", "x1", "y1"), ends.T.copy(), strict=True))

    def show_links(self, links: Links | None) -> None:
        if "pairs" in self._feed:
            self._feed.fill("pairs", self._lines(links))
            flagged = self._xy[links.local.flagged] if links and links.local else self._xy[:0]
            self._feed.fill("flagged", _points(_thinned(flagged)))

    def show_selection(self, chosen: Bools) -> None:
        self._feed.fill("selection", _points(_thinned(self._xy[chosen])))


def _highest(areas: Areas) -> float:
    return float(areas.rates[np.isfinite(areas.rates)].max(initial=0)) or 1.0


def _thinned(xy: Floats) -> Floats:
    return xy[:: max(-(-len(xy) // MAX_POINTS), 1)]


def map_note(study: Study, links: Links | None) -> str:
    if study.aggregate_only:
        return legend({f"under {study.min_count} events: hidden": LINE})
    keys = {"event": INK, "close pair": ORANGE}
    if links and links.local and links.local.flagged.any():
        keys["stands out (local Knox)"] = PINK
    cut = (
        f" {len(links.i):,} of {links.total:,} pairs are drawn."
        if links and links.total > len(links.i)
        else ""
    )
    return joined([legend(keys), cut])


def map_chart(study: Study, links: Links | None) -> Chart:
    """The whole map, for a report."""
    large = study.n > MAX_POINTS and not study.aggregate_only
    drawn = EventMap(study, large=large)
    drawn.show_links(links)
    drawn.show_density(rasterise(study) if large else None)
    return Chart(TITLE, drawn.plot, map_note(study, links))
