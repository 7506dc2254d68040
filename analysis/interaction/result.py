"""What every Monte Carlo test returns."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import betaincinv

from analysis.arrays import Floats

LEVEL = 0.05
TIE_TOLERANCE = 1e-9


def binomial_interval(hits: int, trials: int) -> tuple[float, float]:
    """The exact (Clopper–Pearson) 95% interval of a share."""
    low = betaincinv(hits, trials - hits + 1, 0.025) if hits else 0.0
    high = betaincinv(hits + 1, trials - hits, 0.975) if hits < trials else 1.0
    return float(low), float(high)


def tie_margin(values: Floats) -> Floats:
    """How far below the observed value a permuted one may be rounded and still tie. Axis 0 is permutations."""
    return TIE_TOLERANCE * np.where(np.isfinite(values), np.abs(values), 0).max(axis=0)


@dataclass(frozen=True, eq=False, kw_only=True)
class TestResult:
    """An observed statistic and its null distribution. Large values speak for interaction."""

    __test__ = False  # not a pytest class

    statistic: float
    null: Floats
    """The statistic under each permutation."""
    warnings: tuple[str, ...] = ()

    @property
    def permutations(self) -> int:
        return len(self.null)

    @property
    def _as_large(self) -> int:
        return int((self.null >= self.statistic - tie_margin(np.append(self.null, self.statistic))).sum())

    @property
    def p_value(self) -> float:
        """One-sided: (1 + permuted statistics ≥ observed) / (B + 1)."""
        return (1 + self._as_large) / (self.permutations + 1)

    @property
    def p_interval(self) -> tuple[float, float]:
        """Where the p-value of endless permutations lies, with 95% confidence."""
        return binomial_interval(self._as_large, self.permutations)

    @property
    def null_mean(self) -> float:
        return float(self.null.mean())

    @property
    def expected(self) -> float:
        """What chance alone gives: the exact null mean where the test has one."""
        return self.null_mean

    @property
    def null_sd(self) -> float:
        return float(self.null.std(ddof=1)) if self.permutations > 1 else 0.0

    def to_dict(self) -> dict[str, Any]:
        """The result as the command line's JSON gives it."""
        names = ("statistic", "p_value", "p_interval", "null_mean", "null_sd", "permutations")
        return {name: getattr(self, name) for name in names}
