"""The model-based test of Meyer, Warnke, Rössler and Held (2016).

T_R = γ₀ · ∫_{disc δ} f · ∫₀^τ g is the number of events that one event triggers. With f and g held at their
estimates, β and γ₀ (identity link) are fitted again for each permutation of the times. The null is not
centred on 0: events cluster in space more than regions can describe, and γ₀ absorbs some of that.
"""

from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np

from analysis.arrays import Floats
from analysis.engine.budget import require_affordable
from analysis.engine.run import Batch, Run
from analysis.interaction.entry import Citation, Test
from analysis.interaction.result import LEVEL, TestResult
from analysis.model.estimate import NoExcess
from analysis.model.fit import Fit, fit_model, kernel_volume
from analysis.model.null_times import Permuted, Simulated, null_times
from analysis.model.refit import FixedKernels
from analysis.model.source_pairs import source_pairs
from analysis.reads import reads
from analysis.settings import Settings
from analysis.study.study import Study
from analysis.wording import show_number

_EVENT_SECONDS = 1e-7
_PAIR_SECONDS = 4e-8
_CELL_SECONDS = 2e-8
_TASK_SECONDS = 0.04
"""Short, because a task's arrays then stay in the processor's cache."""
_LARGE_LR = 10


@dataclass(frozen=True, eq=False, kw_only=True)
class ModelResult(TestResult):
    """The statistic is T_R."""

    fit: Fit
    null_kind: Literal["permute", "simulate"]
    null_at_bound: int
    """How many of the null's fits have γ₀ on its lower bound. They stay in the null, at that value."""

    @property
    def lr_statistic(self) -> float:
        """D = 2 (log L − log L of the endemic part alone). Clustering in space alone makes it large."""
        return self.fit.lr_statistic

    @property
    def effect(self) -> float:
        """The part of T_R that chance does not explain."""
        return self.statistic - self.null_mean

    def to_dict(self) -> dict[str, Any]:
        names = ("lr_statistic", "effect", "null_kind", "null_at_bound")
        return super().to_dict() | {name: getattr(self, name) for name in names}

    def table_row(self) -> dict[str, Any]:
        return super().table_row() | {"effect": self.effect, "lr_statistic": self.lr_statistic}


class _Job(NamedTuple):
    fixed: FixedKernels
    null: Permuted | Simulated
    start: Floats
    """β and γ₀ of the observed fit, from which each refit sets out."""
    observed_pairs: int


@reads(fit_model, null_times, "model_permutations", endemic_only=False)
def model_test(study: Study, settings: Settings, run: Run) -> ModelResult:
    """Fit the model, and compare its T_R with those of the same places at shuffled times."""
    fit, warnings = _fit(study, settings, run)
    model = fit.model.without_tables()
    part = model.epidemic
    assert part is not None
    null, notices = null_times(model.study, settings, model)
    fixed = FixedKernels.of(model, part, fit.parameters.space, fit.parameters.time)
    volume, _ = kernel_volume(part, fit.parameters)

    seconds = _refit_seconds(fit, fixed)
    remedy = "Choose smaller ranges or fewer permutations."
    require_affordable(seconds * settings.model_permutations, "The model-based test", remedy)
    job = _Job(fixed, null, np.append(fit.parameters.beta, fit.eta.mean()), fit.source_pairs)
    refits = run.permute(_batch, job, settings.model_permutations, batch=int(_TASK_SECONDS / seconds) + 1)
    gamma, converged = refits.T

    null_gamma = gamma[1:]
    at_bound = int((null_gamma <= fixed.bound).sum())
    if at_bound and not fit.at_bound:
        warnings.append(
            f"In {at_bound:,} of the model's {len(null_gamma):,} null fits so few events follow another that "
            "T_R is at its lower bound. The p-value holds, but the effect size depends on that bound."
        )
    if failed := int((converged == 0).sum()):
        warnings.append(
            f"{failed:,} of the model's null fits did not converge, and count with their best value."
        )
    if part.shaped:
        warnings.append(
            "The kernels were fitted to the observed times and are held fixed in the test, which favours a "
            "small p-value. Confirm it with constant kernels."
        )
    if len(part.mark_names) > 1:
        warnings.append(
            "The test gives every event the same T_R. The epidemic formula's marks enter the fit only."
        )
    return ModelResult(
        statistic=float(gamma[0] * volume),
        null=null_gamma * volume,
        warnings=(*fit.warnings, *notices, *warnings),
        fit=fit,
        null_kind="permute" if isinstance(null, Permuted) else "simulate",
        null_at_bound=at_bound,
    )


