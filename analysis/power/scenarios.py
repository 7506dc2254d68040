"""Data sets with no interaction, from a study's own places and times. Two of them break the tests' assumptions."""

from dataclasses import replace

import numpy as np
import shapely

from analysis.arrays import Floats, Ints
from analysis.errors import ClosePairsError
from analysis.nulls.shuffle import SHUFFLE, Shuffle
from analysis.power.planting import rearranged
from analysis.study.reads import reads
from analysis.study.settings import Settings
from analysis.study.study import Study
from analysis.units import reach

SHIFT_FACTOR = 3
SHIFT_STEPS = 12
EVENTS_PER_SUBJECT = 2
_COVARIATE = "population_shift"


@reads(*SHUFFLE, "scenario", "tau_days", "delta_km")
def without_interaction(study: Study, settings: Settings, random: np.random.Generator) -> Study:
    if settings.scenario == "shift":
        return _shifting_population(study, random)
    if settings.scenario == "repeats":
        _, tau = settings.ranges(study)
        return _repeat_subjects(study, tau, random)
    # Under another seed than the tests', whose permutations would otherwise include the way back.
    shuffle = replace(Shuffle.of(study, settings), seed=int(random.integers(2**53)))
    (order,) = shuffle.orders(1, 2)
    return rearranged(study, np.arange(study.n), study.t[order], study.subject)


def _shifting_population(study: Study, random: np.random.Generator) -> Study:
    """Over the period, the eastern regions' population triples, and that of the western ones falls to a third.

    The study gains the shift as a covariate, and its formula the term. So the model can allow for it, as an
    analyst with yearly population figures would. The other tests have no way to.
    """
    side = _side_of_regions(study)

    # 1. The log of each side's population, relative to mid-period, changes in equal steps.
    edges = study.calendar.edges
    step = np.floor((edges[:-1] + edges[1:]) / 2 / study.duration * SHIFT_STEPS)
    log_growth = (step / (SHIFT_STEPS - 1) - 0.5) * np.log(SHIFT_FACTOR)
    log_shift = np.array([-log_growth, log_growth])

    # 2. Each event takes one of the observed times, weighted by its side's population then.
    t = np.empty(study.n)
    for which, weights in enumerate(np.exp(log_shift[:, study.calendar.interval(study.t)])):
        on_this_side = side[study.region] == which
        t[on_this_side] = _like_the_times(study, on_this_side.sum(), random, weights / weights.sum())

    # 3. The model is told of it.
    calendar = replace(study.calendar, by_region={**study.calendar.by_region, _COVARIATE: log_shift[side]})
    told = replace(study, calendar=calendar, endemic=f"{study.endemic.strip(' ~') or 1} + {_COVARIATE}")
    return rearranged(told, np.arange(study.n), t, study.subject)


def _side_of_regions(study: Study) -> Ints:
    """0 for each western region and 1 for each eastern one, with about half of the events on each side."""
    events = np.bincount(study.region, minlength=len(study.regions))
    if np.count_nonzero(events) < 2:
        raise ClosePairsError(
            "A population can shift only between regions, and this study has one. "
            "Give regions in study.toml, or choose another scenario."
        )
    left, _, right, _ = shapely.bounds(study.regions.shapes).T
    west_to_east = np.argsort(left + right, kind="stable")
    in_order = events[west_to_east]
    west_of_its_middle = in_order.cumsum() - in_order / 2
    side = np.empty(len(events), np.int64)
    side[west_to_east] = west_of_its_middle > in_order.sum() / 2
    return side


def _repeat_subjects(study: Study, washout_days: float, random: np.random.Generator) -> Study:
    """Subjects return, at one address, and a return within `washout_days` is removed, as the paper does."""
    # 1. Each place has a subject, with a geometric number of events at independent times, in order.
    subject = np.repeat(np.arange(study.n), random.geometric(1 / EVENTS_PER_SUBJECT, study.n))
    t = _like_the_times(study, len(subject), random)
    t = t[np.lexsort((t, subject))]

    # 2. The washout, and then as many subjects as give n events.
    is_first = np.diff(subject, prepend=-1) > 0
    kept = np.flatnonzero(is_first | (np.diff(t, prepend=0) > reach(washout_days)))[: study.n]
    address = random.permutation(study.n)
    return rearranged(study, address[subject[kept]], t[kept], subject[kept])


def _like_the_times(
    study: Study, count: int, random: np.random.Generator, weights: Floats | None = None
) -> Floats:
    """Drawn from the observed times. Exact ones are moved towards the next, so that no two are tied."""
    drawn = random.choice(study.n, count, p=weights)
    if study.time_step:
        return study.t[drawn]
    return study.t[drawn] + random.random(count) * np.diff(study.t, append=study.duration)[drawn]
