"""The tests over a grid of δ × τ, with p-values that allow for the search."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from analysis.arrays import Floats
from analysis.engine.run import Run
from analysis.errors import ClosePairsError, ClusterError
from analysis.geometry.pairs import pairs_in_time
from analysis.geometry.subjects import own_pairs
from analysis.interaction.adjust import adjusted_p, raw_p
from analysis.interaction.cautions import range_warnings
from analysis.interaction.k_function import KSurface, default_steps, excess, k_grid, k_scale, k_surface
from analysis.interaction.registry import TESTS, chosen_tests
from analysis.interaction.result import binomial_interval
from analysis.ranges.grids import sweep_grid
from analysis.settings import Settings
from analysis.study.study import Study
from analysis.units import reach, show_distance, show_duration

SWEEP_TESTS = ("knox", "k", "model")
MAX_SEPARATE_CELLS = 100
"""For a test that is run afresh in each cell."""
NO_PAIRS = "No close pairs"


@dataclass(frozen=True, eq=False)
class GridResult:
    """One test over the grid, with rows for δ and columns for τ. NaN marks a cell with no result (yet)."""

    statistic: Floats
    effect: Floats
    """Observed over expected if `is_ratio`, else the statistic less its null mean."""
    is_ratio: bool
    p_value: Floats
    p_adjusted: Floats
    permutations: int
    notes: dict[tuple[int, int], str]
    """Why a cell has no result."""

    @property
    def p_overall(self) -> float:
        """For the whole grid: is there evidence in any cell?"""
        return float(np.fmin.reduce(self.p_adjusted, axis=None))


@dataclass(frozen=True, eq=False)
class SweepResult:
    n: int
    deltas_km: Floats
    taus_days: Floats
    grids: dict[str, GridResult] = field(default_factory=dict)
    surface: KSurface | None = None
    errors: dict[str, str] = field(default_factory=dict)
    """Why a test has no grid."""
    warnings: tuple[str, ...] = ()

    def cells(self) -> Iterator[dict[str, Any]]:
        """One record for each test and cell. One with no result has None for its numbers, and a note."""
        for test, grid in self.grids.items():
            for at in np.ndindex(grid.statistic.shape):
                record: dict[str, Any] = {
                    "test": test,
                    "delta_km": self.deltas_km[at[0]],
                    "tau_days": self.taus_days[at[1]],
                }
                for name in ("statistic", "effect", "p_value", "p_adjusted"):
                    value = float(getattr(grid, name)[at])
                    record[name] = None if np.isnan(value) else value
                p, count = record["p_value"], grid.permutations
                record["p_interval"] = p and binomial_interval(round(p * (count + 1)) - 1, count)
                yield record | {"note": grid.notes.get((at[0], at[1]))}

    def to_dict(self) -> dict[str, Any]:
        """The result as the command line's JSON gives it."""
        return {
            "n": self.n,
            "cells": list(self.cells()),
            "overall": {test: grid.p_overall for test, grid in self.grids.items()},
            "k_function": self.surface and self.surface.to_dict(),
            "errors": self.errors,
        }


def sweep_tests(settings: Settings) -> tuple[str, ...]:
    tests = chosen_tests(settings.tests, SWEEP_TESTS)
    if fixed := [name for name in tests if not TESTS[name].uses_ranges]:
        raise ClosePairsError(
            f"The {fixed[0]} test has no δ or τ to sweep. Choose from {', '.join(SWEEP_TESTS)}."
        )
    return tests


def sweep(study: Study, settings: Settings, run: Run) -> SweepResult:
    """Each cell is what the test gives at that δ and τ. All cells share their permutations."""
    tests = sweep_tests(settings)
    deltas, taus = sweep_grid(study, settings)
    settings = replace(settings, deltas_km=(), taus_days=())
    result = SweepResult(study.n, deltas, taus, warnings=range_warnings(study, settings, deltas[-1], taus[0]))
    separate = [name for name in tests if name not in ("knox", "k")]
    if separate and deltas.size * taus.size > MAX_SEPARATE_CELLS:
        refusal = (
            f"The grid has {deltas.size * taus.size} cells, and the limit for the {TESTS[separate[0]].title.lower()} "
            f"test is {MAX_SEPARATE_CELLS}. Use a coarser grid, or only Knox and K (--tests knox,k)."
        )
        if settings.tests:
            raise ClosePairsError(refusal)
        result, separate = replace(result, errors=dict.fromkeys(separate, refusal)), []
    done = 0.0
    if {"knox", "k"} & set(tests):
        done = 0.1 if separate else 1.0
        result = _count_pairs(study, settings, tests, result, run.stage(0, done))
        run.on_partial(result)
    share = (1 - done) / max(len(separate), 1)
    for at, name in enumerate(separate):
        stage = run.stage(done + at * share, done + (at + 1) * share)
        result = _cell_by_cell(study, settings, name, result, replace(stage, on_partial=run.on_partial))
    return result


def sweep_chosen(study: Study, settings: Settings, run: Run) -> SweepResult:
    """For settings shared with other analyses: sweep those of the chosen tests that have ranges."""
    tests = tuple(name for name in chosen_tests(settings.tests) if TESTS[name].uses_ranges)
    if not tests:
        raise ClosePairsError(
            f"None of the chosen tests has a δ and τ. Choose from {', '.join(SWEEP_TESTS)}."
        )
    return sweep(study, replace(settings, tests=() if tests == SWEEP_TESTS else tests), run)


