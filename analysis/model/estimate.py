"""Finding the maximum of the likelihood without a starting point from the user."""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from analysis.arrays import Floats
from analysis.compute.run import Run
from analysis.model.bfgs import Evaluate, ascend, is_maximum
from analysis.model.epidemic import Epidemic
from analysis.model.kernels import Kernel
from analysis.model.likelihood import Likelihood, Parameters, likelihood
from analysis.model.no_fit import no_excess, no_maximum, require_pairs_for_shapes, require_pairs_in_space
from analysis.model.refit import FixedKernels, endemic_only
from analysis.model.specification import Model

_ATTEMPTS = 2
"""How many of the best starting points are tried."""
_DISTANCE_QUANTILES = (0.01, 0.05, 0.2, 0.6)
"""The starting kernels fall off over these quantiles of the distances between events and their sources."""
_LAG_QUANTILES = (0.02, 0.15, 0.7)
_NO_PARAMETERS = np.empty(0)


class Estimate(NamedTuple):
    vector: Floats
    likelihood: Likelihood
    at_bound: bool = False
    """Whether γ₀ lies on its lower bound. It can only where it is the last parameter."""

    @property
    def free(self) -> int:
        """How many of the parameters, from the first, are not held by a bound."""
        return len(self.vector) - self.at_bound

    @property
    def converged(self) -> bool:
        return is_maximum(self.likelihood.scores[:, : self.free], self.likelihood.gradient[: self.free])


class _FixedKernelFit(NamedTuple):
    beta: Floats
    gamma: float
    loglik: float
    at_bound: bool


def estimate(model: Model, link: str, run: Run) -> Estimate:
    """The maximum of the likelihood, or an error that says why there is none."""
    beta = endemic_only(model).beta
    epidemic = model.epidemic
    if epidemic is None:
        found = Estimate(beta, likelihood(model, link, beta))
        if not found.converged:
            raise no_maximum(model, link, found.vector, found.likelihood)
        return found
    require_pairs_in_space(epidemic, model.types)
    if epidemic.shaped or epidemic.marked:
        return _by_bfgs(model, epidemic, link, run)
    run.check()
    return _by_newton(model, epidemic, link)


def _by_newton(model: Model, epidemic: Epidemic, link: str) -> Estimate:
    """With constant kernels and no marks, only β and γ₀ are left, and the test's own refit finds them."""
    fit = _with_fixed_kernels(model, epidemic, _NO_PARAMETERS, _NO_PARAMETERS)
    if link == "log" and fit.gamma <= 0:
        raise no_excess(epidemic)
    vector = np.append(fit.beta, np.log(fit.gamma) if link == "log" else fit.gamma)
    found = Estimate(vector, likelihood(model, link, vector), fit.at_bound)
    if not found.converged:
        raise no_maximum(model, link, found.vector, found.likelihood)
    return found


def _by_bfgs(model: Model, epidemic: Epidemic, link: str, run: Run) -> Estimate:
    require_pairs_for_shapes(epidemic)

    def evaluate(link: str, vector: Floats) -> Likelihood:
        run.check()
        return likelihood(model, link, vector)

    failures = []
    for start in _starts(model, epidemic, run)[:_ATTEMPTS]:
        if link == "identity" and epidemic.marked:
            vector = ascend(partial(evaluate, link), start)
        else:
            # Without marks the two links describe one model, and the log scale is far easier to climb.
            vector = _ascend_on_log_scale(model, epidemic, partial(evaluate, "log"), start)
            if link == "identity":
                gamma_0 = len(model.endemic.names)
                vector[gamma_0] = np.exp(vector[gamma_0])
        found = Estimate(vector, evaluate(link, vector))
        if found.converged:
            return found
        failures.append(no_maximum(model, link, found.vector, found.likelihood, start))
    raise failures[0] if failures else no_excess(epidemic)


