"""The map of events: their regions, the events, and their close pairs."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import holoviews as hv
import numpy as np
from bokeh.models import HoverTool, ImageRGBA, Scatter, Segment
from numpy.typing import NDArray

from analysis.arrays import Bools, Floats
from analysis.chains.counted_pairs import CountedPairs
from analysis.chains.links import NO_LINKS, in_close_pair
from analysis.describe.areas import count_by_area, has_regions
from analysis.describe.positions import (
    MAX_POINTS,
    Density,
    count_by_pixel,
    ground_scale,
    map_positions,
    needs_density,
    shows_places,
)
from analysis.methods.local_knox import LocalKnoxResult
from analysis.study.study import Study
from analysis.wording import show_number
from dashboard.charts.canvas import as_map
from dashboard.charts.colours import (
    AREA,
    BORDER,
    CHOSEN,
    EVENT,
    GREY,
    INK,
    PAIRED,
    PALE,
    PINK,
    REPEAT,
    SEQUENTIAL,
)
from dashboard.charts.earth import put_behind
from dashboard.charts.glyphs import FIRST, Columns, Glyphs
from dashboard.charts.outlines import polygon_columns
from dashboard.charts.scales import rate_colours
from dashboard.charts.style import Chart, layer

TITLE = "Where the events are"
_CHANGING = ("pairs", "paired", "repeats", "flagged", "selection")


def point_columns(xy: Floats) -> Columns:
    x, y = xy.T.copy()
    return {"x": x, "y": y}


def segment_columns(starts: Floats, ends: Floats) -> Columns:
    x0, y0 = starts.T.copy()
    x1, y1 = ends.T.copy()
    return {"x0": x0, "y0": y0, "x1": x1, "y1": y1}


def _picture(density: Density | None) -> Columns:
    if density is None:
        return {name: [] for name in ("image", "x", "y", "dw", "dh")}
    counts, bounds = density
    rgba = np.zeros((*counts.shape, 4), np.uint8)
    colour = rgba[..., :3]
    opacity = rgba[..., 3]
    colour[:] = tuple(bytes.fromhex(EVENT.removeprefix("#")))
    opacity[:] = np.where(counts, 70 + 185 * np.log1p(counts) / np.log1p(max(counts.max(), 1)), 0)
    return {
        "image": [rgba.view(np.uint32).reshape(counts.shape)],
        "x": [bounds.left],
        "y": [bounds.bottom],
        "dw": [bounds.right - bounds.left],
        "dh": [bounds.top - bounds.bottom],
    }


def area_layer(unit: str | None) -> Any:
    """A sample of the areas, shaded by a rate in this unit."""
    square = np.array([(0, 0), (0, 9), (9, 9), (9, 0)])
    x, y = square.T
    shape = {"x": x, "y": y, "holes": [[square / 3 + 3]], "rate": 0.0}
    sample = hv.Polygons([shape], vdims="rate")
    if unit is None:
        return layer(sample, color=AREA, line_color=BORDER, line_width=0.7)
    return layer(
        sample,
        color="rate",
        cmap=SEQUENTIAL,
        clim=(0, 1),
        clipping_colors={"NaN": PALE},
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


def _event_layers(study: Study, is_large: bool) -> dict[str, Callable[[], Any]]:
    is_sparse = study.n < 2000
    size = 3.5 if is_sparse else 2
    alpha = 0.9 if is_sparse else 0.5
    dots = partial(Scatter, size=size, fill_color=EVENT, fill_alpha=alpha, line_color=None)
    return ({"density": ImageRGBA} if is_large else {"events": dots}) | {
        "pairs": partial(Segment, line_color=PAIRED, line_width=1, line_alpha=0.7),
        "paired": partial(Scatter, size=1.5 * size, fill_color=PAIRED, line_color=None),
        "repeats": partial(
            Scatter, size=2.7 * size, fill_color=None, line_color=REPEAT, line_width=size / 3.5
        ),
        "flagged": partial(Scatter, marker="diamond", size=12, fill_color=PINK, line_color=INK),
        "selection": partial(Scatter, size=2 * size, fill_color=CHOSEN, line_color=INK, line_width=0.8),
    }


class EventMap:
    """One study's map, whose layers change in place. In aggregate-only mode it has the areas alone."""

    def __init__(
        self,
        study: Study,
        *,
        is_large: bool,
        with_rates: bool = True,
        hook: Callable[[Any], None] = lambda _: None,
    ) -> None:
        """A map that `is_large` shows the density of the events in their place. `with_rates` shades the regions."""
        areas = count_by_area(study)
        self._outlines = polygon_columns(study, areas.shapes) | {"name": list(areas.names)}
        self._has_events = shows_places(study)
        self._hidden = areas.hidden
        self._is_shaded = (with_rates and has_regions(study)) or not self._has_events
        self._glyphs = Glyphs(_CHANGING, **_event_layers(study, is_large)) if self._has_events else Glyphs()
        self._xy: Floats = np.empty((0, 2))
        sample = area_layer(areas.unit if self._is_shaded else None)
        self.plot = as_map(sample, self._glyphs, ground_scale(study), hook)
        self.show_events(study)

    def show_events(self, subgroup: Study) -> None:
        """Another subgroup of the same study, with no pairs and nothing selected."""
        areas = count_by_area(subgroup)
        counts = [areas.hidden if np.isnan(count) else show_number(count) for count in areas.counts]
        words = {"events": counts, "shown": list(map(show_number, areas.rates))}
        self._glyphs.fill(FIRST, self._outlines | words | {"color": areas.rates})
        if self._is_shaded:
            self._glyphs.set("color_color_mapper", high=rate_colours(areas.rates).high)
        if self._has_events:
            self._xy = map_positions(subgroup)
            if "events" in self._glyphs:
                self._glyphs.fill("events", point_columns(self._xy))
            self._glyphs.fill("flagged", point_columns(self._xy[:0]))
            self.show_density(None)
            self.show_pairs(None)
            self.show_selection(np.zeros(subgroup.n, bool))

    def show_density(self, density: Density | None) -> None:
        if "density" in self._glyphs:
            self._glyphs.fill("density", _picture(density))

    def show_pairs(self, pairs: CountedPairs | None) -> Chart:
        """The chart's key and note say what is drawn."""
        if not self._has_events:
            key = {f"{self._hidden}: hidden": PALE}
            return Chart(TITLE, self.plot, key=key, description="The rate of events in each area.")
        xy = self._xy
        links = pairs.links if pairs else NO_LINKS
        drawn = thinned(np.arange(len(xy)))  # alike for all kinds, so that their shares stay true
        self._glyphs.fill("pairs", segment_columns(xy[links.i], xy[links.j]))
        self._glyphs.fill("paired", point_columns(xy[drawn[pairs.is_paired[drawn]]] if pairs else xy[:0]))
        self._glyphs.fill("repeats", point_columns(xy[drawn[pairs.is_repeat[drawn]]] if pairs else xy[:0]))
        description = f"A map of {len(xy):,} events."
        if pairs is None:
            return Chart(TITLE, self.plot, "", {"event": EVENT}, {"event": "small"}, description)
        entries = [("close pair", PAIRED, "linked"), ("other", EVENT, "small")]
        if pairs.is_repeat.any():
            entries.insert(1, ("at one place", REPEAT, "ring"))
        description += (
            f" {pairs.is_paired.sum():,} are in a pair {pairs.closeness}, and {pairs.is_repeat.sum():,} in one at the "
            "same place."
        )
        key = {label: colour for label, colour, _ in entries}
        return Chart(
            TITLE, self.plot, links.note, key, {label: shape for label, _, shape in entries}, description
        )

    def show_local(self, local: LocalKnoxResult) -> Chart:
        """The result knows which events are in close pairs, though not with whom."""
        self.show_selection(in_close_pair(local))
        self._glyphs.fill("flagged", point_columns(thinned(self._xy[local.flagged])))
        key = {"event": EVENT, "in a close pair": CHOSEN}
        if local.flagged.any():
            key["stands out"] = PINK
        return Chart(TITLE, self.plot, key=key)

    def show_selection(self, chosen: Bools) -> None:
        self._glyphs.fill("selection", point_columns(thinned(self._xy[chosen])))


def thinned(events: NDArray[Any]) -> NDArray[Any]:
    return events[:: max(math.ceil(len(events) / MAX_POINTS), 1)]


def still_map(study: Study) -> EventMap:
    """For a notebook, where no server draws the density again after a zoom."""
    drawn = EventMap(study, is_large=needs_density(study), hook=partial(put_behind, study))
    drawn.show_density(count_by_pixel(study) if needs_density(study) else None)
    return drawn


def are_alike(one: Study, other: Study) -> bool:
    """Whether their maps of single events would be the same."""
    ours, theirs = one.regions, other.regions
    return (
        shows_places(one)
        and shows_places(other)
        and (one.crs, ours.names) == (other.crs, theirs.names)
        and np.array_equal(one.xy, other.xy)
        and np.array_equal(one.region, other.region)
        and np.array_equal(ours.density, theirs.density, equal_nan=True)
        and np.array_equal(ours.shapes, theirs.shapes)
    )
