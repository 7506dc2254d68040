"""Which earlier events could have triggered each event.

The plane is cut into square cells a little wider than δ, so an event's sources lie in its own cell or in the
eight around it. Events are walked in time order, and each is entered in the lists of those nine cells. An
event's candidates are then the latest entries in its own cell's list. The pairs that are close in space alone
are never listed, so the cost follows the number of sources even when δ covers the whole window.
"""

from typing import NamedTuple

import numpy as np

from analysis.arrays import Floats, Ints, compiled
from analysis.errors import ClosePairsError
from analysis.geometry.left_out import is_kept_pair
from analysis.units import reach

MAX_SOURCE_PAIRS = 8_000_000
_CELLS_AROUND = 9
_OWN_CELL = 0
_NO_ENTRY = -1
_MAX_CELLS_ACROSS = 2**20
_BITS = 22
"""A cell's key holds its type, column and row, with this many bits for each."""


class Neighbourhood(NamedTuple):
    """All that decides who can trigger whom, apart from the times."""

    xy: Floats
    around: Ints
    """Each event's own cell, then the eight around it. Cells without events of its type share one number."""
    reach_km: Floats
    """Each event's δ, tolerance included."""
    reach_days: Floats
    left_out: Ints
    """Events with equal codes in any row do not trigger each other."""


class SourcePairs(NamedTuple):
    """Pairs of an event and one of its possible sources."""

    target: Ints
    """With several arrangements of the times, event i of arrangement b is b · n + i."""
    source: Ints
    distance_km: Floats
    lag_days: Floats


def neighbourhood(
    xy: Floats, delta_km: Floats, tau_days: Floats, kind: Ints, left_out: Ints
) -> Neighbourhood:
    """Events trigger only events of their own type (`kind`), within their own δ and τ."""
    # 1. Choose a side that is above δ, but finite, and large enough for the columns and rows to fit the key.
    extent = float(np.ptp(xy, axis=0).max()) + 1e-6
    side = min(max(reach(delta_km.max()) * 1.001, extent / _MAX_CELLS_ACROSS), 2 * extent)

    # 2. Number the cells that hold events. Each type has a grid of its own, with an empty border.
    column, row = ((xy - xy.min(axis=0)) // side + 1).astype(np.int64).T
    keys = (kind.astype(np.int64) << 2 * _BITS) + (column << _BITS) + row
    occupied, cell_of_event = np.unique(keys, return_inverse=True)

    # 3. Look up the cells around each. All empty ones get the number after the last.
    offsets = [(across << _BITS) + up for across in (0, -1, 1) for up in (0, -1, 1)]
    wanted = occupied[:, None] + offsets
    found = np.searchsorted(occupied, wanted)
    is_occupied = np.append(occupied, -1)[found] == wanted
    around = np.where(is_occupied, found, len(occupied)).astype(np.int32)
    return Neighbourhood(
        xy=np.array(xy, float, order="C"),
        around=around[cell_of_event],
        reach_km=reach(delta_km),
        reach_days=reach(tau_days),
        left_out=left_out,
    )


def source_pairs(near: Neighbourhood, times: Floats, by_time: Ints, expected: int) -> SourcePairs:
    """The pairs for each row of `times`, whose events `by_time` lists from first to last.

    `expected` is a guess at their number. If it is too low, the walk starts again with more room.
    """
    most = MAX_SOURCE_PAIRS * min(len(times), 2)
    room = min(expected + 1000, most)
    while True:
        pairs = _room_for(room)
        count = _walk(near, times, by_time, pairs)
        if count <= room:
            return SourcePairs._make(column[:count] for column in pairs)
        if room == most:
            raise ClosePairsError(
                f"More than {MAX_SOURCE_PAIRS:,} pairs of events are close in both space and time, which is "
                "the model's limit. Use a smaller δ or τ, or a subgroup."
            )
        room = min(room * 4, most)


def any_close_in_space(near: Neighbourhood) -> bool:
    """Whether some order of the times would give some event a source."""
    n = len(near.xy)
    # In an order and its reverse, each event comes before each other one once.
    forwards = np.arange(n, dtype=np.int32)
    both_ways = np.array([forwards, forwards[::-1]])
    at_any_lag = near._replace(reach_days=np.full(n, np.inf))
    return _walk(at_any_lag, both_ways.astype(float), both_ways, _room_for(0)) > 0


def _room_for(count: int) -> SourcePairs:
    distance_km, lag_days = np.empty((2, count))
    return SourcePairs(np.empty(count, np.int32), np.empty(count, np.int32), distance_km, lag_days)


@compiled
def _walk(near: Neighbourhood, times: Floats, by_time: Ints, out: SourcePairs) -> int:
    """Fill `out` and return the count, which is one more than fits if there is no room.

    Each cell's entries are a linked list, from the latest back. The event of rank r in time makes the entries
    9r to 9r + 8.
    """
    xy, around, reach_km, reach_days, left_out = near
    target, source, distance_km, lag_days = out
    n = len(xy)
    longest_lag = reach_days.max()
    latest_entry = np.empty(around.max() + 1, np.int32)
    previous_entry = np.empty(_CELLS_AROUND * n, np.int32)
    time_of_rank = np.empty(n)
    count = 0
    for b in range(len(times)):
        latest_entry[:] = _NO_ENTRY
        for rank in range(n):
            i = by_time[b, rank]
            time_of_rank[rank] = times[b, i]

            # 1. Go back through the entries in the event's own cell, as far as the longest τ.
            entry = latest_entry[around[i, _OWN_CELL]]
            while entry >= 0:
                earlier_rank = entry // _CELLS_AROUND
                lag = time_of_rank[rank] - time_of_rank[earlier_rank]
                if lag > longest_lag:
                    break

                # 2. Keep an event that is strictly earlier, within its own δ and τ, and not left out.
                j = by_time[b, earlier_rank]
                distance = np.sqrt((xy[i, 0] - xy[j, 0]) ** 2 + (xy[i, 1] - xy[j, 1]) ** 2)
                if distance <= reach_km[j] and 0 < lag <= reach_days[j] and is_kept_pair(left_out, i, j):
                    if count == len(target):
                        return count + 1
                    target[count] = b * n + i
                    source[count] = j
                    distance_km[count] = distance
                    lag_days[count] = lag
                    count += 1
                entry = previous_entry[entry]

            # 3. Enter the event in the nine cells that it can reach.
            for slot in range(_CELLS_AROUND):
                cell = around[i, slot]
                new_entry = _CELLS_AROUND * rank + slot
                previous_entry[new_entry] = latest_entry[cell]
                latest_entry[cell] = new_entry
    return count
