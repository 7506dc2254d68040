"""How an event's influence falls off with distance (f) and with time (g).

A kernel's parameters `theta` are on the scale on which they are reported. Gradients have one row each.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from itertools import pairwise
from typing import ClassVar

import numpy as np
from scipy.special import exprel, gammainc

from analysis.arrays import Floats, Ints
from analysis.errors import ClosePairsError
from analysis.units import parse_distance, parse_duration, reach

MAX_KNOTS = 10


class Kernel(ABC):
    """A function of distance or lag."""

    @property
    @abstractmethod
    def names(self) -> tuple[str, ...]:
        """Of the parameters."""

    @abstractmethod
    def value(self, theta: Floats, r: Floats) -> Floats:
        """The kernel at each distance or lag."""

    @abstractmethod
    def log_gradient(self, theta: Floats, r: Floats) -> Floats:
        """The gradient of the logarithm of `value`."""

    @abstractmethod
    def integral(self, theta: Floats, r: Floats) -> Floats:
        """Over a whole disc of finite radius r, or over the lags from 0 to r."""

    @abstractmethod
    def integral_gradient(self, theta: Floats, r: Floats) -> Floats:
        """The gradient of `integral`."""

    @abstractmethod
    def whole_integral(self, theta: Floats) -> float:
        """Over the whole plane, or all lags. It may be inf."""

    @abstractmethod
    def guess(self, scale: float) -> Floats:
        """Parameters with which the kernel falls off over about this distance or lag."""

    def quantile(self, theta: Floats, shares: Floats, limits: Floats) -> Floats:
        """The distances or lags within which lie these shares of the integral up to each finite limit."""
        grid = limits.max() * np.r_[0, np.geomspace(1e-7, 1e-2, 500)[:-1], np.linspace(1e-2, 1, 2000)]
        found = np.interp(shares * self.integral(theta, limits), self.integral(theta, grid), grid)
        return np.minimum(found, limits)


@dataclass(frozen=True)
class Step(Kernel):
    """1 up to and at the first knot, then a free height per step. Without knots it is constant."""

    knots: tuple[float, ...]
    in_space: bool

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(f"log_height_{k + 1}" for k in range(len(self.knots)))

    def heights(self, theta: Floats) -> Floats:
        return np.exp(np.r_[0.0, theta])

    def step_of(self, r: Floats) -> Ints:
        return np.searchsorted(reach(np.array(self.knots, float)), r)

    def value(self, theta: Floats, r: Floats) -> Floats:
        return self.heights(theta)[self.step_of(r)] if self.knots else np.ones(np.shape(r))

    def log_gradient(self, theta: Floats, r: Floats) -> Floats:
        return (self.step_of(r) == np.arange(1, len(self.knots) + 1)[:, None]).astype(float)

    def _sizes(self, r: Floats) -> list[Floats]:
        """The area or length of each step that lies within r."""
        ends = [*(np.minimum(r, knot) for knot in self.knots), r]
        within = [np.pi * end**2 if self.in_space else end for end in ends]
        return [within[0], *(outer - inner for inner, outer in pairwise(within))]

    def integral(self, theta: Floats, r: Floats) -> Floats:
        first, *others = self._sizes(r)
        return sum((height * size for height, size in zip(np.exp(theta), others, strict=True)), first)

    def integral_gradient(self, theta: Floats, r: Floats) -> Floats:
        return np.exp(theta)[:, None] * np.array(self._sizes(r))[1:]

    def whole_integral(self, theta: Floats) -> float:
        return math.inf

    def guess(self, scale: float) -> Floats:
        return -np.log1p(np.array(self.knots, float) / scale)


@dataclass(frozen=True)
class _Stretched(Kernel):
    """exp(−(r/σ)^p / p) in space."""

    p: ClassVar[int]
    names = ("log_sigma",)

    def _exponent(self, theta: Floats, r: Floats) -> Floats:
        return (r / np.exp(theta[0])) ** self.p / self.p

    def value(self, theta: Floats, r: Floats) -> Floats:
        return np.exp(-self._exponent(theta, r))

    def log_gradient(self, theta: Floats, r: Floats) -> Floats:
        return self.p * self._exponent(theta, r)[None]

    def integral(self, theta: Floats, r: Floats) -> Floats:
        return self.whole_integral(theta) * gammainc(2 / self.p, self._exponent(theta, r))

    def integral_gradient(self, theta: Floats, r: Floats) -> Floats:
        return 2 * self.whole_integral(theta) * gammainc(2 / self.p + 1, self._exponent(theta, r))[None]

    def whole_integral(self, theta: Floats) -> float:
        return float(2 * np.pi * np.exp(2 * theta[0]))  # for p = 1 and for p = 2

    def guess(self, scale: float) -> Floats:
        return np.log([scale * self.p / 2])


class Gaussian(_Stretched):
    """exp(−r² / 2σ²)."""

    p = 2


class Exponential(_Stretched):
    """exp(−r / σ)."""

    p = 1


@dataclass(frozen=True)
class PowerLaw(Kernel):
    """(r + σ)^−d."""

    names = ("log_sigma", "log_d")

    def value(self, theta: Floats, r: Floats) -> Floats:
        sigma, d = np.exp(theta)
        return (r + sigma) ** -d

    def log_gradient(self, theta: Floats, r: Floats) -> Floats:
        sigma, d = np.exp(theta)
        return np.array([-d * sigma / (r + sigma), -d * np.log(r + sigma)])

    def integral(self, theta: Floats, r: Floats) -> Floats:
        sigma, d = np.exp(theta)
        u = np.log1p(r / sigma)  # in terms of exprel, d = 1 and d = 2 are no special cases
        return 2 * np.pi * sigma ** (2 - d) * u * (exprel((2 - d) * u) - exprel((1 - d) * u))

    def integral_gradient(self, theta: Floats, r: Floats) -> Floats:
        sigma, d = np.exp(theta)
        u, integral = np.log1p(r / sigma), self.integral(theta, r)
        moment = u**2 * (_exprel_slope((2 - d) * u) - _exprel_slope((1 - d) * u))
        by_sigma = (2 - d) * integral - 2 * np.pi * r**2 * self.value(theta, r)
        return np.array([by_sigma, -d * (theta[0] * integral + 2 * np.pi * sigma ** (2 - d) * moment)])

    def whole_integral(self, theta: Floats) -> float:
        sigma, d = np.exp(theta)
        return float(2 * np.pi * sigma ** (2 - d) / ((d - 1) * (d - 2))) if d > 2 else math.inf

    def guess(self, scale: float) -> Floats:
        return np.log([scale, 2.5])


@dataclass(frozen=True)
class Decay(Kernel):
    """exp(−αt) in time. α may be negative.

    With dates, a lag of k days stands for (k − 1, k], and its value is the mean over that day. The value at
    k alone would not add up to the integral: α would be biased, and the likelihood unbounded as α → −∞.
    """

    time_step: float = 0.0
    names = ("alpha",)

    def value(self, theta: Floats, r: Floats) -> Floats:
        width = np.minimum(r, self.time_step)
        return np.exp(-theta[0] * (r - width)) * exprel(-theta[0] * width)

    def log_gradient(self, theta: Floats, r: Floats) -> Floats:
        width = np.minimum(r, self.time_step)
        return (width - r - width * _exprel_slope(-theta[0] * width) / exprel(-theta[0] * width))[None]

    def integral(self, theta: Floats, r: Floats) -> Floats:
        return r * exprel(-theta[0] * r)

    def integral_gradient(self, theta: Floats, r: Floats) -> Floats:
        return (-(r**2) * _exprel_slope(-theta[0] * r))[None]

    def whole_integral(self, theta: Floats) -> float:
        return float(1 / theta[0]) if theta[0] > 0 else math.inf

    def guess(self, scale: float) -> Floats:
        return np.array([1 / scale])


SPACE_KERNELS: dict[str, Kernel] = {
    "constant": Step((), in_space=True),
    "gaussian": Gaussian(),
    "exponential": Exponential(),
    "powerlaw": PowerLaw(),
}
TIME_KERNELS: dict[str, Kernel] = {"constant": Step((), in_space=False), "exponential": Decay()}


def parse_kernel(text: str, *, in_space: bool) -> Kernel:
    """A kernel from its name, or from text such as "step:5km,20km"."""
    known, parse = (SPACE_KERNELS, parse_distance) if in_space else (TIME_KERNELS, parse_duration)
    example = "step:5km,20km" if in_space else "step:3d,7d"
    name, _, knot_text = text.strip().lower().partition(":")
    if name in known and not knot_text:
        return known[name]
    if name != "step" or not knot_text:
        raise ClosePairsError(
            f"'{text}' is not a kernel in {'space' if in_space else 'time'}. "
            f"Use {', '.join(known)}, or steps with their knots, such as {example}."
        )
    knots = sorted({parse(knot) for knot in knot_text.split(",")})
    if len(knots) > MAX_KNOTS or knots[0] == 0 or math.isinf(knots[-1]):
        raise ClosePairsError(f"A step kernel takes up to {MAX_KNOTS} finite knots above 0, as in {example}.")
    return Step(tuple(knots), in_space)


def _exprel_slope(x: Floats) -> Floats:
    """The derivative of (eˣ − 1) / x."""
    small = np.abs(x) < 1e-3
    return np.where(small, 1 / 2 + x / 3 + x**2 / 8, (np.exp(x) - exprel(x)) / np.where(small, 1, x))
