"""The best of a fixed set of kernels, chosen in one way for observed and for shuffled times.

A kernel that is fitted to the observed times and then held fixed suits no permutation as well, and the test would
find interaction in noise. The set depends on δ, τ and the places, and never on which event has which time.
"""

from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from analysis.arrays import Bools, Floats, Ints
from analysis.model.epidemic import Epidemic
from analysis.model.refit import FixedKernels, endemic_only
from analysis.model.source_pairs import SourcePairs
from analysis.model.specification import Model

_WIDTHS = 5
_DURATIONS = 4
_NARROWEST = 1 / 16
"""Of δ or τ. A set reaches lower if neighbouring events are nearer than that."""


class Best(NamedTuple):
    """One value for each arrangement of the times."""

    t_r: Floats
    lr_statistic: Floats
    at_bound: Bools
    converged: Bools


@dataclass(frozen=True, eq=False)
class KernelSet:
    """Constant kernels make a set of one."""

    members: list[FixedKernels]
    volumes: Floats
    """∫f · ∫g of each, which turns its γ₀ into T_R."""
    endemic_loglik: float

    @classmethod
    def of(cls, model: Model, epidemic: Epidemic) -> "KernelSet":
        in_space = epidemic.space.candidates(_widths_km(epidemic) if epidemic.space.names else np.empty(0))
        in_time = epidemic.time.candidates(_durations_days(epidemic))
        shapes = list(product(in_space, in_time))
        return cls(
            members=[FixedKernels.of(model, epidemic, *shape) for shape in shapes],
            volumes=np.array([epidemic.volume(*shape).value for shape in shapes]),
            endemic_loglik=endemic_only(model).loglik,
        )

    def best(self, times: Floats, interval: Ints, pairs: SourcePairs, start: Floats) -> Best:
        """For each row of `times`, the fit with the most evidence of an excess."""
        fits = [member.refit(times, interval, pairs, start) for member in self.members]
        gamma = np.array([fit.gamma for fit in fits])
        lr_statistic = np.maximum(2 * (np.array([fit.value for fit in fits]) - self.endemic_loglik), 0)
        chosen = (np.sign(gamma) * lr_statistic).argmax(axis=0)
        of_each_row = (chosen, np.arange(len(times)))
        bounds = np.array([member.bound for member in self.members])
        return Best(
            t_r=gamma[of_each_row] * self.volumes[chosen],
            lr_statistic=lr_statistic[of_each_row],
            at_bound=gamma[of_each_row] <= bounds[chosen],
            converged=np.array([fit.converged for fit in fits])[of_each_row],
        )


def _widths_km(epidemic: Epidemic) -> Floats:
    widest = float(epidemic.radii_km.max())
    places = np.unique(epidemic.study.xy, axis=0)
    to_nearest, _ = cKDTree(places).query(places[:: len(places) // 500 + 1], k=[2])
    return np.geomspace(min(_NARROWEST * widest, float(np.median(to_nearest))), widest, _WIDTHS)


def _durations_days(epidemic: Epidemic) -> Floats:
    study = epidemic.study
    longest = min(float(epidemic.tau_days.max()), study.duration)
    shortest = min(_NARROWEST * longest, study.duration / 100)
    return np.geomspace(max(shortest, study.time_step / 2), 2 * longest, _DURATIONS)
