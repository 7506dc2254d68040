"""The layers of the map of events. Coordinates are projected here, once, so GeoViews never reprojects."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import geoviews as gv
import numpy as np
import pandas as pd
import shapely
from bokeh.models import HoverTool
from cartopy.crs import GOOGLE_MERCATOR

from analysis.arrays import Floats, Ints
from analysis.engine.memo import remember
from analysis.engine.run import Run
from analysis.errors import ClosePairsError
from analysis.geometry.pairs import ClosePairs
from analysis.interaction.local_knox import LocalKnoxResult, local_knox
from analysis.settings import Settings
from analysis.study.study import Study
from analysis.units import reach
from dashboard.plots.areas import count_by_area, has_regions
from dashboard.plots.canvas import as_map, ground_scale, project
from dashboard.plots.style import AMBER, GREY, INK, LINE, ORANGE, PINK, SEQUENTIAL, Chart, layer
from dashboard.text.markup import joined, legend
from dashboard.text.numbers import show_number

MAX_POINTS = 30_000
"""More events are drawn as a picture, by Datashader."""
MAX_LINES = 10_000
TITLE = "Where the events are"
_AXES = ["Longitude", "Latitude"]  # GeoViews' names for any two coordinates


@dataclass(frozen=True, eq=False)
class Links:
    """What the map shows of one δ and τ."""

    i: Ints
    j: Ints
    total: int
    """The number of close pairs, of which at most MAX_LINES are drawn."""
    local: LocalKnoxResult | None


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


def outlines(study: Study, shapes: Any) -> list[tuple[int, list[Floats]]]:
    """Each polygon's position in `shapes` and its rings, thinned to what a screen can show."""
    left, bottom, right, top = study.window.bounds
    polygons, owner = shapely.get_parts(
        shapely.simplify(shapes, max(right - left, top - bottom) / 3000), return_index=True
    )
    rings, polygon = shapely.get_rings(polygons, return_index=True)
    corners, ring = shapely.get_coordinates(rings, return_index=True)
    grouped: dict[int, list[Floats]] = {}
    for at, points in zip(polygon, np.split(corners, np.flatnonzero(np.diff(ring)) + 1), strict=True):
        grouped.setdefault(at, []).append(points)
    return [(owner[at], points) for at, points in grouped.items()]


def area_layer(study: Study) -> Any:
    """Regions shaded by their rate. A hidden count is grey."""
    areas = count_by_area(study)
    shaded = has_regions(study) or study.aggregate_only
    hidden = f"under {study.min_count}"
    polygons = []
    for at, (outer, *holes) in outlines(study, areas.shapes):
        x, y = project(study, outer).T
        count = hidden if np.isnan(areas.counts[at]) else show_number(areas.counts[at])
        values = {
            "rate": areas.rates[at],
            "name": areas.names[at],
            "events": count,
            "shown": show_number(areas.rates[at]),
        }
        polygons.append(
            {"Longitude": x, "Latitude": y, "holes": [[project(study, hole) for hole in holes]]} | values
        )
    element = gv.Polygons(polygons, _AXES, ["rate", "name", "events", "shown"], crs=GOOGLE_MERCATOR)
    if not shaded:
        return layer(element, color="#eef2f6", line_color=GREY, alpha=0.8)
    known = areas.rates[np.isfinite(areas.rates)]
    return layer(
        element,
        color="rate",
        cmap=SEQUENTIAL,
        clim=(0, float(known.max(initial=0)) or 1),
        clipping_colors={"NaN": LINE},
        colorbar=True,
        colorbar_position="bottom",
        colorbar_opts={"height": 8, "title": areas.unit, "padding": 4},
        fill_alpha=0.85,
        line_color=GREY,
        line_width=0.5,
        hover_line_color=INK,
        tools=[HoverTool(tooltips=[("Area", "@name"), ("Events", "@events"), (areas.unit, "@shown")])],
    )


def _points(xy: Floats, **style: Any) -> Any:
    return layer(gv.Points(xy.reshape(-1, 2), _AXES, crs=GOOGLE_MERCATOR), **style)


def event_layer(xy: Floats) -> Any:
    few = len(xy) < 2000
    return _points(xy, color=INK, size=3.5 if few else 2, alpha=0.7 if few else 0.4, line_color=None)


class Density(NamedTuple):
    counts: Ints
    """Events per pixel, from the top row down."""
    bounds: tuple[float, ...]
    """Left, bottom, right and top."""


def rasterise(study: Study, bounds: tuple[float, ...] | None = None) -> Density:
    import datashader  # a second to import, and only large studies need it

    xy = remember(("projected", study.fingerprint, study.crs), lambda: project(study, study.xy))
    left, bottom, right, top = bounds or (*xy.min(axis=0) - 1, *xy.max(axis=0) + 1)
    side = max(right - left, top - bottom) / 450
    width, height = (max(round(length / side), 2) for length in (right - left, top - bottom))
    canvas = datashader.Canvas(width, height, (left, right), (bottom, top))
    counts = canvas.points(pd.DataFrame(xy, columns=["x", "y"]), "x", "y").to_numpy()[::-1]
    return Density(counts, (left, bottom, right, top))


def density_layer(density: Density) -> Any:
    counts = density.counts
    ink = np.zeros((*counts.shape, 4), np.uint8)
    ink[..., :3] = tuple(bytes.fromhex(INK[1:]))
    ink[..., 3] = np.where(counts, 70 + 185 * np.log1p(counts) / np.log1p(max(counts.max(), 1)), 0)
    return layer(gv.RGB(ink, bounds=density.bounds, crs=GOOGLE_MERCATOR))


def blank_density(xy: Floats) -> Any:
    return density_layer(Density(np.zeros((2, 2), int), (*xy[0], *xy[0] + 1)))


def pair_layer(xy: Floats, links: Links | None) -> Any:
    ends = np.hstack([xy[links.i], xy[links.j]]) if links else np.empty((0, 4))
    # Round caps make a dot of a pair at one address.
    return layer(
        gv.Segments(ends, crs=GOOGLE_MERCATOR), color=ORANGE, line_width=1.8, line_cap="round", alpha=0.85
    )


def flagged_layer(xy: Floats, links: Links | None) -> Any:
    flagged = xy[links.local.flagged][:MAX_POINTS] if links and links.local else xy[:0]
    return _points(flagged, marker="diamond", size=12, color=PINK, line_color=INK)


def selection_layer(xy: Floats) -> Any:
    return _points(
        xy[:: max(-(-len(xy) // MAX_POINTS), 1)], size=7, color=AMBER, line_color=INK, line_width=0.6
    )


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
    layers = area_layer(study)
    if not study.aggregate_only:
        xy = project(study, study.xy)
        events = event_layer(xy) if study.n <= MAX_POINTS else density_layer(rasterise(study))
        layers = layers * events * pair_layer(xy, links) * flagged_layer(xy, links)
    return Chart(TITLE, as_map(layers, ground_scale(study)), map_note(study, links))
