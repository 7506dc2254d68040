"""Which earlier events could have triggered each event.

Events are walked in time order, and each is noted in the nine grid cells around it. An event's candidates
are then the latest notes in its own cell. The pairs that are close in space alone are never listed, so the
cost follows the number of sources even when δ covers the whole window.
"""

from typing import NamedTuple

import numpy as np

from analysis.arrays import Floats, Ints, compiled
from analysis.errors import ClosePairsError
from analysis.units import reach

MAX_SOURCE_PAIRS = 8_000_000


class Neighbourhood(NamedTuple):
    """All that decides who can trigger whom, apart from the times."""

    xy: Floats
    around: Ints
    """Each event's own cell, then the eight around it. Cells without events of its type share one number."""
    reach_km: Floats
    reach_days: Floats
    subject: Ints


class SourcePairs(NamedTuple):
    """Pairs of an event and one of its possible sources."""

    target: Ints
    """With several arrangements of the times, event i of arrangement b is b · n + i."""
    source: Ints
    distance_km: Floats
    lag_days: Floats


def neighbourhood(xy: Floats, delta_km: Floats, tau_days: Floats, kind: Ints, subject: Ints) -> Neighbourhood:
    """Events trigger only events of their own kind and of another subject, within their own δ and τ."""
    extent = float(np.ptp(xy, axis=0).max()) + 1e-6
    side = min(max(reach(delta_km.max()) * 1.001, extent / 2**20), 2 * extent)
    column, row = ((xy - xy.min(axis=0)) // side + 1).astype(np.int64).T
    cells, own = np.unique((kind.astype(np.int64) << 44) + (column << 22) + row, return_inverse=True)
    wanted = cells[:, None] + [(across << 22) + up for across in (0, -1, 1) for up in (0, -1, 1)]
    found = np.searchsorted(cells, wanted)
    around = np.where(np.append(cells, -1)[found] == wanted, found, len(cells)).astype(np.int32)
    return Neighbourhood(
        np.array(xy, float, order="C"),
        around[own],
        reach(delta_km),
        reach(tau_days),
        subject.astype(np.int64),
    )


def source_pairs(near: Neighbourhood, times: Floats, by_time: Ints, expected: int) -> SourcePairs:
    """The pairs for each row of `times`, whose events `by_time` lists from first to last."""
    most = MAX_SOURCE_PAIRS * min(len(times), 2)
    room = min(expected + 1000, most)
    while True:
        pairs = SourcePairs(np.empty(room, np.int32), np.empty(room, np.int32), *np.empty((2, room)))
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
    no_room = SourcePairs(np.empty(0, np.int32), np.empty(0, np.int32), *np.empty((2, 0)))
    forwards = np.arange(n, dtype=np.int32)
    both_ways = np.array([forwards, forwards[::-1]])
    return (
        _walk(near._replace(reach_days=np.full(n, np.inf)), both_ways.astype(float), both_ways, no_room) > 0
    )


@compiled
def _walk(near: Neighbourhood, times: Floats, by_time: Ints, out: SourcePairs) -> int:
    """Fill `out` and return the count, which is one more than fits if there is no room."""
    xy, around, reach_km, reach_days, subject = near
    target, source, distance_km, lag_days = out
    n, longest, count = len(xy), reach_days.max(), 0
    latest = np.empty(around.max() + 1, np.int32)
    earlier = np.empty(9 * n, np.int32)
    t = np.empty(n)
    for b in range(len(times)):
        latest[:] = -1
        for rank in range(n):
            i = by_time[b, rank]
            t[rank] = times[b, i]
            note = latest[around[i, 0]]
            while note >= 0 and t[rank] - t[note // 9] <= longest:
                j, lag = by_time[b, note // 9], t[rank] - t[note // 9]
                distance = np.sqrt((xy[i, 0] - xy[j, 0]) ** 2 + (xy[i, 1] - xy[j, 1]) ** 2)
                if distance <= reach_km[j] and 0 < lag <= reach_days[j] and subject[i] != subject[j]:
                    if count == len(target):
                        return count + 1
                    target[count], source[count] = b * n + i, j
                    distance_km[count], lag_days[count] = distance, lag
                    count += 1
                note = earlier[note]
            for slot in range(9):
                earlier[9 * rank + slot] = latest[around[i, slot]]
                latest[around[i, slot]] = 9 * rank + slot
    return count
