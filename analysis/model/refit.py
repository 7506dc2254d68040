"""β and γ₀ with f and g held fixed, for any arrangement of the times."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from analysis.arrays import Floats, Ints
from analysis.compute.cache import remember
from analysis.model.cells import Cells
from analysis.model.design import require_independent
from analysis.model.epidemic import Epidemic
from analysis.model.kernels import Kernel, Step
from analysis.model.newton import Maxima, maximise
from analysis.model.source_pairs import Neighbourhood, SourcePairs
from analysis.model.specification import Model
from analysis.model.time_steps import last_trigger_time


class EndemicFit(NamedTuple):
    beta: Floats
    """For the scaled endemic columns."""
    loglik: float


def endemic_only(model: Model) -> EndemicFit:
    """β and the log-likelihood without an epidemic part. Permuting the times changes neither."""
    key = ("endemic only", model.study.fingerprint, model.endemic, model.types)
    return remember(key, lambda: _fit_endemic(model))


def _fit_endemic(model: Model) -> EndemicFit:
    study = model.study
    endemic = model.endemic
    require_independent(endemic.names[1:], model.z[:, 1:], "endemic", " where and when the events happened")

    # Start from the constant rate that expects as many events as there are.
    beta = np.zeros(len(endemic.names))
    beta[0] = np.log(study.n / model.types / endemic.integral(beta).value)
    # If no event has a source, γ₀ stays on its bound.
    found = maximise(
        _cells_of_all_types(model),
        _int64(study.region),
        _int64(model.interval[None]),
        x=np.zeros((1, study.n)),
        exposure=np.zeros(1),
        start=np.append(beta, 0.0),
        bound=0.0,
    )
    return EndemicFit(found.beta[0], float(found.value[0] + np.log(model.density).sum()))


@dataclass(frozen=True, eq=False)
class FixedKernels:
    """What a refit needs. It holds arrays only, so it is cheap to send to a worker."""

    cells: Cells
    region: Ints
    density: Floats
    """ρ at each event."""
    neighbourhood: Neighbourhood
    space: Kernel
    time: Kernel
    theta_f: Floats
    theta_g: Floats
    in_window: Floats
    """∫ f over the part of each event's disc that lies in the window."""
    tau_days: Floats
    last_time: float
    bound: float
    """The lowest γ₀ that a refit may take."""

    @classmethod
    def of(cls, model: Model, epidemic: Epidemic, theta_f: Floats, theta_g: Floats) -> "FixedKernels":
        return cls(
            cells=_cells_of_all_types(model),
            region=_int64(model.study.region),
            density=model.density,
            neighbourhood=epidemic.neighbourhood,
            space=epidemic.space,
            time=epidemic.time,
            theta_f=theta_f,
            theta_g=theta_g,
            in_window=epidemic.in_window(theta_f).value,
            tau_days=epidemic.tau_days,
            last_time=last_trigger_time(model.study),
            bound=_lowest_gamma(model, epidemic, theta_f, theta_g),
        )

    def refit(self, times: Floats, interval: Ints, pairs: SourcePairs, start: Floats) -> Maxima:
        """β, γ₀ and the log-likelihood for each row of `times`, from the β and γ₀ in `start`."""
        # xᵢ = Σⱼ f·g / ρᵢ, over each event's sources.
        f = self.space.value(self.theta_f, pairs.distance_km)
        g = self.time.value(self.theta_g, pairs.lag_days)
        x = np.bincount(pairs.target, f * g, times.size).reshape(times.shape) / self.density

        # The exposure is Σⱼ ∫f · ∫g, within the window and the period.
        in_period = self.time.integral(self.theta_g, np.clip(self.last_time - times, 0, self.tau_days))
        exposure = (in_period * self.in_window).sum(axis=1)

        found = maximise(self.cells, self.region, _int64(interval), x, exposure, start, self.bound)
        # Newton's objective leaves out Σ log ρᵢ, which no parameter changes.
        return found._replace(value=found.value + np.log(self.density).sum())


def _lowest_gamma(model: Model, epidemic: Epidemic, theta_f: Floats, theta_g: Floats) -> float:
    """The γ₀ with which one source at its strongest cancels the endemic rate at the average event.

    The rate is that of the endemic-only fit, averaged over time, so it is the same for every permutation.
    """
    study = model.study
    expected = model.endemic.by_region(endemic_only(model).beta)
    rate = np.mean(expected[study.region] / study.regions.area_km2[study.region]) / study.duration
    highest_f = _highest(epidemic.space, theta_f, epidemic.radii_km.max())
    highest_g = _highest(epidemic.time, theta_g, min(epidemic.tau_days.max(), study.duration))
    return float(-rate / (highest_f * highest_g))


def _highest(kernel: Kernel, theta: Floats, limit: float) -> float:
    """The kernel's largest value from 0 to `limit`. All but steps are monotone, so it lies at an end."""
    candidates = kernel.heights(theta) if isinstance(kernel, Step) else kernel.value(theta, np.r_[0, limit])
    return float(candidates.max())


def _cells_of_all_types(model: Model) -> Cells:
    """Each type has the endemic rate, so its integral counts once per type."""
    cells = model.endemic.cells
    return cells._replace(weight_a=cells.weight_a * model.types)


def _int64(values: Ints) -> Ints:
    """One type for every call, so that the loop is compiled once."""
    return np.require(values, np.int64, ["C", "W"])
