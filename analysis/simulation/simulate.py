"""New events drawn from a fitted model."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd

from analysis.arrays import Floats
from analysis.engine.run import Run
from analysis.errors import ClosePairsError
from analysis.model.clock import clock_of
from analysis.model.fit import fit_model, kernel_volume
from analysis.model.likelihood import Parameters
from analysis.model.marks import marks_used
from analysis.model.null_times import Profiles
from analysis.model.refit import endemic_only
from analysis.model.specification import Model, specify
from analysis.reads import RANGES, reads
from analysis.settings import Settings
from analysis.simulation.branching import Offspring, Process
from analysis.simulation.places import Ground
from analysis.study.study import Study


@reads(fit_model, *RANGES, "seed")
def simulate_study(study: Study, settings: Settings, t_r: float | None, run: Run) -> Study:
    """A study like this one, with events from its fitted model.

    With `t_r`, they come from the endemic-only fit plus that much interaction, and the endemic rate is
    lowered so that as many events are expected as were observed.
    """
    if t_r is None:
        fit = fit_model(study, settings, run)
        model, warnings, t_r = fit.model, fit.warnings, fit.t_r
        if fit.eta.min() < 0:
            raise ClosePairsError(
                "The fitted epidemic part is negative, and an event cannot have fewer than no offspring. "
                "Choose a T_R of 0 or more (--t-r), or the log link."
            )
        process = process_of(model, fit.parameters, fit.eta)
    else:
        require_t_r(t_r)
        if t_r > 0 and settings.endemic_only:
            raise ClosePairsError("An endemic-only model has T_R = 0. Leave out one of the two choices.")
        model, parameters, weights, warnings = with_unit_t_r(study, settings.but(endemic_only=t_r == 0), run)
        process = process_of(model, parameters, t_r * weights).keeping_total(model.study.n, settings.seed)

    drawn, donor = process.draw(np.random.default_rng([settings.seed, 0, 2]))
    # Only the marks that the model reads are copied: the others could identify the donors.
    marks = model.study.marks[marks_used(settings.but(endemic_only=model.epidemic is None))]
    subgroup = f" ({', '.join(study.where)})" if study.where else ""
    return replace(
        drawn,
        title=f"Simulated from: {study.title}{subgroup}",
        description=f"Simulated events, drawn from a model with T_R = {t_r:.4g} and seed {settings.seed}.",
        marks=marks.iloc[donor].reset_index(drop=True),
        delta_km=settings.ranges(study)[0],
        tau_days=settings.ranges(study)[1],
        warnings=warnings,
    )


def require_t_r(t_r: float) -> None:
    if not 0 <= t_r < math.inf:
        raise ClosePairsError(f"A true T_R cannot be {t_r:g}. Choose one from 0 to about 1, such as 0.05.")


@reads(fit_model)
def with_unit_t_r(
    study: Study, settings: Settings, run: Run
) -> tuple[Model, Parameters, Floats, tuple[str, ...]]:
    """The endemic-only β with the fitted shapes of kernels and marks, the η that give T_R = 1, and warnings."""
    model, none = specify(study, settings), np.empty(0)
    part, parameters = model.epidemic, Parameters(endemic_only(model).beta, none, none, none)
    if part is None:
        return model, parameters, np.zeros(model.study.n), model.warnings
    if not part.shaped and len(part.mark_names) == 1:
        volume, cut = kernel_volume(part, parameters)
        return model, parameters, np.full(model.study.n, 1 / volume), (*model.warnings, *cut)
    fit = fit_model(study, settings, run)
    if fit.eta.min() < 0 or fit.t_r <= 0:
        raise ClosePairsError("Some marks give a negative number of offspring. Use the log link.")
    return fit.model, fit.parameters._replace(beta=parameters.beta), fit.eta / fit.t_r, fit.warnings


def process_of(model: Model, parameters: Parameters, eta: Floats) -> Process:
    study, part, offspring = model.study, model.epidemic, None
    by_region, profile_of, shares = model.endemic.profiles(parameters.beta)
    if part and eta.any():
        offspring = Offspring(
            part.space, part.time, parameters.space, parameters.time, eta, part.radii_km, part.tau_days
        )
    template = replace(
        study.take(np.zeros(study.n, bool)),
        marks=pd.DataFrame(),
        endemic=model.formula,
        simulated=True,
        aggregate_only=False,
        warnings=(),
        exclusions=(),
        where=(),
        checksum="",
    )
    return Process(
        template=template,
        ground=Ground.of(study.regions, model.endemic.people > 0),
        by_region=model.types * by_region,
        profiles=Profiles(study.calendar.edges, profile_of, shares),
        clock=clock_of(study),
        kind=model.kind,
        offspring=offspring,
    )
