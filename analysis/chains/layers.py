"""The chains as map layers, in the coordinate system of the user's file."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from analysis.arrays import Ints, Shapes
from analysis.chains.chains import ChainsResult
from analysis.chains.events import event_numbers, event_table, file_order
from analysis.chains.members import ALONE, ChainList
from analysis.chains.standing_out import with_flags
from analysis.compute.run import Run
from analysis.describe.own_rows import OwnRows
from analysis.errors import ClosePairsError
from analysis.files.map_files import MapLayer
from analysis.geometry.projection import DEGREES, transform
from analysis.methods.local_knox import local_knox
from analysis.nulls.close_in_both import close_in_both

LAYERS = {"events": "Point", "pairs": "LineString", "chains": "Polygon"}
MAX_PAIRS = 5_000_000
_MARGIN_IN_DELTAS = 0.1
_LEAST_MARGIN_KM = 0.005
"""An outline stands this far off its events, so that even a chain at one place has an area."""


class ChainLayers(NamedTuple):
    layers: list[MapLayer]
    renamed: dict[str, str]
    """As in `EventTable`."""


def chain_layers(
    result: ChainsResult, names: Sequence[str], run: Run, *, in_degrees: bool = False
) -> ChainLayers:
    """Any of LAYERS. Only a study with a place on Earth can be given `in_degrees`."""
    members = result.require_members()
    if "pairs" in names and result.observed.pairs > MAX_PAIRS:
        raise ClosePairsError(
            f"There are {result.observed.pairs:,} close pairs, and a layer takes at most {MAX_PAIRS:,}. "
            "Choose smaller ranges, or save only the layer of events."
        )
    own = OwnRows.of(result.study)
    parts: dict[str, tuple[pd.DataFrame, Shapes]] = {}
    renamed: dict[str, str] = {}
    if "events" in names:
        table, renamed = event_table(members, own, _local_columns(result, run))
        parts["events"] = table, shapely.points(own.xy[file_order(result.study)])
    if "pairs" in names:
        parts["pairs"] = _pairs(result, members, own, run)
    if "chains" in names:
        parts["chains"] = members.to_frame(), _own_outlines(result, members, own)

    if (crs := own.crs) is None:
        system = f'LOCAL_CS["A plane",UNIT["unit",{1000 * (own.km_per_unit or 1):.12g}]]'
    elif in_degrees:
        system = DEGREES
        for name, (table, shapes) in parts.items():
            parts[name] = table, shapely.transform(shapes, lambda xy: transform(xy, crs, DEGREES))
    else:
        system = crs.to_wkt()
    layers = [MapLayer(name, LAYERS[name], table, shapes, system) for name, (table, shapes) in parts.items()]
    return ChainLayers(layers, renamed)


def _outlines(members: ChainList, delta_km: float) -> Shapes:
    """The convex hull of each chain, slightly widened. They are in the study's plane."""
    inside = np.flatnonzero(members.chain != ALONE)
    inside = inside[np.argsort(members.chain[inside], kind="stable")]
    if not len(inside):
        return np.empty(0, object)
    points = shapely.multipoints(members.study.xy[inside], indices=members.chain[inside] - 1)
    margin_km = min(_MARGIN_IN_DELTAS * delta_km, np.sqrt(members.study.window.area) / 100)
    widened: Shapes = shapely.buffer(
        shapely.convex_hull(points), max(margin_km, _LEAST_MARGIN_KM), quad_segs=3
    )
    return widened


def _local_columns(result: ChainsResult, run: Run) -> dict[str, object]:
    local = with_flags(local_knox(result.study, result.settings, run), result.answer, result.settings, run)
    return {
        "local_neighbours": local.counts,
        "local_expected": local.expected,
        "local_p": local.p_values,
        "local_q": local.q_values,
        "local_flagged": local.flagged,
    }


def _pairs(result: ChainsResult, members: ChainList, own: OwnRows, run: Run) -> tuple[pd.DataFrame, Shapes]:
    """Each line runs from the earlier event to the later."""
    study = result.study
    i, j, distance_km = map(np.concatenate, zip(*close_in_both(study, result.settings, run), strict=True))
    earlier = np.minimum(i, j)
    later = np.maximum(i, j)
    order = np.lexsort((later, earlier, members.chain[earlier]))
    earlier = earlier[order]
    later = later[order]
    number = event_numbers(study)
    columns = {
        "chain": members.chain[earlier],
        "from_event": number[earlier],
        "to_event": number[later],
        "distance_km": distance_km[order].round(6),
        "lag_days": (study.t[later] - study.t[earlier]).round(6),
    }
    starts = own.xy[earlier]
    return pd.DataFrame(columns), shapely.linestrings(
        np.stack([starts, own.beside(own.xy[later], starts)], 1)
    )


def _own_outlines(result: ChainsResult, members: ChainList, own: OwnRows) -> Shapes:
    shapes = _outlines(members, result.delta_km)
    corners, shape_of_corner = shapely.get_coordinates(shapes, return_index=True)
    an_event: Ints = np.zeros(len(members) + 1, int)
    an_event[members.chain] = np.arange(len(members.chain))
    near = own.xy[an_event[shape_of_corner + 1]]
    moved: Shapes = shapely.set_coordinates(shapes, own.from_plane(result.study, corners, near))
    return moved
