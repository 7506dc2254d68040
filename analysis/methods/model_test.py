"""The model-based test of Meyer, Warnke, Rössler and Held (2016).

The statistic is T_R = γ₀ · ∫_{disc δ} f · ∫₀^τ g. β and γ₀ (identity link) are fitted again for each permutation of
the times, and f and g are chosen again. The null is not centred on 0: events cluster in space more than regions can
describe, and γ₀ absorbs some of that. So T_R is no count of the events that follow another.
"""

import math
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple, Self

import numpy as np

from analysis.arrays import Floats
from analysis.compute.budget import announce
from analysis.compute.run import Batch, Run
from analysis.errors import cleared
from analysis.methods.entry import Citation, Test
from analysis.model.epidemic import Epidemic
from analysis.model.fit import Fit, fit_specified
from analysis.model.formula import parse_formula, spell_formula
from analysis.model.kernel_set import Best, KernelSet
from analysis.model.no_fit import NoMaximum
from analysis.model.null_times import Permuted, Simulated, null_times
from analysis.model.refit import endemic_only
from analysis.model.source_pairs import source_pairs
from analysis.model.specification import Model, endemic_formula, specify
from analysis.model.summary import BELOW_ZERO
from analysis.model.terms import term_label
from analysis.model.time_steps import has_tied_times
from analysis.nulls.adjust import OBSERVED
from analysis.nulls.cautions import strata_warnings
from analysis.nulls.result import LEVEL, TestResult
from analysis.nulls.shuffle import Shuffle
from analysis.results import to_digits
from analysis.study.reads import reads
from analysis.study.settings import Settings
from analysis.study.study import Study
from analysis.wording import show_number

_EVENT_SECONDS = 1e-7
"""The cost of one event in one refit."""
_PAIR_SECONDS = 4e-8
"""The same for a pair of an event and a source."""
_CELL_SECONDS = 2e-8
"""The same for a value of the endemic design."""
_TASK_SECONDS = 0.04
"""Short, so that the cores share even a study of a few thousand events."""
_EVENTS_AT_ONCE = 2**15
"""Arrays for so many stay in the processor's cache, and their memory is reused."""
_LARGE_LR = 10
TIES_IGNORED = "ignoring pairs with the same time"


@dataclass(frozen=True, eq=False, kw_only=True)
class ModelResult(TestResult):
    """The statistic is T_R."""

    fit: Fit | None
    """The whole model's fit, if it has a maximum. The test does not need one."""
    lr_statistic: float
    """D = 2 (log L − log L of the endemic part alone). Clustering in space alone makes it large."""
    null_kind: Literal["permute", "simulate"]
    strata: str
    """What the times were shuffled within, in words."""
    kernels: int
    """How many pairs of kernels each fit chose among."""
    null_at_bound: int
    """How many of the null's fits have γ₀ on its lower bound. They stay in the null, at that value."""

    def aggregated(self, least: int) -> Self:
        return replace(super().aggregated(least), lr_statistic=to_digits(self.lr_statistic))

    @property
    def effect(self) -> float:
        """T_R less its null mean. Drift and doubled rows raise it, as spread does."""
        return self._figure(self.statistic - self.null_mean)

    def to_dict(self) -> dict[str, Any]:
        names = ("lr_statistic", "effect", "null_kind", "strata", "null_at_bound")
        return super().to_dict() | {name: getattr(self, name) for name in names}

    def table_row(self) -> dict[str, Any]:
        return super().table_row() | {"effect": self.effect, "lr_statistic": self.lr_statistic}


class _Job(NamedTuple):
    kernels: KernelSet
    null: Permuted | Simulated
    start: Floats
    """β and γ₀, from which each refit sets out."""
    observed_pairs: int
    """How many pairs of an event and a source the data have, as a guess at those of a permutation."""


