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
from analysis.wording import shorten

MAX_KNOTS = 10
_HIGH_OVER_LOW = 20


class Kernel(ABC):
    """A function of distance or lag."""

    @property
    @abstractmethod
    def names(self) -> tuple[str, ...]:
        """The names of the parameters, in the order of `theta`."""

    @abstractmethod
    def value(self, theta: Floats, r: Floats) -> Floats:
        """The kernel at each distance or lag."""

    @abstractmethod
    def log_gradient(self, theta: Floats, r: Floats) -> Floats:
        """The gradient of the logarithm of `value`."""

    @abstractmethod
    def integral(self, theta: Floats, r: Floats) -> Floats:
        """∫₀ʳ f(u) 2πu du over a whole disc, or ∫₀ʳ g(u) du over the lags, for each finite r."""

    @abstractmethod
    def integral_gradient(self, theta: Floats, r: Floats) -> Floats:
        """The gradient of `integral`."""

    @abstractmethod
    def whole_integral(self, theta: Floats) -> float:
        """The integral over the whole plane, or over all lags. It may be inf."""

    @abstractmethod
    def guess(self, scale: float) -> Floats:
        """Parameters with which the kernel falls off over about this distance or lag."""

    def candidates(self, scales: Floats) -> list[Floats]:
        """A fixed set of parameters, from kernels that fall off over these distances or lags."""
        return [self.guess(scale) for scale in scales]

    def quantile(self, theta: Floats, shares: Floats, limits: Floats) -> Floats:
        """The distances or lags within which lie these shares of the integral up to each finite limit."""
        # The integral is inverted on a grid, which is geometric near 0 for the sake of narrow kernels.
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
        """The kernel's value on each step, the first included."""
        return np.exp(np.r_[0.0, theta])

    def step_of(self, r: Floats) -> Ints:
        """The step that holds each distance or lag, from 0."""
        return np.searchsorted(reach(np.array(self.knots, float)), r)

    def value(self, theta: Floats, r: Floats) -> Floats:
        return self.heights(theta)[self.step_of(r)] if self.knots else np.ones(np.shape(r))

    def log_gradient(self, theta: Floats, r: Floats) -> Floats:
        free_steps = np.arange(1, len(self.knots) + 1)
        return (self.step_of(r) == free_steps[:, None]).astype(float)

    def _sizes(self, r: Floats) -> list[Floats]:
        """The area or length of each step that lies within r."""
        ends = [*(np.minimum(r, knot) for knot in self.knots), r]
        within = [np.pi * end**2 if self.in_space else end for end in ends]
        return [within[0], *(outer - inner for inner, outer in pairwise(within))]

    def integral(self, theta: Floats, r: Floats) -> Floats:
        first, *others = self._sizes(r)
        return sum((height * size for height, size in zip(np.exp(theta), others, strict=True)), first)

    def integral_gradient(self, theta: Floats, r: Floats) -> Floats:
        sizes_of_free_steps = np.array(self._sizes(r))[1:]
        return np.exp(theta)[:, None] * sizes_of_free_steps

    def whole_integral(self, theta: Floats) -> float:
        return math.inf

    def guess(self, scale: float) -> Floats:
        return -np.log1p(np.array(self.knots, float) / scale)

    def candidates(self, scales: Floats) -> list[Floats]:
        """The first steps high and the others low, or one later step high by itself."""
        steps = len(self.knots) + 1
        is_high = np.vstack([np.tri(steps), np.eye(steps)[1:]])
        return list((is_high[:, 1:] - is_high[:, :1]) * math.log(_HIGH_OVER_LOW))


