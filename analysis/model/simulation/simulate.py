"""New events drawn from a fitted model."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from analysis.arrays import Floats
from analysis.compute.run import Run
from analysis.errors import ClosePairsError, Remedy, cleared
from analysis.model.disclosure import require_common_profiles
from analysis.model.fit import fit_model
from analysis.model.likelihood import Parameters
from analysis.model.marks import baseline_group, marks_used
from analysis.model.no_fit import use_link
from analysis.model.refit import endemic_only
from analysis.model.simulation.branching import SIMULATION_STREAM, InhabitedArea, Offspring, Process
from analysis.model.specification import Model, specify
from analysis.model.time_steps import time_steps_of
from analysis.privacy.coarse_study import coarsened
from analysis.results import to_digits
from analysis.study.reads import RANGES, Computation, reads
from analysis.study.settings import Settings
from analysis.study.study import Study

_COARSE = cleared(
    "In aggregate-only mode, a window or period that the events give is made coarse first, and the model is fitted to "
    "the events within it. It can differ a little from the fit to all."
)


@dataclass(frozen=True, eq=False)
class Simulation:
    """A simulated study on its way out of the real one."""

    study: Study
    warnings: tuple[str, ...]

    def aggregated(self, least: int) -> "Simulation":
        """It was drawn within coarse limits, with only such marks as many share."""
        return replace(self, warnings=(*self.warnings, _COARSE))


class TrueModel(NamedTuple):
    """A model with values for its parameters, to draw events from."""

    model: Model
    parameters: Parameters
    """Its γ are not used: `eta` takes their place."""
    eta: Floats
    """ηⱼ for each observed event."""
    warnings: tuple[str, ...]


@reads(specify, fit_model)
def with_unit_t_r(study: Study, settings: Settings, run: Run) -> TrueModel:
    """The endemic-only β, with the fitted kernels and effects of marks, and η scaled so that T_R = 1."""
    model = specify(study, settings)
    epidemic = model.epidemic
    beta = endemic_only(model).beta
    beta_alone = Parameters(beta, gamma=np.empty(0), space=np.empty(0), time=np.empty(0))
    if epidemic is None:
        return TrueModel(model, beta_alone, np.zeros(model.study.n), model.warnings)
    if not (epidemic.shaped or epidemic.marked):
        # There is nothing to fit, so the data need no excess of close pairs.
        volume = epidemic.volume(beta_alone.space, beta_alone.time)
        eta = np.full(model.study.n, 1 / volume.value)
        return TrueModel(model, beta_alone, eta, (*model.warnings, *volume.warnings))
    fit = fit_model(study, settings, run)
    if fit.eta.min() < 0 or fit.t_r <= 0:
        raise ClosePairsError(
            "Some marks give a negative number of offspring. Use the log link", use_link("log"), "."
        )
    return TrueModel(fit.model, fit.parameters._replace(beta=beta), fit.eta / fit.t_r, fit.warnings)


@reads(fit_model, with_unit_t_r, *RANGES, "endemic_only", "seed")
def simulate_study(study: Study, settings: Settings, t_r: float | None, run: Run) -> Study:
    """A study like this one, with events from its fitted model.

    With `t_r`, they come from the endemic-only fit plus that much interaction, and the endemic rate is
    lowered so that as many events are expected as were observed.
    """
    study = coarsened(study)
    if t_r is None:
        fit = fit_model(study, settings, run)
        if fit.eta.min() < 0:
            raise ClosePairsError(
                "The fitted epidemic part is negative, and an event cannot have fewer than no offspring. "
                "Choose a T_R of 0 or more with ",
                Remedy("t_r"),
                ", or the log link",
                use_link("log"),
                ".",
            )
        t_r = to_digits(fit.t_r) if study.aggregate_only else fit.t_r  # for the description
        truth = TrueModel(fit.model, fit.parameters, fit.eta, fit.warnings)
        process = process_of(truth.model, truth.parameters, truth.eta)
    else:
        require_t_r(t_r)
        if t_r > 0 and settings.endemic_only:
            raise ClosePairsError("An endemic-only model has T_R = 0. Leave out one of the two choices.")
        truth = with_unit_t_r(study, settings.but(endemic_only=t_r == 0), run)
        process = process_of(truth.model, truth.parameters, t_r * truth.eta)
        process = process.keeping_total(truth.model.study.n, settings.seed)

    drawn = process.draw(np.random.default_rng([settings.seed, 0, SIMULATION_STREAM]))
    # Only the marks that the model reads are copied: the others could identify the observed events.
    columns = marks_used(settings.but(endemic_only=truth.model.epidemic is None))
    require_common_profiles(truth.model.study, columns)
    marks = truth.model.study.marks[columns].iloc[drawn.marks_from]
    subgroup = f" ({', '.join(study.where)})" if study.where else ""
    delta, tau = settings.ranges(study)
    epidemic = truth.model.epidemic
    whose = ""
    if epidemic and epidemic.marked:
        whose = f" for its baseline group ({baseline_group(truth.model.study, settings.epidemic)})"
    return replace(
        drawn.study,
        title=f"Simulated from: {study.title}{subgroup}",
        description=f"Simulated events, drawn from a model with T_R = {t_r:.4g}{whose} and seed {settings.seed}.",
        marks=marks.reset_index(drop=True),
        delta_km=delta,
        tau_days=tau,
        guessed_ranges=(),
        warnings=truth.warnings,
    )


def simulation_of(t_r: float | None) -> Computation[[Run], Simulation]:
    @reads(simulate_study)
    def simulation(study: Study, settings: Settings, run: Run) -> Simulation:
        drawn = simulate_study(study, settings, t_r, run)
        return Simulation(replace(drawn, warnings=()), drawn.warnings)

    return simulation


def require_t_r(t_r: float) -> None:
    if not 0 <= t_r < math.inf:
        raise ClosePairsError(f"A true T_R cannot be {t_r:g}. Choose one from 0 to about 1, such as 0.05.")


def process_of(model: Model, parameters: Parameters, eta: Floats) -> Process:
    """The branching process of a model, with these ηⱼ for the observed events' marks."""
    study = model.study
    epidemic = model.epidemic
    offspring = None
    if epidemic and eta.any():
        offspring = Offspring(
            space=epidemic.space,
            time=epidemic.time,
            theta_f=parameters.space,
            theta_g=parameters.time,
            eta=eta,
            radii_km=epidemic.radii_km,
            tau_days=epidemic.tau_days,
        )
    of_one_type = model.endemic.profiles(parameters.beta)
    return Process(
        template=_template(study, model.formula),
        area=InhabitedArea.of(study.regions, model.endemic.people > 0),
        endemic=replace(of_one_type, by_region=model.types * of_one_type.by_region),
        steps=time_steps_of(study),
        kind=model.kind,
        offspring=offspring,
    )


def _template(study: Study, formula: str) -> Study:
    """The study's window, period, regions and calendar, with nothing of its events or of the files that held them.

    With the `spec` or the `checksum`, a simulated study could be saved or cited as the real one.
    """
    return replace(
        study.take(np.zeros(study.n, bool)),
        marks=pd.DataFrame(),
        endemic=formula,
        simulated=True,
        aggregate_only=False,
        disclosure=None,
        incidents=None,
        rounding=None,
        read=None,
        warnings=(),
        exclusions=(),
        where=(),
        checksum="",
        spec=None,
    )
