"""The chance that a pair is close in time, when times are shuffled within strata.

A pair of events from strata g and h takes any two of those strata's times with equal probability. So its chance
is T/N, where N counts the pairs of times from g and h, and T those that are close. Summed over the pairs that
are close in space, that gives Knox's exact mean, Σ S·T/N. One stratum gives the usual S·T/N.

Pairs less than the least lag apart are neither close nor far, and leave N, S and T.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from analysis.arrays import Bools, Floats, Ints, compiled
from analysis.errors import ClosePairsError
from analysis.geometry.left_out import LEFT_OUT, LeftOut, SignedPairs
from analysis.nulls.shuffle import SHUFFLE, Shuffle
from analysis.study.grouping import Strata
from analysis.study.settings import Settings
from analysis.study.study import Study
from analysis.units import short_of

NULL = (*SHUFFLE, *LEFT_OUT, "min_lag_days")
"""The settings that `Null.of` reads."""
MAX_CHANCES = 20_000_000
_NO_LAG = -1.0


class Chances(NamedTuple):
    """Rows are cells, which are pairs of strata (g, h), and columns are limits on the lag."""

    pairs: Floats
    """N, for each cell."""
    close: Floats
    """T/N."""
    forward: Floats
    """The mean of vᵢⱼ · 1(close) for i from g and j from h, where v is K's edge weight in time."""
    backward: Floats
    """The same for vⱼᵢ."""


class CellSums(NamedTuple):
    """Sums over pairs, for each cell that holds any."""

    cells: Ints
    sums: Floats
    """The first axis is the cell."""


class _Runs(NamedTuple):
    """The events of each subject or place, as one run for each of its strata, in order of time."""

    sign: int
    events: Ints
    starts: Ints
    """Run r is events[starts[r]:starts[r + 1]]."""
    stratum: Ints
    """That of each run."""
    first_runs: Ints
    """Group k has the runs from first_runs[k] to before first_runs[k + 1]."""

    @classmethod
    def of(cls, term: SignedPairs, strata: Strata) -> "_Runs":
        events = np.lexsort((strata.code, term.code))
        is_new_group = np.diff(term.code[events], prepend=-1) != 0
        firsts = np.flatnonzero(is_new_group | (np.diff(strata.code[events], prepend=-1) != 0))
        first_runs = np.append(np.flatnonzero(is_new_group[firsts]), len(firsts))
        return cls(term.sign, events, np.append(firsts, len(events)), strata.code[events[firsts]], first_runs)


@dataclass(frozen=True, eq=False)
class Null:
    """What is shuffled, and which pairs are set aside."""

    t: Floats
    duration: float
    shuffle: Shuffle
    left_out: LeftOut
    too_soon: float
    """The longest lag that is set aside. It is negative if none is."""

    @classmethod
    def of(cls, study: Study, settings: Settings) -> "Null":
        too_soon = max(short_of(settings.min_lag_days), 0.0) if settings.min_lag_days else _NO_LAG
        return cls(
            study.t, study.duration, Shuffle.of(study, settings), LeftOut.of(study, settings), too_soon
        )

    @property
    def strata(self) -> Strata:
        return self.shuffle.strata

    @property
    def has_least_lag(self) -> bool:
        return self.too_soon >= 0

    @property
    def is_free(self) -> bool:
        """Whether the closed forms for a free shuffle of all lags apply."""
        return self.strata.count == 1 and not self.has_least_lag

    def of_all_pairs(self) -> "Null":
        """The same with no subject's or place's pairs left out."""
        return replace(self, left_out=LeftOut.nothing(len(self.t)))

    def cells_of(self, i: Ints, j: Ints, order: Ints) -> tuple[Ints, Ints]:
        """The distinct cells of the pairs (order[i], order[j]), and each pair's place among them."""
        if self.strata.count == 1:
            return np.zeros(1, np.int64), np.zeros(len(i), np.int64)
        stratum = self.strata.code[order]
        cell_of_pair, cells = pd.factorize(stratum[i] * self.strata.count + stratum[j])
        return cells, cell_of_pair

    def chances(self, cells: Ints, limits: Floats, among: Bools | None = None) -> Chances:
        """The chance of a lag up to each limit. With `among`, the study is taken to hold those events alone.

        The pairs that are left out leave `pairs` and `close`, as they leave Knox's table.
        """
        if len(cells) * len(limits) > MAX_CHANCES:
            raise ClosePairsError(
                "There are too many strata for this many ranges. Shuffle within fewer strata, or use a coarser grid."
            )
        among = np.ones(len(self.t), bool) if among is None else among
        strata = self.strata
        g, h = np.divmod(cells, strata.count)
        sizes = np.bincount(strata.code[among], minlength=strata.count)
        times = self.t[strata.members[among[strata.members]]]
        starts = np.append(0, sizes.cumsum())

        # 1. Ordered pairs up to each lag. The first limit finds those to set aside, and the last finds all.
        lags = np.r_[self.too_soon, limits, np.inf]
        up_to, doubled_forward, doubled_backward = _count_lags(times, starts, g, h, lags, self.duration)
        in_table = up_to - self._left_out_lags(cells, lags, among)

        def share(counts: Floats, of: Floats) -> Floats:
            kept = np.maximum(counts[:, 1:-1] - counts[:, :1], 0)
            return kept / np.maximum(of[:, -1:] - of[:, :1], 1)

        # 2. Within one stratum, each pair was counted in both orders.
        return Chances(
            pairs=(in_table[:, -1] - in_table[:, 0]) / np.where(g == h, 2, 1),
            close=share(in_table, of=in_table),
            forward=share(up_to + doubled_forward, of=up_to),
            backward=share(up_to + doubled_backward, of=up_to),
        )

    def pairs_in_time(self, limits: Floats) -> tuple[int, Ints]:
        """How many pairs are kept at any distance: in all, and up to each lag."""
        one_stratum = Strata.crossing(len(self.t))
        whole = replace(self, shuffle=replace(self.shuffle, strata=one_stratum))
        chances = whole.chances(np.zeros(1, np.int64), limits)
        total = chances.pairs.item()
        return int(total), np.round(chances.close[0] * total).astype(np.int64)

    @cached_property
    def _left_out_runs(self) -> list[_Runs]:
        return [_Runs.of(term, self.strata) for term in self.left_out.terms]

    def _left_out_lags(self, cells: Ints, lags: Floats, among: Bools) -> Floats:
        """As `_count_lags` counts them."""
        counts = np.zeros((len(cells), len(lags)))
        by_key = np.argsort(cells)
        for runs in self._left_out_runs:
            is_among = among[runs.events]
            starts = np.append(0, is_among.cumsum())[runs.starts]
            times = self.t[runs.events[is_among]]
            counts[by_key] += runs.sign * _count_within_groups(
                times, starts, runs.stratum, runs.first_runs, self.strata.count, cells[by_key], lags
            )
        return counts