@dataclass(frozen=True)
class _Stretched(Kernel):
    """exp(−x) in space, with x = (r/σ)^p / p.

    For p = 1 and p = 2, its integral over a disc is 2πσ² · P(2/p, x), where P is the regularised incomplete
    gamma function. The derivative of that in log σ is 4πσ² · P(2/p + 1, x).
    """

    p: ClassVar[int]
    names = ("log_sigma",)

    def _exponent(self, theta: Floats, r: Floats) -> Floats:
        (log_sigma,) = theta
        return (r / np.exp(log_sigma)) ** self.p / self.p

    def value(self, theta: Floats, r: Floats) -> Floats:
        return np.exp(-self._exponent(theta, r))

    def log_gradient(self, theta: Floats, r: Floats) -> Floats:
        return self.p * self._exponent(theta, r)[None]

    def integral(self, theta: Floats, r: Floats) -> Floats:
        return self.whole_integral(theta) * gammainc(2 / self.p, self._exponent(theta, r))

    def integral_gradient(self, theta: Floats, r: Floats) -> Floats:
        return 2 * self.whole_integral(theta) * gammainc(2 / self.p + 1, self._exponent(theta, r))[None]

    def whole_integral(self, theta: Floats) -> float:
        (log_sigma,) = theta
        return float(2 * np.pi * np.exp(2 * log_sigma))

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
    """(r + σ)^−d.

    With u = log(1 + r/σ), its integral over a disc is 2πσ^(2−d) · ∫₀ᵘ (e^((2−d)v) − e^((1−d)v)) dv. Each half
    is written with exprel(x) = (eˣ − 1) / x, so that d = 1 and d = 2 are no special cases.
    """

    names = ("log_sigma", "log_d")

    def value(self, theta: Floats, r: Floats) -> Floats:
        sigma, d = np.exp(theta)
        return (r + sigma) ** -d

    def log_gradient(self, theta: Floats, r: Floats) -> Floats:
        sigma, d = np.exp(theta)
        by_log_sigma = -d * sigma / (r + sigma)
        by_log_d = -d * np.log(r + sigma)
        return np.array([by_log_sigma, by_log_d])

    def integral(self, theta: Floats, r: Floats) -> Floats:
        sigma, d = np.exp(theta)
        u = np.log1p(r / sigma)
        return 2 * np.pi * sigma ** (2 - d) * u * (exprel((2 - d) * u) - exprel((1 - d) * u))

    def integral_gradient(self, theta: Floats, r: Floats) -> Floats:
        sigma, d = np.exp(theta)
        log_sigma, _ = theta
        u = np.log1p(r / sigma)
        integral = self.integral(theta, r)
        # The integral is homogeneous of degree 2 − d in σ and r, and its slope in r is 2πr f(r).
        by_log_sigma = (2 - d) * integral - 2 * np.pi * r**2 * self.value(theta, r)
        # The slope of f in d is −f · log(r + σ), and log(r + σ) = log σ + v.
        moment_of_v = u**2 * (_exprel_slope((2 - d) * u) - _exprel_slope((1 - d) * u))
        by_log_d = -d * (log_sigma * integral + 2 * np.pi * sigma ** (2 - d) * moment_of_v)
        return np.array([by_log_sigma, by_log_d])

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
        (alpha,) = theta
        width = np.minimum(r, self.time_step)
        # The value at r − width, times the mean of exp(−αs) from 0 to the width.
        return np.exp(-alpha * (r - width)) * exprel(-alpha * width)

    def log_gradient(self, theta: Floats, r: Floats) -> Floats:
        (alpha,) = theta
        width = np.minimum(r, self.time_step)
        return (width - r - width * _exprel_slope(-alpha * width) / exprel(-alpha * width))[None]

    def integral(self, theta: Floats, r: Floats) -> Floats:
        (alpha,) = theta
        return r * exprel(-alpha * r)  # (1 − exp(−αr)) / α, which holds at α = 0 too

    def integral_gradient(self, theta: Floats, r: Floats) -> Floats:
        (alpha,) = theta
        return (-(r**2) * _exprel_slope(-alpha * r))[None]

    def whole_integral(self, theta: Floats) -> float:
        (alpha,) = theta
        return float(1 / alpha) if alpha > 0 else math.inf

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
    known = SPACE_KERNELS if in_space else TIME_KERNELS
    parse = parse_distance if in_space else parse_duration
    example = "step:5km,20km" if in_space else "step:3d,7d"
    name, _, knot_text = text.strip().lower().partition(":")
    if name in known and not knot_text:
        return known[name]
    if name != "step" or not knot_text:
        raise ClosePairsError(
            f"'{shorten(text)}' is not a kernel in {'space' if in_space else 'time'}. "
            f"Use {', '.join(known)}, or steps with their knots, such as {example}."
        )
    knots = sorted({parse(knot) for knot in knot_text.split(",")})
    if len(knots) > MAX_KNOTS or min(knots) == 0 or math.isinf(max(knots)):
        raise ClosePairsError(f"A step kernel takes up to {MAX_KNOTS} finite knots above 0, as in {example}.")
    return Step(tuple(knots), in_space)


def _exprel_slope(x: Floats) -> Floats:
    """The derivative of exprel(x) = (eˣ − 1) / x. Near 0 its formula cancels, and a series takes over."""
    is_small = np.abs(x) < 1e-3
    series = 1 / 2 + x / 3 + x**2 / 8
    formula = (np.exp(x) - exprel(x)) / np.where(is_small, 1, x)
    return np.where(is_small, series, formula)
