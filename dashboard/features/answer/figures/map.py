"""Where the close pairs are. In aggregate-only mode, counts by area."""

from typing import Any

import numpy as np
import shapely
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D

from analysis.arrays import Bools, Floats
from analysis.chains.links import Links
from analysis.chains.members import ALONE, ChainList
from analysis.describe.areas import count_by_area, has_regions
from analysis.describe.positions import shows_places
from analysis.findings import Findings
from analysis.nulls.scope import closeness, scope_of
from analysis.study.study import Study
from analysis.units import show_same_time
from analysis.wording import count
from dashboard.charts.colours import AREA, BORDER, EVENT, GREY, INK, MUTED, PAIRED, REPEAT
from dashboard.charts.journal.canvas import (
    Drawing,
    colour_bar,
    coloured_by,
    is_narrow,
    legend_below,
    new_figure,
    plain_numbers,
)
from dashboard.charts.journal.land import (
    HIDDEN,
    MOST_VECTOR_MARKS,
    add_shapes,
    frame_map,
    hidden_key,
    map_height_mm,
)
from dashboard.charts.scales import rate_colours
from dashboard.text.remedies import for_page

NUMBERED_CHAINS = 5
_LEGEND_MM = 10
_COLOUR_BAR_MM = 16
_TALLEST_MM = 150
_LABEL_MM = 4.5
"""The room that a chain's number takes."""
_LABEL_DISTANCES = (1.3, 2.2, 3.2)
"""From its chain, in such rooms."""
_LABEL_DIRECTIONS = 12
_POINTER = {"arrowstyle": "-", "linestyle": ":", "linewidth": 0.8, "color": INK, "shrinkA": 0, "shrinkB": 0}
"""Dotted, so that it is not taken for a link."""


def draw(findings: Findings, width_mm: float) -> Drawing:
    if shows_places(findings.study):
        return _events(findings, width_mm)
    return _areas(findings.study, width_mm)


def _events(findings: Findings, width_mm: float) -> Drawing:
    study = findings.study
    members = findings.get("chains").members if findings.get("chains") else None
    in_pair = np.zeros(study.n, bool) if members is None else members.chain != ALONE
    bounds = shapely.total_bounds([study.window, shapely.multipoints([study.xy.min(0), study.xy.max(0)])])
    height_mm = map_height_mm(bounds, width_mm, min(width_mm, _TALLEST_MM))
    km_per_mm = ((bounds[2:] - bounds[:2]) / (width_mm, height_mm)).max()
    figure = new_figure(width_mm, height_mm + _LEGEND_MM)
    axes = figure.subplots()
    add_shapes(axes, study.regions.shapes, facecolor=AREA, edgecolor=BORDER, linewidth=0.25)
    add_shapes(axes, [study.window], facecolor="none", edgecolor=GREY, linewidth=0.5)
    keys = [_dots(axes, study.xy[~in_pair], "In no close pair", EVENT, _dot_pt(study.n, width_mm))]
    if members and findings.get("links"):
        keys += _pairs(axes, members, findings.get("links"), in_pair, _dot_pt(int(in_pair.sum()), width_mm))
        _number_chains(axes, members, bounds, _LABEL_MM * km_per_mm)
    frame_map(axes, bounds)
    legend_below(figure, keys, 2 if is_narrow(width_mm) else 4)
    alt = f"Map of {study.n:,} events, of which {in_pair.sum():,} are in a close pair."
    return Drawing(figure, _events_caption(findings), alt)


def _dot_pt(events: int, width_mm: float) -> float:
    """Dots shrink as they crowd, down to what a press can print."""
    return float(np.clip(0.7 * width_mm / np.sqrt(max(events, 1)), 0.8, 2.6))


def _dots(axes: Axes, xy: Floats, label: str, colour: str, size_pt: float) -> Artist:
    """It gives their key."""
    style: dict[str, Any] = {"linestyle": "none", "marker": "o", "color": colour, "markeredgewidth": 0}
    places = np.unique(xy, axis=0)
    axes.plot(*places.T, markersize=size_pt, rasterized=len(places) > MOST_VECTOR_MARKS, **style)
    return Line2D([], [], markersize=size_pt + 1, label=f"{label} ({len(xy):,})", **style)