def _fit(study: Study, settings: Settings, run: Run) -> tuple[Fit, list[str]]:
    """The test needs only the kernels, so with constant ones it can do without the link and the marks."""
    try:
        return fit_model(study, settings, run), []
    except NoExcess:
        plain = settings.but(link="identity", epidemic="1")
        if plain == settings:
            raise
        note = (
            "There is no excess of close pairs to fit marks or a log link to, so the test's fit has neither."
        )
        return fit_model(study, plain, run), [note]


def _refit_seconds(fit: Fit, fixed: FixedKernels) -> float:
    seconds = fit.n * _EVENT_SECONDS + fit.source_pairs * _PAIR_SECONDS
    blocks = (fixed.cells.z_a, fixed.cells.z_b)
    return seconds + sum(z.size * (z.shape[1] / 8 + 2) for z in blocks) * _CELL_SECONDS


def _batch(job: _Job, batch: Batch) -> Floats:
    """γ₀ for each permutation, and 1 if its fit converged."""
    times, interval, by_time = job.null.draw(batch.start, batch.stop)
    pairs = source_pairs(job.fixed.near, times, by_time, 2 * job.observed_pairs * batch.size)
    return job.fixed.refit(times, interval, pairs, job.start)[:, [-3, -1]]


def _methods(study: Study, settings: Settings, result: ModelResult) -> str:
    draws = "permutations"
    if result.null_kind == "simulate":
        draws = "data sets simulated from the fitted endemic model"
    types = f", and types given by '{settings.types}'" if settings.types else ""
    return (
        "The model-based test (Meyer et al. 2016) took the reproduction number T_R of an endemic-epidemic point "
        f"process with endemic terms '{settings.endemic or study.endemic}', epidemic terms "
        f"'{settings.epidemic}', a {settings.space_kernel} kernel in space and a {settings.time_kernel} kernel in "
        f"time{types}. It refitted the model with the kernels held fixed and the identity link to "
        f"{result.permutations:,} {draws}."
    )


def model_note(result: ModelResult) -> str:
    """The effect size and the likelihood ratio."""
    text = (
        f"Effect size (T_R less its null mean): {show_number(result.effect)}. "
        f"Likelihood ratio D: {show_number(result.lr_statistic)}."
    )
    if result.lr_statistic > _LARGE_LR and result.p_value > LEVEL and result.null_kind == "permute":
        text += (
            " D is large, yet shuffled dates can give as large a T_R. D also grows when events merely cluster in "
            "space, as when people live unevenly within regions. So go by the p-value, and not by D."
        )
    return text


def _seconds(study: Study, settings: Settings, close_pairs: float) -> float:
    _, tau = settings.ranges(study)
    share_in_time = min(2 * tau / study.duration, 1)
    per_refit = 1.5 * study.n * _EVENT_SECONDS + close_pairs * share_in_time * _PAIR_SECONDS
    return settings.model_permutations * per_refit


TEST = Test(
    title="Model-based",
    in_sentence="the model-based test",
    function=model_test,
    statistic="reproduction number T_R",
    about="Fits a background rate from population and calendar, and estimates how many further events "
    "follow each event within δ and τ (T_R). Shuffled dates show how much of that is chance.",
    sensitive_to="pairs where the background rate makes them unlikely, such as in thinly populated areas",
    citation=Citation(
        "Meyer et al. 2016",
        "Meyer S, Warnke I, Rössler W, Held L (2016). Model-based testing for space-time "
        "interaction using point processes. Spatial and Spatio-temporal Epidemiology 17:15–25. "
        "doi:10.1016/j.sste.2016.03.002",
    ),
    methods=_methods,
    effect_label="T_R less its null mean",
    note=model_note,
    permutations_setting="model_permutations",
    seconds=_seconds,
)
