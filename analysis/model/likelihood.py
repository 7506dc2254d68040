"""The log-likelihood of the whole model, with its analytic gradient.

log L = Σᵢ log λ(sᵢ, tᵢ) − types · ∫ρ exp(βᵀz) − Σⱼ ηⱼ · ∫_{W ∩ disc j} f · ∫₀^{min(τⱼ, T − tⱼ)} g
"""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from analysis.arrays import Floats
from analysis.model.specification import Model


class Parameters(NamedTuple):
    beta: Floats
    """For the scaled endemic columns."""
    gamma: Floats
    space: Floats
    time: Floats

    @classmethod
    def split(cls, model: Model, vector: Floats) -> "Parameters":
        part = model.epidemic
        sizes = (len(part.mark_names), len(part.space.names)) if part else (0, 0)
        return cls(*np.split(vector, np.cumsum([len(model.endemic.names), *sizes])))


@dataclass(frozen=True, eq=False)
class Likelihood:
    """The likelihood at one point."""

    value: float
    """−inf if the intensity is not positive at every event."""
    gradient: Floats
    scores: Floats
    """∇ log λᵢ, one row per event."""
    endemic_share: Floats
    """The endemic part of λᵢ, over λᵢ."""
    eta: Floats
    offspring: Floats


@np.errstate(all="ignore")  # a line search may try parameters that overflow
def likelihood(model: Model, link: str, vector: Floats) -> Likelihood:
    beta, gamma, theta_f, theta_g = Parameters.split(model, vector)
    n, part = model.study.n, model.epidemic
    endemic = model.density * np.exp(model.z @ beta)
    integral, by_beta = (model.types * value for value in model.endemic.integral(beta))
    intensity, slopes, integral_slopes = endemic, [endemic * model.z.T], [by_beta]
    eta = offspring = np.zeros(n)

    if part:
        target, source, distance, lag = part.pairs
        eta = np.exp(part.marks @ gamma) if link == "log" else part.marks @ gamma
        eta_slopes = part.marks.T * (eta if link == "log" else 1)
        kernels = part.space.value(theta_f, distance) * part.time.value(theta_g, lag)
        triggered = eta[source] * kernels

        def by_event(values: Floats) -> NDArray[Any]:
            return np.bincount(target, values, n)[None]

        intensity = endemic + by_event(triggered)[0]
        slopes += [by_event(row[source] * kernels) for row in eta_slopes]
        slopes += [by_event(triggered * row) for row in part.space.log_gradient(theta_f, distance)]
        slopes += [by_event(triggered * row) for row in part.time.log_gradient(theta_g, lag)]

        in_space, space_slopes = part.in_window(theta_f)
        spans = part.spans_days(model.study.t)
        in_time, time_slopes = part.time.integral(theta_g, spans), part.time.integral_gradient(theta_g, spans)
        offspring = eta * in_space * in_time
        integral_slopes += [
            eta_slopes @ (in_space * in_time),
            space_slopes @ (eta * in_time),
            time_slopes @ (eta * in_space),
        ]

    scores = (np.vstack(slopes) / intensity).T
    value = float(np.log(intensity).sum() - integral - offspring.sum())
    gradient = scores.sum(axis=0) - np.concatenate(integral_slopes)
    valid = math.isfinite(value) and np.isfinite(gradient).all()
    return Likelihood(value if valid else -math.inf, gradient, scores, endemic / intensity, eta, offspring)