@reads(specify, fit_specified, null_times, "model_permutations", endemic_only=False)
def model_test(study: Study, settings: Settings, run: Run) -> ModelResult:
    """Compare the model's T_R with those of the same places at shuffled times."""
    model = specify(study, settings)
    epidemic = model.epidemic
    assert epidemic is not None
    fit, warnings = _whole_fit(model, settings, run)
    delta, tau = float(epidemic.delta_km.max()), float(epidemic.tau_days.max())
    null, of_null = null_times(model.study, settings, model, tau)
    kernels = KernelSet.of(model, epidemic)

    permutations = settings.model_permutations
    observed_pairs = len(epidemic.pairs.target)
    seconds = len(kernels.members) * _refit_seconds(model, observed_pairs)
    announce(
        run, seconds * permutations, "The model-based test", "Choose smaller ranges or fewer permutations."
    )
    start = np.append(endemic_only(model).beta, 0.0)
    if fit and not epidemic.shaped:
        start = np.append(fit.parameters.beta, fit.eta.mean())
    job = _Job(kernels, null, start, observed_pairs)
    found = Best(*run.permute(_batch, job, permutations, batch=int(_TASK_SECONDS / seconds) + 1).T)

    strata = null.shuffle.strata
    is_permuted = isinstance(null, Permuted)
    has_own_null = not is_permuted or null.shuffle != Shuffle.of(study, settings)
    warnings += [*of_null, *_refit_warnings(epidemic, found, len(kernels.members))]
    if has_own_null:
        warnings += strata_warnings(model.study, strata, delta, tau)
    return ModelResult(
        statistic=float(found.t_r[OBSERVED]),
        null=found.t_r[1:],
        has_own_null=has_own_null,
        proviso=TIES_IGNORED if has_tied_times(model.study) else "",
        warnings=tuple(warnings),
        close_pairs=observed_pairs,
        fit=fit,
        lr_statistic=fit.lr_statistic if fit else float(found.lr_statistic[OBSERVED]),
        null_kind="permute" if is_permuted else "simulate",
        strata=strata.label,
        kernels=len(kernels.members),
        null_at_bound=int(found.at_bound[1:].sum()),
    )


def _batch(job: _Job, batch: Batch) -> Floats:
    """A column for each field of `Best`."""
    step = math.ceil(_EVENTS_AT_ONCE / job.null.shuffle.n)
    firsts = range(batch.start, batch.stop, step)
    return np.vstack([_refits(job, first, min(first + step, batch.stop)) for first in firsts])


def _refits(job: _Job, start: int, stop: int) -> Floats:
    draws = job.null.draw(start, stop)
    expected = 2 * job.observed_pairs * (stop - start)
    pairs = source_pairs(job.kernels.members[0].neighbourhood, draws.times, draws.by_time, expected)
    return np.column_stack(job.kernels.best(draws.times, draws.interval, pairs, job.start))


def _whole_fit(model: Model, settings: Settings, run: Run) -> tuple[Fit | None, list[str]]:
    """The observed fit with its link, marks and free kernels, and its warnings."""
    try:
        fit = fit_specified(model.study, settings, model, run)
    except NoMaximum as error:
        text = "The model has no fit of its own, so D is the best that the test reached. The p-value holds. "
        return None, [*model.warnings, cleared(text, error.notice)]
    return fit, list(fit.warnings)


def _refit_warnings(epidemic: Epidemic, found: Best, kernels: int) -> list[str]:
    warnings: list[str] = []
    if (at_bound := int(found.at_bound[1:].sum())) and not found.at_bound[OBSERVED]:
        warnings.append(
            cleared(
                f"In {at_bound:,} of the model's {len(found.t_r) - 1:,} null fits so few events follow "
                "another that the reproduction number is at its lower bound. The p-value holds, but the effect size "
                "depends on that bound."
            )
        )
    if failed := int((found.converged == 0).sum()):
        warnings.append(
            cleared(f"{failed:,} of the test's fits did not converge, and count with their best value.")
        )
    if epidemic.shaped:
        warnings.append(
            cleared(
                f"The test takes the best of {kernels} fixed kernel shapes, for the observed and the shuffled times "
                "alike. So its reproduction number differs a little from the fit's."
            )
        )
    if epidemic.marked:
        warnings.append(
            cleared(
                "The test gives every event the same reproduction number. The epidemic formula's marks enter the "
                "fit only."
            )
        )
    return warnings


