"""The tests over a grid of δ × τ, with p-values that allow for the search."""

import re
from collections import defaultdict
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from analysis.engine.run import Run
from analysis.errors import ClosePairsError, ClusterError, NoClosePairs, Notice, Remedy
from analysis.interaction.adjust import OBSERVED
from analysis.interaction.cautions import range_warnings
from analysis.interaction.registry import DEFAULT_TESTS, TESTS, chosen_tests, with_ranges
from analysis.ranges.grids import sweep_grid
from analysis.ranges.one_pass import ONE_PASS_TESTS, count_pairs
from analysis.ranges.sweep_result import Cell, Gap, GridResult, SweepResult
from analysis.reads import RANGES, Source, reads
from analysis.settings import Settings, defaults
from analysis.study.study import Study
from analysis.units import show_ranges

MAX_SEPARATE_CELLS = 100
"""For a test that is run afresh in each cell."""
_ONE_PASS_SHARE = 0.1
"""Of the progress bar, where other tests follow."""


class _CellWarning(NamedTuple):
    ranges: str
    warning: str


def _each_swept_test(settings: Settings) -> list[Source]:
    return ["tests", *(TESTS[name].compute for name in with_ranges(chosen_tests(settings.tests)))]


def _choices() -> str:
    return f"Choose from {', '.join(with_ranges(list(TESTS)))}."


# The grid gives each cell its δ and τ.
@reads(_each_swept_test, sweep_grid, range_warnings, **defaults(*RANGES))
def sweep(study: Study, settings: Settings, run: Run) -> SweepResult:
    """Each cell is what the test gives at that δ and τ. All cells share their permutations."""
    tests = chosen_tests(settings.tests) if settings.tests else with_ranges(DEFAULT_TESTS)
    for name in tests:
        if not TESTS[name].uses_ranges:
            raise ClosePairsError(f"The {name} test has no δ or τ to sweep. {_choices()}")
    deltas, taus = sweep_grid(study, settings)
    settings = settings.but(deltas_km=(), taus_days=())  # within a cell, K has its default steps
    warnings = range_warnings(study, settings, deltas.max(), taus.min())
    result = SweepResult(study.n, deltas, taus, warnings=warnings)

    separate = [name for name in tests if name not in ONE_PASS_TESTS]
    has_one_pass = len(separate) < len(tests)
    if separate and deltas.size * taus.size > MAX_SEPARATE_CELLS:
        refusal = _too_many_cells(deltas.size * taus.size, separate[0])
        if settings.tests:
            raise ClosePairsError(refusal)
        result = replace(result, errors=dict.fromkeys(separate, refusal))
        separate = []

    done = 0.0
    if has_one_pass:
        done = _ONE_PASS_SHARE if separate else 1.0
        result = count_pairs(study, settings, tests, result, run.stage(0, done))
        run.on_partial(result)
    share = (1 - done) / max(len(separate), 1)
    for at, name in enumerate(separate):
        stage = run.stage(done + at * share, done + (at + 1) * share)
        result = _cell_by_cell(study, settings, name, result, replace(stage, on_partial=run.on_partial))
    return result


@reads(sweep)
def sweep_chosen(study: Study, settings: Settings, run: Run) -> SweepResult:
    """For settings shared with other analyses: sweep those of the chosen tests that have ranges."""
    tests = with_ranges(chosen_tests(settings.tests))
    if not tests:
        raise ClosePairsError(f"None of the chosen tests has a δ and τ. {_choices()}")
    return sweep(study, settings.but(tests=() if tests == with_ranges(DEFAULT_TESTS) else tests), run)


def _too_many_cells(cells: int, name: str) -> Notice:
    return Notice(
        f"The grid has {cells} cells, and the limit for the {TESTS[name].title.lower()} test is "
        f"{MAX_SEPARATE_CELLS}. Use a coarser grid, or only Knox and K",
        Remedy("tests", ONE_PASS_TESTS, button="Use only Knox and K"),
        ".",
    )


def _cell_by_cell(study: Study, settings: Settings, name: str, result: SweepResult, run: Run) -> SweepResult:
    """`result` with the grid of a test that is run afresh in each cell."""
    test = TESTS[name]
    shape = (len(result.deltas_km), len(result.taus_days))
    cells = [(row, column) for row, column in np.ndindex(shape)]
    values = np.full((getattr(settings, test.permutations_setting) + 1, *shape), np.nan)
    gaps: dict[Cell, Gap] = {}
    warned = defaultdict[str, list[_CellWarning]](list)

    def so_far(complete: bool) -> SweepResult:
        effect = values[OBSERVED] - values[1:].mean(axis=0)
        grid = GridResult.of(values, effect, gaps, is_ratio=False, complete=complete)
        return replace(result, grids=result.grids | {name: grid})

    for done, (row, column) in enumerate(cells):
        delta = float(result.deltas_km[row])
        tau = float(result.taus_days[column])
        stage = run.stage(done / len(cells), (done + 1) / len(cells))
        try:
            found = test.compute(study, settings.but(delta_km=delta, tau_days=tau), stage)
        except ClusterError:
            raise
        except ClosePairsError as error:
            gaps[row, column] = Gap(error.notice, no_close_pairs=isinstance(error, NoClosePairs))
            continue
        values[:, row, column] = [found.statistic, *found.null]
        for warning in found.warnings:
            kind = re.sub(r"\d[\d.,]*", "", warning)  # cells differ in the numbers of one warning
            warned[kind].append(_CellWarning(show_ranges(delta, tau), warning))
        run.on_partial(so_far(complete=False))

    if len(gaps) == len(cells):
        widest = cells[-1]
        return replace(result, errors=result.errors | {name: gaps[widest].reason})
    warnings = [_once_for_all(test.title, alike) for alike in warned.values()]
    return replace(so_far(complete=True), warnings=(*result.warnings, *warnings))


def _once_for_all(title: str, alike: list[_CellWarning]) -> Notice:
    first, *others = alike
    elsewhere = f" (and in {len(others)} more of the cells)" if others else ""
    return Notice(f"{title} test at {first.ranges}{elsewhere}: ", first.warning)
