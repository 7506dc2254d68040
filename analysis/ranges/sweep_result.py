"""What a sweep gives: for each test, a grid of δ × τ with raw and family-wise p-values."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from analysis.arrays import Bools, Floats
from analysis.methods.k_function.surface import KSurface
from analysis.nulls.adjust import OBSERVED, adjusted_p, raw_p
from analysis.nulls.result import monte_carlo_interval
from analysis.privacy.pairs import hidden_in_cumulative, withheld_cells
from analysis.ranges.sweep_summary import summarise_sweep
from analysis.results import Result, aggregate, to_digits
from analysis.summary import Summary
from analysis.verdict.answer import Answer
from analysis.verdict.reach import Reach

Cell = tuple[int, int]
"""The row of a δ, and the column of a τ."""
Axes = tuple[Floats, Floats]
"""The δ and the τ of a grid."""
_FIGURES = ("statistic", "effect", "p_value", "p_adjusted")


@aggregate("a reason, and no figure")
class Gap(NamedTuple):
    """Why a cell has no result."""

    reason: str
    no_close_pairs: bool
    is_withheld: bool = False

    @property
    def label(self) -> str:
        return "withheld" if self.is_withheld else "no close pairs" if self.no_close_pairs else "no result"


@dataclass(frozen=True, eq=False)
class GridResult:
    """One test over the grid, with rows for δ and columns for τ. NaN marks a cell with no result (yet)."""

    deltas_km: Floats
    """The sweep's, or a single NaN where each event has its own."""
    taus_days: Floats
    statistic: Floats
    effect: Floats
    """Observed over expected if `is_ratio`, else the statistic less its null mean."""
    is_ratio: bool
    p_value: Floats
    p_adjusted: Floats
    p_overall: float
    """For the whole grid: is there evidence in any cell?"""
    permutations: int
    pairs: Floats
    """The close pairs behind each cell. If `is_ratio`, with the margins of `PairGrid.with_margins`."""
    gaps: dict[Cell, Gap]
    starred: Bools
    """The cells whose p survives the adjustment, and whose excess passes the checks."""

    @classmethod
    def of(
        cls,
        axes: Axes,
        values: Floats,
        effect: Floats,
        pairs: Floats,
        gaps: dict[Cell, Gap],
        *,
        is_ratio: bool,
        complete: bool = True,
    ) -> "GridResult":
        """From statistics of shape (permutations + 1) × δ × τ. Gaps, and cells of NaN, are left out."""
        known = ~np.isnan(values[OBSERVED])
        for cell in gaps:
            known[cell] = False
        p_value = np.full(known.shape, np.nan)
        p_value[known] = raw_p(values[:, known])
        p_adjusted = np.full(known.shape, np.nan)
        if complete and known.any():
            p_adjusted[known] = adjusted_p(values[:, known])
        return cls(
            *axes,
            statistic=np.where(known, values[OBSERVED], np.nan),
            effect=np.where(known, effect, np.nan),
            is_ratio=is_ratio,
            p_value=p_value,
            p_adjusted=p_adjusted,
            p_overall=float(np.fmin.reduce(p_adjusted, axis=None)),
            permutations=len(values) - 1,
            pairs=pairs,
            gaps=dict(gaps),
            starred=np.zeros(known.shape, bool),
        )

    def aggregated(self, least: int) -> Self:
        """A hidden cell loses its p too, from which its count would follow."""
        hidden = hidden_in_cumulative(self.pairs, least) if self.is_ratio else self.pairs < least
        in_grid = hidden[: len(self.deltas_km), : len(self.taus_days)]
        gap = Gap(withheld_cells(least), no_close_pairs=False, is_withheld=True)
        rounded = {"statistic": to_digits(self.statistic), "effect": to_digits(self.effect)}
        if self.is_ratio:  # Knox's statistic is the count itself
            rounded["statistic"] = np.where(
                self.statistic == self.pairs[:-1, :-1], self.statistic, rounded["statistic"]
            )
        figures: dict[str, Any] = {
            name: np.where(in_grid, np.nan, rounded.get(name, getattr(self, name))) for name in _FIGURES
        }
        empty = [cell for cell, why in self.gaps.items() if why.no_close_pairs]
        cells = [(int(row), int(column)) for row, column in np.argwhere(in_grid)]
        return replace(
            self,
            **figures,
            p_overall=math.nan if np.isnan(figures["statistic"]).all() else self.p_overall,
            pairs=np.where(hidden, np.nan, self.pairs),
            gaps=self.gaps | dict.fromkeys([*empty, *cells], gap),
            starred=self.starred & ~in_grid,
        )