def _refit_seconds(model: Model, pairs: int) -> float:
    seconds = model.study.n * _EVENT_SECONDS + pairs * _PAIR_SECONDS
    # The information matrix makes a block's cost grow with the square of its columns.
    blocks = (model.endemic.cells.z_a, model.endemic.cells.z_b)
    return seconds + sum(z.size * (z.shape[1] / 8 + 2) for z in blocks) * _CELL_SECONDS


def _methods(study: Study, settings: Settings, result: ModelResult) -> str:
    terms = parse_formula(endemic_formula(study, settings) or "1")
    labels = "; ".join(term_label(f"endemic.{spell_formula([term])}") for term in terms)
    covariates = f"endemic covariates ({labels})" if terms else "no endemic covariates"
    draws = f"permutations within each {result.strata}" if result.strata else "permutations"
    if result.null_kind == "simulate":
        draws = "sets of times simulated from the fitted endemic model"
    types = f", and types given by '{settings.types}'" if settings.types else ""
    own_ranges = "".join(
        f", with each event's {symbol} from '{column}'"
        for symbol, column in (("δ", settings.delta_column), ("τ", settings.tau_column))
        if column
    )
    shapes = (
        f", and took the best of {result.kernels} fixed kernel shapes each time" if result.kernels > 1 else ""
    )
    ties = " Events with the same time did not trigger each other." if result.proviso else ""
    return (
        "The model-based test (Meyer et al. 2016) took the reproduction number T_R of an endemic-epidemic point "
        f"process with {covariates}, a {settings.space_kernel} kernel in "
        f"space and a {settings.time_kernel} kernel in time{own_ranges}{types}. It refitted the model, with the "
        f"identity link and no marks, to {result.permutations:,} {draws}{shapes}.{ties}"
    )


def model_note(result: ModelResult) -> str:
    """The effect size and the likelihood ratio."""
    text = (
        f"The reproduction number less its mean by chance is {show_number(result.effect)}. "
        f"The likelihood ratio statistic is {show_number(result.lr_statistic)}."
    )
    below_zero = BELOW_ZERO if result.statistic < 0 else ""
    return " ".join(filter(None, [below_zero, text, likelihood_ratio_caution(result)]))


def likelihood_ratio_caution(result: ModelResult) -> str:
    """Empty unless it is large while the test finds nothing."""
    if result.lr_statistic <= _LARGE_LR or result.p_value <= LEVEL or result.null_kind != "permute":
        return ""
    return (
        "The likelihood ratio is large, yet shuffled dates can give as large a reproduction number. It also grows "
        "when events merely cluster in space, as when people live unevenly within regions. So go by the p-value."
    )


def _seconds(study: Study, settings: Settings, close_pairs: float) -> float:
    _, tau = settings.ranges(study)
    share_in_time = min(2 * tau / study.duration, 1)
    per_refit = 1.5 * study.n * _EVENT_SECONDS + close_pairs * share_in_time * _PAIR_SECONDS
    return settings.model_permutations * per_refit


TEST = Test(
    title="Model-based",
    in_sentence="the model-based test",
    function=model_test,
    statistic="reproduction number",
    about="Fits a background rate from population and calendar, and a rise within δ and τ of each event, whose size "
    "is the reproduction number. Clustered addresses raise it too, so it counts only against shuffled dates.",
    sensitive_to="pairs where the background rate makes them unlikely, such as in thinly populated areas",
    citation=Citation(
        "Meyer et al. 2016",
        "Meyer S, Warnke I, Rössler W, Held L (2016). Model-based testing for space-time "
        "interaction using point processes. Spatial and Spatio-temporal Epidemiology 17:15–25. "
        "doi:10.1016/j.sste.2016.03.002",
    ),
    methods=_methods,
    effect_label="Reproduction number less its mean by chance",
    note=model_note,
    permutations_setting="model_permutations",
    seconds=_seconds,
    range_columns=("delta_column", "tau_column"),
)
