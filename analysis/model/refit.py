"""β and γ₀ with f and g held fixed, for any arrangement of the times."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from analysis.arrays import Floats, Ints
from analysis.engine.memo import remember
from analysis.model.endemic import Cells
from analysis.model.formula import require_independent
from analysis.model.kernels import Kernel, Step
from analysis.model.newton import maximise
from analysis.model.source_pairs import Neighbourhood, SourcePairs
from analysis.model.specification import Epidemic, Model


class EndemicFit(NamedTuple):
    beta: Floats
    """For the scaled endemic columns."""
    loglik: float


def endemic_only(model: Model) -> EndemicFit:
    """β and the log-likelihood without an epidemic part. Permuting the times changes neither."""
    study, endemic = model.study, model.endemic

    def build() -> EndemicFit:
        require_independent(
            endemic.names[1:], model.z[:, 1:], "endemic", " where and when the events happened"
        )
        start = np.zeros(len(endemic.names) + 1)
        start[0] = np.log(study.n / model.types / endemic.integral(start[:-1])[0])
        x = np.zeros((1, study.n))
        (found,) = maximise(
            _cells(model), _int64(study.region), _int64(model.interval[None]), x, np.zeros(1), start, 0.0
        )
        return EndemicFit(found[:-3], float(found[-2] + np.log(model.density).sum()))

    return remember(("endemic only", study.fingerprint, endemic, model.types), build)


@dataclass(frozen=True, eq=False)
class FixedKernels:
    """What a refit needs. It holds arrays only, so it is cheap to send to a worker."""

    cells: Cells
    region: Ints
    density: Floats
    near: Neighbourhood
    space: Kernel
    time: Kernel
    theta_f: Floats
    theta_g: Floats
    in_window: Floats
    tau_days: Floats
    duration: float
    bound: float
    """The lowest γ₀: with it, one source at its strongest cancels the endemic rate at the average event.

    The rate is that of the endemic-only fit, averaged over time, so it is the same for every permutation.
    """

    @classmethod
    def of(cls, model: Model, part: Epidemic, theta_f: Floats, theta_g: Floats) -> "FixedKernels":
        study = model.study
        expected = model.endemic.by_region(endemic_only(model).beta)[study.region]
        rate = np.mean(expected / study.regions.area_km2[study.region]) / study.duration
        peak = _peak(part.space, theta_f, part.radii_km.max())
        peak *= _peak(part.time, theta_g, min(part.tau_days.max(), study.duration))
        return cls(
            cells=_cells(model),
            region=_int64(study.region),
            density=model.density,
            near=part.near,
            space=part.space,
            time=part.time,
            theta_f=theta_f,
            theta_g=theta_g,
            in_window=part.in_window(theta_f).value,
            tau_days=part.tau_days,
            duration=study.duration,
            bound=float(-rate / peak),
        )

    def refit(self, times: Floats, interval: Ints, pairs: SourcePairs, start: Floats) -> Floats:
        """For each row of times: β, γ₀, the log-likelihood, and 1 if Newton's method converged."""
        strength = self.space.value(self.theta_f, pairs.distance_km) * self.time.value(
            self.theta_g, pairs.lag_days
        )
        x = np.bincount(pairs.target, strength, times.size).reshape(times.shape) / self.density
        in_time = self.time.integral(self.theta_g, np.minimum(self.tau_days, self.duration - times))
        exposure = (in_time * self.in_window).sum(axis=1)
        found = maximise(self.cells, self.region, _int64(interval), x, exposure, start, self.bound)
        found[:, -2] += np.log(self.density).sum()
        return found


def _cells(model: Model) -> Cells:
    """Each type has the endemic rate, so its integral counts once per type."""
    cells = model.endemic.cells
    return cells._replace(weight_a=cells.weight_a * model.types)


def _int64(values: Ints) -> Ints:
    """One type for every call, so that the loop is compiled once."""
    return np.require(values, np.int64, ["C", "W"])


def _peak(kernel: Kernel, theta: Floats, limit: float) -> float:
    return float(
        (kernel.heights(theta) if isinstance(kernel, Step) else kernel.value(theta, np.r_[0, limit])).max()
    )
