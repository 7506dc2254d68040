"""The log-likelihood of the whole model, with its analytic gradient.

log L = Σᵢ log λ(sᵢ, tᵢ) − types · ∫ρ exp(βᵀz) − Σⱼ ηⱼ · ∫_{W ∩ disc j} f · ∫₀^{min(τⱼ, T − tⱼ)} g
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from analysis.arrays import Floats
from analysis.model.epidemic import Epidemic
from analysis.model.specification import Model


class Parameters(NamedTuple):
    """The model's parameters by group. A `vector` is these four, end to end."""

    beta: Floats
    """For the scaled endemic columns."""
    gamma: Floats
    """For the epidemic formula, with γ₀ first."""
    space: Floats
    time: Floats

    @classmethod
    def split(cls, model: Model, vector: Floats) -> "Parameters":
        epidemic = model.epidemic
        sizes = (len(epidemic.mark_names), len(epidemic.space.names)) if epidemic else (0, 0)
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
    """Each event's term of the last sum."""


class _EpidemicTerms(NamedTuple):
    """What the epidemic part adds to the likelihood. Gradients are in γ, then f's parameters, then g's."""

    eta: Floats
    intensity: Floats
    """At each event."""
    intensity_gradient: list[Floats]
    """A row for each parameter."""
    offspring: Floats
    offspring_gradient: Floats
    """For the sum of the offspring."""


@np.errstate(all="ignore")  # a line search may try parameters that overflow
def likelihood(model: Model, link: str, vector: Floats) -> Likelihood:
    parameters = Parameters.split(model, vector)
    endemic = model.density * np.exp(model.z @ parameters.beta)
    endemic_integral = model.endemic.integral(parameters.beta)
    if model.epidemic:
        epidemic = _epidemic_terms(model.epidemic, link, parameters)
    else:
        zeros = np.zeros(model.study.n)
        epidemic = _EpidemicTerms(zeros, zeros, [], zeros, np.empty(0))

    intensity = endemic + epidemic.intensity
    value = float(np.log(intensity).sum() - model.types * endemic_integral.value - epidemic.offspring.sum())

    # ∇ log L = Σᵢ ∇λᵢ / λᵢ − ∇∫λ.
    intensity_gradient = np.vstack([endemic * model.z.T, *epidemic.intensity_gradient])
    integral_gradient = np.concatenate([model.types * endemic_integral.gradient, epidemic.offspring_gradient])
    scores = (intensity_gradient / intensity).T
    gradient = scores.sum(axis=0) - integral_gradient

    is_valid = math.isfinite(value) and np.isfinite(gradient).all()
    return Likelihood(
        value=value if is_valid else -math.inf,
        gradient=gradient,
        scores=scores,
        endemic_share=endemic / intensity,
        eta=epidemic.eta,
        offspring=epidemic.offspring,
    )


def _epidemic_terms(epidemic: Epidemic, link: str, parameters: Parameters) -> _EpidemicTerms:
    _, gamma, theta_f, theta_g = parameters
    target, source, distance, lag = epidemic.pairs
    f = epidemic.space
    g = epidemic.time

    def over_sources(by_pair: Floats) -> Floats:
        return np.bincount(target, by_pair, epidemic.study.n).astype(float, copy=False)

    # 1. ηⱼ = γᵀmⱼ, or exp(γᵀmⱼ).
    predictor = epidemic.marks @ gamma
    eta = np.exp(predictor) if link == "log" else predictor
    eta_gradient = epidemic.marks.T * (eta if link == "log" else 1)

    # 2. Each source adds ηⱼ f g to its target's intensity.
    kernels = f.value(theta_f, distance) * g.value(theta_g, lag)
    added = eta[source] * kernels
    intensity_gradient = [
        *(over_sources(row[source] * kernels) for row in eta_gradient),
        *(over_sources(added * row) for row in f.log_gradient(theta_f, distance)),
        *(over_sources(added * row) for row in g.log_gradient(theta_g, lag)),
    ]

    # 3. Each event expects ηⱼ · ∫f · ∫g offspring, within the window and the period.
    in_space = epidemic.in_window(theta_f)
    spans = epidemic.spans_days(epidemic.study.t)
    in_time = g.integral(theta_g, spans)
    offspring_gradient = [
        eta_gradient @ (in_space.value * in_time),
        in_space.gradient @ (eta * in_time),
        g.integral_gradient(theta_g, spans) @ (eta * in_space.value),
    ]
    return _EpidemicTerms(
        eta=eta,
        intensity=over_sources(added),
        intensity_gradient=intensity_gradient,
        offspring=eta * in_space.value * in_time,
        offspring_gradient=np.concatenate(offspring_gradient),
    )
