"""Knox and K at the given ranges, or over a search of those that nobody gave, as one p."""

from typing import NamedTuple

import numpy as np

from analysis.arrays import Floats
from analysis.compute.run import Run
from analysis.methods.one_pass import OnePass, one_pass
from analysis.nulls.adjust import OBSERVED, one_p, standardise
from analysis.nulls.result import FEWEST_PERMUTATIONS, LEVEL, tie_margin
from analysis.privacy.ranges import DISTANCES, DURATIONS
from analysis.requirements import require_finite
from analysis.study.default_ranges import main_duration
from analysis.study.reads import RANGES, reads
from analysis.study.settings import Settings
from analysis.study.study import Study
from analysis.units import in_whole_steps, tidy

_DOUBLING_STEPS = (1 / 8, 1 / 4, 1 / 2, 1)
_SIX_WEEKS = 42


class Ranges(NamedTuple):
    """What the answer looks at. A range that was given has one value."""

    deltas_km: Floats
    taus_days: Floats

    @property
    def is_search(self) -> bool:
        return len(self.deltas_km) * len(self.taus_days) > 1

    def up_to(self, tau_days: float) -> "Ranges":
        return self._replace(taus_days=self.taus_days[self.taus_days <= tau_days])


class Evidence(NamedTuple):
    delta_km: float
    """In a search, that of the cell with the largest standardised Knox count."""
    tau_days: float
    p_value: float
    permutations: int
    could_pass: bool
    """Whether any count of close pairs could have reached 5%."""
    all_are_close: bool
    """In space or in time, even in the narrowest cell."""


def open_ranges(study: Study, settings: Settings) -> list[str]:
    """Those that neither the user nor the study gives."""
    return [name for name in study.guessed_ranges if getattr(settings, name) is None]


@reads(*RANGES)
def ranges_of(study: Study, settings: Settings) -> Ranges:
    """An open range is searched in doubling steps up to its default. Lags go on to six weeks, if the period allows."""
    delta, tau = settings.ranges(study)
    require_finite("The answer", delta, tau)
    searched = open_ranges(study, settings)
    deltas = [0, *(tidy(delta * step) for step in _DOUBLING_STEPS)] if "delta_km" in searched else [delta]
    taus = [tau]
    if "tau_days" in searched:
        taus = [tau * step for step in _DOUBLING_STEPS]
        longest = main_duration(study.t, study.duration) / 4  # the check for drift needs so long a period
        while taus[-1] < _SIX_WEEKS and (longer := min(2 * taus[-1], _SIX_WEEKS)) <= longest:
            taus.append(DURATIONS.at_least(study, longer))
        taus = [lag if lag == tau else in_whole_steps(lag, study.time_step) for lag in taus]
    return Ranges(DISTANCES.snapped(study, deltas), DURATIONS.snapped(study, taus))


@reads(one_pass)
def weigh(study: Study, settings: Settings, ranges: Ranges, run: Run) -> Evidence:
    found = one_pass(study, settings, *ranges, run)
    # K sums over shorter ranges too, and so could vote for an excess where the pairs fall short.
    k = found.k.copy()
    k[OBSERVED] = np.where(found.knox[OBSERVED] > found.expected_pairs, k[OBSERVED], k.min(axis=0))
    p_value, permutations = one_p([found.knox[:, found.has_pairs], k[:, found.has_pairs]])
    row, column = _clearest_cell(found, study.min_count if study.aggregate_only else 0)
    return Evidence(
        delta_km=ranges.deltas_km.item(row),
        tau_days=ranges.taus_days.item(column),
        p_value=p_value,
        permutations=permutations or settings.permutations,
        could_pass=_could_pass(found) and permutations >= FEWEST_PERMUTATIONS,
        all_are_close=bool(
            found.pairs[0, 0] and found.pairs[-1, -1] in (found.pairs[0, -1], found.pairs[-1, 0])
        ),
    )


def _clearest_cell(found: OnePass, least: int) -> tuple[int, int]:
    """Of cells that tie, as do those that hold the same pairs, the narrowest. The widest, if none has enough pairs."""
    rows, columns = found.has_pairs.shape
    can_be_shown = found.has_pairs & (found.knox[OBSERVED] >= least)
    if not can_be_shown.any():
        return rows - 1, columns - 1
    z = np.where(can_be_shown, standardise(found.knox)[OBSERVED], -np.inf)
    return divmod(int(z.argmax()), columns)


def _could_pass(found: OnePass) -> bool:
    """Whether Knox's p would be 5% or less in some cell, were every pair close that could be."""
    as_large = (found.knox[1:] >= found.most_pairs - tie_margin(found.knox)).sum(axis=0)
    best_p = (1 + as_large) / len(found.knox)
    return bool((best_p[found.has_pairs] <= LEVEL).any())
