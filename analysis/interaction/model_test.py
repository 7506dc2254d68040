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
from analysis.errors import Notice, Remedy
from analysis.interaction.entry import Citation, Test
from analysis.interaction.result import LEVEL, TestResult
from analysis.model.epidemic import Epidemic
from analysis.model.fit import Fit, fit_model
from analysis.model.no_fit import NoExcess
from analysis.model.null_times import Permuted, Simulated, null_times
from analysis.model.refit import FixedKernels
from analysis.model.reproduction import kernel_volume
from analysis.model.source_pairs import source_pairs
from analysis.reads import reads
from analysis.settings import Settings
from analysis.study.study import Study
from analysis.wording import show_number

_EVENT_SECONDS = 1e-7
"""The cost of one event in one refit."""
_PAIR_SECONDS = 4e-8
"""The same for a pair of an event and a source."""
_CELL_SECONDS = 2e-8
"""The same for a value of the endemic design."""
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
    """How many pairs of an event and a source the data have, as a guess at those of a permutation."""


@reads(fit_model, null_times, "model_permutations", endemic_only=False)
def model_test(study: Study, settings: Settings, run: Run) -> ModelResult:
    """Fit the model, and compare its T_R with those of the same places at shuffled times."""
    fit, of_fitting = _fit(study, settings, run)
    model = fit.model.without_tables()  # a copy, so that the tables built here do not stay in the result
    epidemic = model.epidemic
    assert epidemic is not None
    null, of_null = null_times(model.study, settings, model)
    fixed = FixedKernels.of(model, epidemic, fit.parameters.space, fit.parameters.time)

    seconds = _refit_seconds(fit, fixed)
    remedy = "Choose smaller ranges or fewer permutations."
    require_affordable(seconds * settings.model_permutations, "The model-based test", remedy)
    job = _Job(fixed, null, np.append(fit.parameters.beta, fit.eta.mean()), fit.source_pairs)
    refits = run.permute(_batch, job, settings.model_permutations, batch=int(_TASK_SECONDS / seconds) + 1)
    gamma, converged = refits.T

    t_r = gamma * kernel_volume(epidemic, fit.parameters).value
    null_at_bound = int((gamma[1:] <= fixed.bound).sum())
    warnings = [*fit.warnings, *of_null, *of_fitting]
    if null_at_bound and not fit.at_bound:
        warnings.append(
            f"In {null_at_bound:,} of the model's {settings.model_permutations:,} null fits so few events follow "
            "another that T_R is at its lower bound. The p-value holds, but the effect size depends on that bound."
        )
    if failed := int((converged == 0).sum()):
        warnings.append(
            f"{failed:,} of the model's null fits did not converge, and count with their best value."
        )
    if epidemic.shaped:
        warnings.append(_fixed_kernels_warning(epidemic))
    if epidemic.marked:
        warnings.append(
            "The test gives every event the same T_R. The epidemic formula's marks enter the fit only."
        )
    return ModelResult(
        statistic=float(t_r[0]),
        null=t_r[1:],
        warnings=tuple(warnings),
        fit=fit,
        null_kind="permute" if isinstance(null, Permuted) else "simulate",
        null_at_bound=null_at_bound,
    )


def _batch(job: _Job, batch: Batch) -> Floats:
    """For each permutation, γ₀, and 1 if its fit converged."""
    draws = job.null.draw(batch.start, batch.stop)
    expected = 2 * job.observed_pairs * batch.size
    pairs = source_pairs(job.fixed.neighbourhood, draws.times, draws.by_time, expected)
    refits = job.fixed.refit(draws.times, draws.interval, pairs, job.start)
    return np.column_stack([refits.gamma, refits.converged])


def _fit(study: Study, settings: Settings, run: Run) -> tuple[Fit, list[str]]:
    """The observed fit, and a warning if it is not the one that was asked for.

    The test needs only the kernels, so with constant ones it can do without the link and the marks.
    """
    try:
        return fit_model(study, settings, run), []
    except NoExcess:
        plain = settings.but(link="identity", epidemic="1")
        if plain == settings:
            raise
        warning = (
            "There is no excess of close pairs to fit marks or a log link to, so the test's fit has neither."
        )
        return fit_model(study, plain, run), [warning]


def _fixed_kernels_warning(epidemic: Epidemic) -> str:
    text = (
        "The kernels were fitted to the observed times and are held fixed in the test, which favours a "
        "small p-value. Confirm it with constant kernels"
    )
    if epidemic.space.names and epidemic.time.names:  # no single change would do
        return f"{text}."
    setting = "space_kernel" if epidemic.space.names else "time_kernel"
    return Notice(text, Remedy(setting, "constant", button="Use constant kernels"), ".")


def _refit_seconds(fit: Fit, fixed: FixedKernels) -> float:
    seconds = fit.n * _EVENT_SECONDS + fit.source_pairs * _PAIR_SECONDS
    # The information matrix makes a block's cost grow with the square of its columns.
    blocks = (fixed.cells.z_a, fixed.cells.z_b)
    return seconds + sum(z.size * (z.shape[1] / 8 + 2) for z in blocks) * _CELL_SECONDS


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