@dataclass(frozen=True, eq=False)
class SweepResult(Result):
    """The tests over a grid of δ × τ."""

    n: int
    deltas_km: Floats
    taus_days: Floats
    grids: dict[str, GridResult] = field(default_factory=dict)
    p_value: float = math.nan
    """One p for the whole sweep, allowing for its cells and its tests together."""
    supported: Bools | None = None
    """The δ × τ that describe Knox's excess about as well as the best, if the pairs were counted."""
    surface: KSurface | None = None
    answer: Answer | None = None
    """That of the same study and settings, if there is one."""
    why_no_star: str = ""
    """For the case that p is small and no cell has one. Empty until the checks are made."""
    errors: dict[str, str] = field(default_factory=dict)
    """Why a test has no grid."""
    warnings: tuple[str, ...] = ()
    scope: str = ""
    """Which pairs and which shuffle, in words."""

    def aggregated(self, least: int) -> Self:
        """Its grids and its answer pass the gate by themselves."""
        shows_a_cell = any(not math.isnan(grid.p_overall) for grid in self.grids.values())
        p_value = self.p_value if shows_a_cell else math.nan
        return replace(self, p_value=p_value, surface=self.surface and self.surface.coarsened(least))

    @property
    def reach(self) -> Reach | None:
        """The answer's, which owes nothing to the grid."""
        return self.answer.reach if self.answer else None

    @property
    def has_star(self) -> bool:
        return any(grid.starred.any() for grid in self.grids.values())

    @property
    def supported_ranges(self) -> list[tuple[float, float]]:
        """δ and τ of each supported cell, or none unless some cell has a star. Only the JSON gives them."""
        if self.supported is None or not self.has_star:
            return []
        return [
            (self.deltas_km.item(row), self.taus_days.item(column))
            for row, column in np.argwhere(self.supported)
        ]

    def cells(self) -> Iterator[dict[str, Any]]:
        """One record for each test and cell. One with no result has None for its numbers, and a note."""
        for test, grid in self.grids.items():
            for row, column in np.ndindex(grid.statistic.shape):
                numbers = {"delta_km": grid.deltas_km[row], "tau_days": grid.taus_days[column]}
                numbers |= {name: getattr(grid, name)[row, column] for name in _FIGURES}
                record: dict[str, Any] = {"test": test}
                record |= {name: None if np.isnan(value) else float(value) for name, value in numbers.items()}
                p_value = record["p_value"]
                gap = grid.gaps.get((row, column))
                record["p_interval"] = p_value and monte_carlo_interval(p_value, grid.permutations)
                record["starred"] = bool(grid.starred[row, column])
                record["note"] = gap and gap.reason
                yield record

    def to_dict(self) -> dict[str, Any]:
        """The result as the command line's JSON gives it."""
        reach = self.reach
        return {
            "n": self.n,
            "reach_km": reach and reach.km,
            "lag_days": reach and reach.days,
            "by_distance": reach.by_distance._asdict() if reach and reach.by_distance else None,
            "by_lag": reach.by_lag._asdict() if reach and reach.by_lag else None,
            "cells": list(self.cells()),
            "overall": {test: grid.p_overall for test, grid in self.grids.items()},
            "p_value": self.p_value,
            "supported": [{"delta_km": delta, "tau_days": tau} for delta, tau in self.supported_ranges],
            "k_function": self.surface and self.surface.to_dict(),
            "errors": self.errors,
        }

    def to_frame(self) -> pd.DataFrame:
        """A row for each test and cell."""
        table = pd.DataFrame(
            self.cells(), columns=["test", "delta_km", "tau_days", *_FIGURES, "starred", "note"]
        )
        return table.astype(dict.fromkeys(("delta_km", "tau_days", *_FIGURES), float))

    def summarise(self) -> Summary:
        return summarise_sweep(self)