def merged(parts: Iterable[CellSums]) -> CellSums:
    """The sums of several blocks of pairs, added in their order."""
    cells, sums = map(np.concatenate, zip(*parts, strict=True))
    distinct, position = np.unique(cells, return_inverse=True)
    total = np.zeros((len(distinct), *sums.shape[1:]))
    np.add.at(total, position, sums)
    return CellSums(distinct, total)


@compiled
def _count_lags(
    times: Floats, starts: Ints, g: Ints, h: Ints, lags: Floats, duration: float
) -> tuple[Floats, Floats, Floats]:
    """For each cell and lag: the ordered pairs up to it, and how many of those have vᵢⱼ = 2, and vⱼᵢ = 2.

    `times` are sorted within each stratum. The last lag is inf, and has only the first count.
    """
    up_to = np.zeros((len(g), len(lags)))
    doubled_forward = np.zeros_like(up_to)
    doubled_backward = np.zeros_like(up_to)
    for cell in range(len(g)):
        first = times[starts[g[cell]] : starts[g[cell] + 1]]
        second = times[starts[h[cell]] : starts[h[cell] + 1]]
        is_one_stratum = g[cell] == h[cell]
        with_itself = len(first) * is_one_stratum
        up_to[cell, -1] = len(first) * len(second) - with_itself
        if not up_to[cell, -1]:
            continue
        gap = max(first[0] - second[-1], second[0] - first[-1], 0.0)
        for at in range(len(lags) - 1):
            if lags[at] >= gap:
                up_to[cell, at] = _pairs_within(first, second, lags[at]) - with_itself
                doubled_forward[cell, at] = _doubled(first, second, lags[at], duration, is_one_stratum)
                doubled_backward[cell, at] = _doubled(second, first, lags[at], duration, is_one_stratum)
    return up_to, doubled_forward, doubled_backward


@compiled
def _pairs_within(first: Floats, second: Floats, limit: float) -> int:
    """A window slides along the second times, and keeps level with each of the first."""
    pairs = low = high = 0
    for t in first:
        while high < len(second) and second[high] - t <= limit:
            high += 1
        while low < high and t - second[low] > limit:
            low += 1
        pairs += high - low
    return pairs


@compiled
def _doubled(first: Floats, second: Floats, limit: float, duration: float, is_one_stratum: bool) -> int:
    """The pairs up to the limit whose lag reaches from the first time to an end of the period."""
    pairs = 0
    for t in first:
        shortest = (min(t, duration - t) - 1e-11) / (1 + 1e-9)  # as `pair_sums.time_weight` has it
        if shortest > limit:
            continue
        pairs += np.searchsorted(second, t + limit, side="right") - np.searchsorted(second, t - limit)
        if shortest > 0:
            pairs -= np.searchsorted(second, t + shortest) - np.searchsorted(
                second, t - shortest, side="right"
            )
        else:
            pairs -= is_one_stratum  # the event itself
    return pairs


@compiled
def _count_within_groups(
    times: Floats, starts: Ints, stratum: Ints, first_runs: Ints, strata: int, cells: Ints, lags: Floats
) -> Floats:
    """For each of the sorted cells and each lag: the ordered pairs up to it whose events share a group of `_Runs`."""
    counts = np.zeros((len(cells), len(lags)))
    for group in range(len(first_runs) - 1):
        for a in range(first_runs[group], first_runs[group + 1]):
            for b in range(first_runs[group], first_runs[group + 1]):
                key = stratum[a] * strata + stratum[b]
                cell = np.searchsorted(cells, key)
                if cell == len(cells) or cells[cell] != key:
                    continue
                first = times[starts[a] : starts[a + 1]]
                second = times[starts[b] : starts[b + 1]]
                for at in range(len(lags)):
                    if lags[at] >= 0:
                        counts[cell, at] += _pairs_within(first, second, lags[at]) - len(first) * (a == b)
    return counts