@np.errstate(all="ignore")
def _ascend_on_log_scale(model: Model, epidemic: Epidemic, evaluate: Evaluate, start: Floats) -> Floats:
    """The maximum under the log link, from a start whose γ₀ is on the identity scale.

    The climb has log T_R = γ₀ + log(∫f · ∫g) in place of γ₀, which would have to follow a kernel's size along
    a narrow, curved ridge.
    """
    gamma_0 = len(model.endemic.names)
    first_of_kernels = gamma_0 + len(epidemic.mark_names)
    radius = epidemic.radii_km.max(keepdims=True)
    span = epidemic.spans_days(model.study.t).max(keepdims=True)

    def log_volume(vector: Floats) -> tuple[float, Floats]:
        """log(∫f · ∫g), and its gradient."""
        _, _, theta_f, theta_g = Parameters.split(model, vector)
        in_space = epidemic.space.integral(theta_f, radius)
        in_time = epidemic.time.integral(theta_g, span)
        gradient = np.zeros(len(vector))
        gradient[first_of_kernels:] = np.r_[
            epidemic.space.integral_gradient(theta_f, radius).ravel() / in_space,
            epidemic.time.integral_gradient(theta_g, span).ravel() / in_time,
        ]
        return np.log(in_space * in_time).item(), gradient

    def added_to_gamma_0(vector: Floats, amount: float) -> Floats:
        moved = vector.copy()
        moved[gamma_0] += amount
        return moved

    def evaluate_in_t_r(vector: Floats) -> Likelihood:
        volume, volume_gradient = log_volume(vector)
        point = evaluate(added_to_gamma_0(vector, -volume))
        # The chain rule: at a fixed T_R, a kernel's parameter moves γ₀ too.
        return replace(
            point,
            scores=point.scores - np.outer(point.scores[:, gamma_0], volume_gradient),
            gradient=point.gradient - point.gradient[gamma_0] * volume_gradient,
        )

    logged = start.copy()
    logged[gamma_0] = np.log(start[gamma_0])
    volume_at_start, _ = log_volume(logged)
    top = ascend(evaluate_in_t_r, added_to_gamma_0(logged, volume_at_start))
    volume_at_top, _ = log_volume(top)
    return added_to_gamma_0(top, -volume_at_top)


def _with_fixed_kernels(
    model: Model, epidemic: Epidemic, theta_f: Floats, theta_g: Floats
) -> _FixedKernelFit:
    """The best β and γ₀ for these kernels, at the observed times, with the identity link and no marks."""
    fixed = FixedKernels.of(model, epidemic, theta_f, theta_g)
    start = np.append(endemic_only(model).beta, 0.0)
    found = fixed.refit(model.study.t[None], model.interval[None], epidemic.pairs, start)
    gamma = found.gamma.item()
    return _FixedKernelFit(found.beta.ravel(), gamma, found.value.item(), at_bound=gamma <= fixed.bound)


def _starts(model: Model, epidemic: Epidemic, run: Run) -> list[Floats]:
    """Starting points with γ₀ > 0 on the identity scale, best first, from kernels of several widths."""
    no_effect_of_marks = np.zeros(len(epidemic.mark_names) - 1)
    starts = []
    logliks = []
    for theta_f in _guesses(epidemic.space, epidemic.pairs.distance_km, _DISTANCE_QUANTILES):
        for theta_g in _guesses(epidemic.time, epidemic.pairs.lag_days, _LAG_QUANTILES):
            run.check()
            fit = _with_fixed_kernels(model, epidemic, theta_f, theta_g)
            if fit.gamma > 0:
                starts.append(np.r_[fit.beta, fit.gamma, no_effect_of_marks, theta_f, theta_g])
                logliks.append(fit.loglik)
    return [starts[at] for at in np.argsort(np.negative(logliks), kind="stable")]


def _guesses(kernel: Kernel, observed: Floats, quantiles: tuple[float, ...]) -> list[Floats]:
    """Parameters with which the kernel falls off over each quantile of the observed distances or lags."""
    if not kernel.names:
        return [_NO_PARAMETERS]
    positive = observed[observed > 0]
    if not len(positive):
        return []
    return [kernel.guess(scale) for scale in np.unique(np.quantile(positive, quantiles))]