def _summarise(
    values: Floats, effect: Floats, is_ratio: bool, notes: dict[tuple[int, int], str], complete: bool = True
) -> GridResult:
    """From statistics of shape (permutations + 1) × δ × τ. Cells with a note, or NaN, are left out."""
    known = ~np.isnan(values[0])
    for at in notes:
        known[at] = False
    p, adjusted = np.full((2, *known.shape), np.nan)
    p[known] = raw_p(values[:, known])
    if complete and known.any():
        adjusted[known] = adjusted_p(values[:, known])
    statistic, effect = np.where(known, values[0], np.nan), np.where(known, effect, np.nan)
    return GridResult(statistic, effect, is_ratio, p, adjusted, len(values) - 1, dict(notes))


def _ladder(ranges: Floats, with_k: bool) -> tuple[Floats, Floats]:
    """The finer steps that K sums over, and the matrices that take Knox's cells and K's cells from them."""
    steps = [default_steps(limit) if with_k else [limit] for limit in ranges]
    fine = np.unique(np.concatenate(steps))
    return fine, np.array([[fine == own[-1] for own in steps], [np.isin(fine, own) for own in steps]], float)


def _count_pairs(
    study: Study, settings: Settings, tests: tuple[str, ...], result: SweepResult, run: Run
) -> SweepResult:
    """Knox and K, from one pass over the pairs."""
    with_k = "k" in tests
    (deltas, over_deltas), (taus, over_taus) = (
        _ladder(result.deltas_km, with_k),
        _ladder(result.taus_days, with_k),
    )
    grid = k_grid(study, replace(settings, edge_weights=with_k and settings.edge_weights), deltas, taus)
    with_any_lag = np.pad(over_taus, ((0, 0), (0, 1), (0, 1)))
    with_any_lag[:, -1, -1] = 1
    sums = grid.permute(run.stage(0, 0.9), settings.permutations, over_deltas, with_any_lag)
    in_space = sums[0, 0, :, -1]
    in_time = np.array([pairs_in_time(study.t, reach(tau)) for tau in result.taus_days], float)
    everything = study.n * (study.n - 1) / 2
    if settings.different_subjects:
        tables = [own_pairs(study, 0, tau) for tau in result.taus_days]
        in_time, everything = in_time - [table[0].sum() for table in tables], everything - tables[0].sum()
    expected = np.outer(in_space, in_time) / max(everything, 1)
    notes = {(int(row), int(column)): NO_PAIRS for row, column in np.argwhere(expected == 0)}
    grids, surface = {}, None
    with np.errstate(invalid="ignore", divide="ignore"):
        if "knox" in tests:
            counts = sums[:, 0, :, :-1]
            grids["knox"] = _summarise(counts, counts[0] / expected, True, notes)
        if with_k:
            fine = k_surface(study, grid, deltas, taus, run.stage(0.9, 1))
            k, expected = sums[:, 1, :, :-1] * k_scale(study), over_deltas[1] @ fine.expected @ over_taus[1].T
            grids["k"] = _summarise(excess(k, expected), k[0] / expected, True, notes)
            rows, columns = over_deltas[0].argmax(axis=1), over_taus[0].argmax(axis=1)
            cells = np.ix_(rows, columns)
            surface = KSurface(
                deltas[rows],
                taus[columns],
                fine.k[cells],
                fine.k_space[rows],
                fine.k_time[columns],
                fine.d_se[cells],
            )
    return replace(result, grids=grids, surface=surface)


def _cell_by_cell(study: Study, settings: Settings, name: str, result: SweepResult, run: Run) -> SweepResult:
    shape = len(result.deltas_km), len(result.taus_days)
    values = np.full((2, *shape), np.nan)
    notes: dict[tuple[int, int], str] = {}
    warned: dict[str, list[tuple[str, str]]] = {}

    def so_far(complete: bool) -> SweepResult:
        grid = _summarise(values, values[0] - values[1:].mean(axis=0), False, notes, complete)
        return replace(result, grids=result.grids | {name: grid})

    for done, (row, column) in enumerate(np.ndindex(shape)):
        delta, tau = float(result.deltas_km[row]), float(result.taus_days[column])
        stage = run.stage(done / values[0].size, (done + 1) / values[0].size)
        try:
            cell = TESTS[name].compute(study, replace(settings, delta_km=delta, tau_days=tau), stage)
        except ClusterError:
            raise
        except ClosePairsError as error:
            notes[row, column] = str(error)
            continue
        if len(values) != cell.permutations + 1:
            values = np.full((cell.permutations + 1, *shape), np.nan)
        values[:, row, column] = [cell.statistic, *cell.null]
        for warning in cell.warnings:
            kind = re.sub(r"\d[\d.,]*", "", warning)  # cells differ in the numbers of one warning
            warned.setdefault(kind, []).append((f"{show_distance(delta)} and {show_duration(tau)}", warning))
        run.on_partial(so_far(complete=False))
    if len(notes) == values[0].size:
        return replace(result, errors=result.errors | {name: notes[shape[0] - 1, shape[1] - 1]})
    warnings = [
        f"{TESTS[name].title} test at {cell}{f' (and in {len(more)} more of the cells)' if more else ''}: {warning}"
        for (cell, warning), *more in warned.values()
    ]
    return replace(so_far(complete=True), warnings=(*result.warnings, *warnings))
