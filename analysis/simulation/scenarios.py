"""Two ways in which real data break the tests' assumptions."""

from dataclasses import replace

import numpy as np
import shapely

from analysis.arrays import Floats, Ints
from analysis.errors import ClosePairsError
from analysis.model.profiles import Profiles
from analysis.simulation.branching import Process
from analysis.study.study import Regions

SHIFT_FACTOR = 3
SHIFT_STEPS = 12
EVENTS_PER_SUBJECT = 2
_COVARIATE = "population_shift"


def shifting_population(process: Process) -> Process:
    """Over the period, the eastern regions' population triples, and that of the western ones falls to a third.

    The study gains the shift as a covariate, and its formula the term. So the model can allow for it, as an
    analyst with yearly population figures would. The other tests have no way to.
    """
    study = process.template
    steady = process.endemic
    if np.count_nonzero(steady.by_region) < 2:
        raise ClosePairsError(
            "A population can shift only between regions, and this study has one. "
            "Give regions in study.toml, or choose another scenario."
        )
    side = _side_of_regions(study.regions, steady.by_region)

    # 1. The log of each side's population, relative to mid-period, changes in equal steps.
    midpoints = (steady.edges[:-1] + steady.edges[1:]) / 2
    step = np.floor(midpoints / study.duration * SHIFT_STEPS)
    log_growth = (step / (SHIFT_STEPS - 1) - 0.5) * np.log(SHIFT_FACTOR)
    log_shift = np.array([-log_growth, log_growth])

    # 2. Each profile in time becomes two, a western and an eastern one.
    weights = (steady.shares[:, None] * np.exp(log_shift)).reshape(-1, len(midpoints))
    totals = weights.sum(axis=1)
    of_region = 2 * steady.of_region + side
    shifting = Profiles(
        steady.by_region * totals[of_region], of_region, weights / totals[:, None], steady.edges
    )

    # 3. The model is told of it.
    calendar = replace(study.calendar, by_region={**study.calendar.by_region, _COVARIATE: log_shift[side]})
    formula = f"{study.endemic.strip(' ~') or 1} + {_COVARIATE}"
    return replace(process, template=replace(study, calendar=calendar, endemic=formula), endemic=shifting)


def _side_of_regions(regions: Regions, expected: Floats) -> Ints:
    """0 for each western region and 1 for each eastern one, with about half of the expected events on each side."""
    left, _, right, _ = shapely.bounds(regions.shapes).T
    west_to_east = np.argsort(left + right, kind="stable")
    in_order = expected[west_to_east]
    west_of_its_middle = in_order.cumsum() - in_order / 2
    side = np.empty(len(expected), np.int64)
    side[west_to_east] = west_of_its_middle > in_order.sum() / 2
    return side


def repeat_subjects(process: Process, washout_days: float) -> Process:
    """Subjects return, at one address, and a return within `washout_days` is removed, as the paper does."""
    return replace(process, events_per_subject=EVENTS_PER_SUBJECT, washout_days=washout_days)
