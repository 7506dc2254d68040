"""The model-based test of Meyer, Warnke, Rössler and Held (2016).

T_R = γ₀ · ∫_{disc δ} f · ∫₀^τ g is the number of events that one event triggers. With f and g held at their
estimates, β and γ₀ (identity link) are fitted again for each permutation of the times. The null is not
centred on 0: events cluster in space more than regions can describe, and γ₀ absorbs some of that.
"""

from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from analysis.arrays import Floats
from analysis.engine.budget import require_affordable
from analysis.engine.run import Run
from analysis.interaction.result import TestResult
from analysis.model.estimate import NoExcess
from analysis.model.fit import Fit, fit_model, kernel_volume
from analysis.model.null_times import Permuted, Simulated, null_times
from analysis.model.refit import FixedKernels
from analysis.model.source_pairs import source_pairs
from analysis.settings import Settings
from analysis.study.study import Study

_EVENT_SECONDS, _PAIR_SECONDS, _CELL_SECONDS = 1e-7, 4e-8, 2e-8
_TASK_SECONDS = 0.04
"""Short, because a task's arrays then stay in the processor's cache."""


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


def model_test(study: Study, settings: Settings, run: Run) -> ModelResult:
    """Fit the model, and compare its T_R with those of the same places at shuffled times."""
    fit, warnings = _fit(study, replace(settings, endemic_only=False), run)
    model = fit.model.without_tables()
    part, (beta, _, theta_f, theta_g) = model.epidemic, fit.parameters
    assert part is not None
    null, notices = null_times(model, settings)
    fixed, volume = FixedKernels.of(model, part, theta_f, theta_g), kernel_volume(part, fit.parameters)[0]

    cells, pairs = fixed.cells, fit.source_pairs
    cost = fit.n * _EVENT_SECONDS + pairs * _PAIR_SECONDS
    cost += sum(z.size * (z.shape[1] / 8 + 2) for z in (cells.z_a, cells.z_b)) * _CELL_SECONDS
    require_affordable(
        cost * settings.model_permutations,
        "The model-based test",
        "Choose smaller ranges or fewer permutations.",
    )
    data = (fixed, null, np.append(beta, fit.eta.mean()), pairs)
    found = run.permute(_batch, data, settings.model_permutations, batch=int(_TASK_SECONDS / cost) + 1)

    gamma, failed = found[:, 0], int((found[:, 1] == 0).sum())
    at_bound = int((gamma[1:] <= fixed.bound).sum())
    if at_bound and not fit.at_bound:
        warnings.append(
            f"In {at_bound:,} of the model's {len(gamma) - 1:,} null fits so few events follow another that "
            "T_R is at its lower bound. The p-value holds, but the effect size depends on that bound."
        )
    if failed:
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
        null=gamma[1:] * volume,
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
        plain = replace(settings, link="identity", epidemic="1")
        if plain == settings:
            raise
        note = (
            "There is no excess of close pairs to fit marks or a log link to, so the test's fit has neither."
        )
        return fit_model(study, plain, run), [note]


def _batch(
    data: tuple[FixedKernels, Permuted | Simulated, Floats, int], piece: tuple[int, int, int]
) -> Floats:
    """γ₀ for each permutation, and 1 if its fit converged."""
    (fixed, null, start, observed_pairs), (_, first, stop) = data, piece
    times, interval, by_time = null.draw(first, stop)
    pairs = source_pairs(fixed.near, times, by_time, 2 * observed_pairs * len(times))
    return fixed.refit(times, interval, pairs, start)[:, [-3, -1]]
