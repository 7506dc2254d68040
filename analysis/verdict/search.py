"""Knox and K at the given ranges, or over a search of those that nobody gave, as one p."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from analysis.arrays import Floats
from analysis.compute.run import Run
from analysis.nulls.adjust import OBSERVED, one_p, standardise
from analysis.nulls.result import FEWEST_PERMUTATIONS, LEVEL, tie_margin
from analysis.privacy.ranges import DISTANCES, DURATIONS
from analysis.ranges.one_pass import OnePass, one_pass
from analysis.requirements import require_finite
from analysis.study.reads import RANGES, reads
from analysis.study.settings import Settings
from analysis.study.study import Study
from analysis.units import reach, tidy

_DOUBLING_STEPS = (1 / 8, 1 / 4, 1 / 2, 1)


class Ranges(NamedTuple):
    """What the answer looks at. A range that was given has one value."""

    deltas_km: Floats
    taus_days: Floats

    @property
    def is_search(self) -> bool:
        return len(self.deltas_km) * len(self.taus_days) > 1


class Evidence(NamedTuple):
    delta_km: float
    """In a search, that of the cell with the largest standardised Knox count."""
    tau_days: float
    p_value: float
    permutations: int
    could_pass: bool
    """Whether any count of close pairs could have reached 5%."""


@reads(*RANGES)
def ranges_of(study: Study, settings: Settings) -> Ranges:
    """A range that neither the user nor the study gives is searched, in doubling steps up to its default."""
    delta, tau = settings.ranges(study)
    require_finite("The answer", delta, tau)
    searched = [name for name in study.guessed_ranges if getattr(settings, name) is None]
    deltas = [0, *(tidy(delta * step) for step in _DOUBLING_STEPS)] if "delta_km" in searched else [delta]
    taus = [tau]
    if "tau_days" in searched:
        taus += [_in_whole_steps(tau * step, study.time_step) for step in _DOUBLING_STEPS[:-1]]
    return Ranges(DISTANCES.snapped(study, deltas), DURATIONS.snapped(study, taus))


def _in_whole_steps(lag: float, time_step: float) -> float:
    """The longest lag up to this one that the recorded times can have."""
    if not time_step:
        return tidy(lag)
    return tidy(reach(lag) // time_step * time_step)


@reads(one_pass)
def weigh(
    study: Study, settings: Settings, ranges: Ranges, run: Run, other_tests: Sequence[Floats] = ()
) -> Evidence:
    """`other_tests` are further statistics on the same permutations, which share in the p."""
    found = one_pass(study, settings, *ranges, run)
    p_value, permutations = one_p([found.knox[:, found.has_pairs], found.k[:, found.has_pairs], *other_tests])
    row, column = _clearest_cell(found, study.min_count if study.aggregate_only else 0)
    return Evidence(
        delta_km=ranges.deltas_km.item(row),
        tau_days=ranges.taus_days.item(column),
        p_value=p_value,
        permutations=permutations or settings.permutations,
        could_pass=_could_pass(found) and permutations >= FEWEST_PERMUTATIONS,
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