def _pairs(axes: Axes, members: ChainList, links: Links, in_pair: Bools, dot_pt: float) -> list[Artist]:
    xy = members.study.xy
    ends = np.stack([xy[links.i], xy[links.j]], axis=1)
    at_one_place = (ends[:, 0] == ends[:, 1]).all(axis=1)
    keys = [_dots(axes, xy[in_pair], "In a close pair", PAIRED, 1.5 * dot_pt)]
    if len(lines := np.unique(ends[~at_one_place], axis=0)):
        is_heavy = len(lines) > MOST_VECTOR_MARKS
        style = {"color": PAIRED, "linewidth": 0.18 * dot_pt, "alpha": 0.6}
        axes.add_collection(LineCollection(list(lines), rasterized=is_heavy, zorder=2.1, **style))
        keys.append(Line2D([], [], color=PAIRED, linewidth=0.6, label="Link of a pair"))
    # The links can be a sample, and the roles leave out events at the same time. Together they miss fewest.
    repeats = np.vstack([ends[at_one_place, 0], xy[np.asarray(members.role_names == "repeat")]])
    if len(places := np.unique(repeats, axis=0)):
        ring: dict[str, Any] = {
            "linestyle": "none",
            "marker": "o",
            "color": REPEAT,
            "markerfacecolor": "none",
        }
        is_heavy = len(places) > MOST_VECTOR_MARKS
        axes.plot(*places.T, rasterized=is_heavy, zorder=2.2, ms=2.8 * dot_pt, mew=0.25 * dot_pt, **ring)
        keys.append(Line2D([], [], markersize=6, label="Repeat at one place", **ring))
    return keys


def _number_chains(axes: Axes, members: ChainList, bounds: Floats, room_km: float) -> None:
    """Each number goes near its chain, where it hides the fewest events and no other number."""
    events = members.study.xy
    angles = np.linspace(0, 2 * np.pi, _LABEL_DIRECTIONS, endpoint=False)
    ring = np.column_stack([np.cos(angles), np.sin(angles)])
    offsets = np.vstack([room_km * distance * ring for distance in _LABEL_DISTANCES])
    taken: list[Floats] = []

    def cost(place: Floats) -> tuple[bool, bool, int]:
        collides = any(np.hypot(*(place - other)) < room_km for other in taken)
        is_outside = ((place < bounds[:2]) | (place > bounds[2:] + room_km / 2)).any()
        return collides, bool(is_outside), int((np.hypot(*(events - place).T) < room_km / 2).sum())

    for number in range(1, min(len(members), NUMBERED_CHAINS) + 1):
        xy = events[members.chain == number]
        central = xy[np.hypot(*(xy - xy.mean(axis=0)).T).argmin()]
        taken.append(min(central + offsets, key=cost))
        axes.annotate(
            str(number),
            tuple(central),
            tuple(taken[-1]),
            ha="center",
            va="center",
            fontweight="bold",
            bbox={"boxstyle": "circle,pad=0.15", "facecolor": "white", "edgecolor": INK, "linewidth": 0.5},
            arrowprops=_POINTER,
        )


def _events_caption(findings: Findings) -> str:
    chains = findings.get("chains")
    if chains is None:
        return f"Where the events lie. No close pairs are drawn. {for_page(findings.missing['chains'])}"
    study = findings.study
    close = closeness(chains.delta_km, chains.tau_days, show_same_time(study.time_step))
    scope = scope_of(study, chains.settings)
    numbered = min(int(chains.observed.chains), NUMBERED_CHAINS)
    sentences = [
        f"Events, and the {count(int(chains.observed.pairs), 'pair')} of them {close}{', ' if scope else ''}{scope}.",
        {0: "", 1: "The number marks the only chain of pairs."}.get(
            numbered, f"Numbers mark the {numbered} largest chains of pairs."
        ),
        findings.get("links").note if findings.get("links") else "",
        "The scale holds only near the centre." if study.on_globe else "",
    ]
    return " ".join(filter(None, sentences))


def _areas(study: Study, width_mm: float) -> Drawing:
    areas = count_by_area(study)
    bounds = shapely.total_bounds(areas.shapes)
    map_mm = width_mm - _COLOUR_BAR_MM
    figure = new_figure(width_mm, map_height_mm(bounds, map_mm, min(width_mm, _TALLEST_MM)) + _LEGEND_MM)
    axes = figure.subplots()
    is_hidden = np.isnan(areas.counts)
    add_shapes(axes, areas.shapes[is_hidden], **HIDDEN)
    colours = coloured_by(rate_colours(areas.rates))
    shown = add_shapes(axes, areas.shapes[~is_hidden], edgecolor=MUTED, linewidth=0.2, **colours)
    shown.set_array(areas.rates[~is_hidden])
    if np.isfinite(areas.rates).any():
        colour_bar(axes, shown, areas.unit, format=plain_numbers(), shrink=0.8)
    frame_map(axes, bounds)
    caption = f"{areas.unit}{', by region' if has_regions(study) else ''}. No single event is shown."
    if is_hidden.any():
        legend_below(figure, [hidden_key(areas.hidden)], 1)
        caption += f" Hatched areas have {areas.hidden}."
    return Drawing(figure, caption, f"Map of {study.n:,} events, counted in {count(len(is_hidden), 'area')}.")
