"""What every Monte Carlo test returns."""

import math
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy.special import betaincinv

from analysis.arrays import Floats
from analysis.privacy.pairs import require_enough_pairs
from analysis.results import Result, to_digits
from analysis.summary import Row, Summary, Table
from analysis.wording import p_clause, show_number, show_p

NOT_PROOF = "Spread gives such a pattern, but so do doubled records, local seasons and hot spots that move."
NOT_ABSENCE = "That does not rule interaction out: it may be too weak for these data, or lie at other ranges."

LEVEL = 0.05
FEWEST_PERMUTATIONS = round(1 / LEVEL) - 1
"""With fewer, no p can reach the level."""
TIE_TOLERANCE = 1e-9


def binomial_interval(hits: int, trials: int) -> tuple[float, float]:
    """The exact (Clopper–Pearson) 95% interval of a share."""
    low = betaincinv(hits, trials - hits + 1, 0.025) if hits else 0.0
    high = betaincinv(hits + 1, trials - hits, 0.975) if hits < trials else 1.0
    return float(low), float(high)


def monte_carlo_interval(p_value: float, permutations: int) -> tuple[float, float]:
    """Where the p-value of endless permutations lies, with 95% confidence."""
    if math.isnan(p_value):
        return math.nan, math.nan
    as_large = round(p_value * (permutations + 1)) - 1
    return binomial_interval(as_large, permutations)


def tie_margin(values: Floats) -> Floats:
    """How far below the observed value a permuted one may be rounded and still tie. Axis 0 is permutations."""
    return TIE_TOLERANCE * np.where(np.isfinite(values), np.abs(values), 0).max(axis=0)


@dataclass(frozen=True, eq=False, kw_only=True)
class TestResult(Result):
    """An observed statistic and its null distribution. Large values speak for interaction."""

    __test__ = False  # not a pytest class

    statistic: float
    null: Floats
    """The statistic under each permutation."""
    exact_mean: float | None = None
    """The null's mean, where a formula gives it."""
    has_own_null: bool = False
    """Whether its draws are other than the permutations that the tests share."""
    proviso: str = ""
    """What its reading must add, such as "ignoring pairs with the same time"."""
    warnings: tuple[str, ...] = ()
    title: str = "Permutation test"
    measure: str = "statistic"
    """What the statistic is, in words."""
    close_pairs: float = math.inf
    """The count of pairs that the statistic rests on, if it rests on some and not on all."""
    unrounded: Floats | None = None
    """`values` before the gate rounded them, since rounding makes ties. They serve p-values, and are never shown."""

    def aggregated(self, least: int) -> Self:
        require_enough_pairs(self.close_pairs, least)
        figures = {name: getattr(self, name) for name in ("statistic", "null", "exact_mean")}
        return replace(self, unrounded=self.values, **to_digits(figures, is_count=self._is_count))

    @property
    def _is_count(self) -> bool:
        return self.statistic == self.close_pairs

    @property
    def permutations(self) -> int:
        return len(self.null)

    @property
    def p_value(self) -> float:
        """One-sided: (1 + permuted statistics ≥ observed) / (B + 1)."""
        values = self.values
        as_large = int((values[1:] >= values[0] - tie_margin(values)).sum())
        return (1 + as_large) / (self.permutations + 1)

    @property
    def p_interval(self) -> tuple[float, float]:
        return monte_carlo_interval(self.p_value, self.permutations)

    @property
    def null_mean(self) -> float:
        return self._figure(float(self.null.mean()), is_count=self._is_count)

    @property
    def expected(self) -> float:
        """What chance alone gives: the exact null mean where the test has one."""
        return self.null_mean if self.exact_mean is None else self.exact_mean

    @property
    def values(self) -> Floats:
        """The statistic in the observed order, and then under each permutation."""
        return np.append(self.statistic, self.null) if self.unrounded is None else self.unrounded

    @property
    def null_sd(self) -> float:
        return self._figure(float(self.null.std(ddof=1))) if self.permutations > 1 else 0.0

    def to_dict(self) -> dict[str, Any]:
        """The result as the command line's JSON gives it."""
        names = ("statistic", "p_value", "p_interval", "null_mean", "null_sd", "permutations")
        return {name: getattr(self, name) for name in names}

    def table_row(self) -> dict[str, Any]:
        """Its row in a table of tests. A subclass may add columns."""
        p_low, p_high = self.p_interval
        return {
            "test": self.title,
            "statistic": self.measure,
            "observed": self.statistic,
            "expected": self.expected,
            "p_value": self.p_value,
            "p_low": p_low,
            "p_high": p_high,
            "null_mean": self.null_mean,
            "null_sd": self.null_sd,
            "permutations": self.permutations,
        }

    def to_frame(self) -> pd.DataFrame:
        """One row, with the statistic, what chance gives, and p with its Monte Carlo interval."""
        return pd.DataFrame([self.table_row()])

    def summarise(self) -> Summary:
        p = p_clause(self.p_value)
        sentence = (
            f"It is {show_number(self.statistic)}, where chance gives {show_number(self.expected)} ({p})."
        )
        figures = [*map(show_number, (self.statistic, self.expected)), show_p(self.p_value)]
        table = Table(
            ["Observed", "By chance", "p", "Permutations"], [Row([*figures, f"{self.permutations:,}"])]
        )
        return Summary(f"{self.title}: {self.measure}", [sentence], [table])
