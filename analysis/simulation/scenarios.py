"""Two ways in which real data break the tests' assumptions."""

from dataclasses import replace

import numpy as np
import shapely

from analysis.errors import ClosePairsError
from analysis.model.null_times import Profiles
from analysis.simulation.branching import Process

SHIFT_FACTOR = 3
SHIFT_STEPS = 12
EVENTS_PER_SUBJECT = 2
_COVARIATE = "population_shift"


def shifting_population(process: Process) -> Process:
    """Over the period, the eastern regions' population triples, and that of the western ones falls to a third.

    The study gains the shift as a covariate, and its formula the term. So the model can allow for it, as an
    analyst with yearly population figures would. The other tests have no way to.
    """
    study, old = process.template, process.profiles
    if np.count_nonzero(process.by_region) < 2:
        raise ClosePairsError(
            "A population can shift only between regions, and this study has one. "
            "Give regions in study.toml, or choose another scenario."
        )
    west_to_east = np.argsort(shapely.bounds(study.regions.shapes)[:, ::2].sum(axis=1), kind="stable")
    weights = process.by_region[west_to_east]
    east = np.empty(len(weights), np.int64)
    east[west_to_east] = weights.cumsum() - weights / 2 > weights.sum() / 2

    step = np.floor((old.edges[:-1] + old.edges[1:]) / 2 / study.duration * SHIFT_STEPS)
    log_shift = np.outer([-1, 1], (step / (SHIFT_STEPS - 1) - 0.5) * np.log(SHIFT_FACTOR))
    masses = (old.shares[:, None] * np.exp(log_shift)).reshape(-1, len(step))
    profile_of, totals = 2 * old.of_region + east, masses.sum(axis=1)
    calendar = replace(study.calendar, by_region={**study.calendar.by_region, _COVARIATE: log_shift[east]})
    return replace(
        process,
        template=replace(
            study, calendar=calendar, endemic=f"{study.endemic.strip(' ~') or 1} + {_COVARIATE}"
        ),
        by_region=process.by_region * totals[profile_of],
        profiles=Profiles(old.edges, profile_of, masses / totals[:, None]),
    )


def repeat_subjects(process: Process, washout_days: float) -> Process:
    """Subjects return, at one address, and a return within `washout_days` is removed, as the paper does."""
    return replace(process, events_per_subject=EVENTS_PER_SUBJECT, washout_days=washout_days)
