"""The tests over a grid of δ × τ, with p-values that allow for the search."""

import math
import re
from collections import defaultdict
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from scipy.special import xlogy

from analysis.arrays import Bools, Floats
from analysis.compute.run import Run
from analysis.errors import ClosePairsError, ClusterError, NoClosePairs, Notice, Remedy, cleared
from analysis.findings import Findings
from analysis.methods.k_function.surface import k_surface
from analysis.methods.k_function.test import k_grid
from analysis.methods.one_pass import ONE_PASS_TESTS, one_pass
from analysis.methods.registry import DEFAULT_TESTS, TESTS, chosen_tests, with_ranges
from analysis.nulls.adjust import OBSERVED, one_p
from analysis.nulls.cautions import range_warnings
from analysis.nulls.result import LEVEL
from analysis.nulls.scope import scope_of
from analysis.ranges.grids import sweep_grid
from analysis.ranges.stars import Cells, Counts, pass_checks, why_no_star
from analysis.ranges.sweep_result import Axes, Cell, Gap, GridResult, SweepResult
from analysis.study.reads import RANGES, Source, reads
from analysis.study.settings import Settings, defaults
from analysis.study.study import Study
from analysis.units import show_ranges
from analysis.verdict.answer import answer_if_any

MAX_SEPARATE_CELLS = 100
"""For a test that is run afresh in each cell."""
_ONE_PASS_SHARE = 0.1
"""Of the progress bar, where other tests follow."""
_NO_PAIRS = Gap(cleared("No close pairs"), no_close_pairs=True)


@dataclass
class _Votes:
    """What the sweep's one p is made from, as `one_p` takes it."""

    shared: list[Floats] = field(default_factory=list)
    apart: list[float] = field(default_factory=list)


class _CellWarning(NamedTuple):
    ranges: str
    warning: str


def _each_swept_test(settings: Settings) -> list[Source]:
    return ["tests", *(TESTS[name].compute for name in with_ranges(chosen_tests(settings.tests)))]


def _choices() -> str:
    return f"Choose from {', '.join(with_ranges(list(TESTS)))}."


# The grid gives each cell its δ and τ.
@reads(_each_swept_test, sweep_grid, one_pass, range_warnings, **defaults(*RANGES))
def search_grid(study: Study, settings: Settings, run: Run) -> SweepResult:
    """Each cell is what the test gives at that δ and τ. All cells share their permutations, and none has a star."""
    tests = chosen_tests(settings.tests) if settings.tests else with_ranges(DEFAULT_TESTS)
    for name in tests:
        if not TESTS[name].uses_ranges:
            raise ClosePairsError(f"The {name} test has no δ or τ to sweep. {_choices()}")
    deltas, taus = sweep_grid(study, settings)
    settings = settings.but(deltas_km=(), taus_days=())  # within a cell, K has its default steps
    warnings = range_warnings(study, settings, deltas.max(), taus.min(), deltas)
    result = SweepResult(study.n, deltas, taus, warnings=warnings, scope=scope_of(study, settings))

    separate = [name for name in tests if name not in ONE_PASS_TESTS]
    has_one_pass = len(separate) < len(tests)
    cells = max((math.prod(map(len, _free_axes(name, settings, result))) for name in separate), default=0)
    if cells > MAX_SEPARATE_CELLS:
        refusal = _too_many_cells(cells, separate[0])
        if settings.tests:
            raise ClosePairsError(refusal)
        result = replace(result, errors=dict.fromkeys(separate, refusal))
        separate = []

    votes = _Votes()
    done = 0.0
    if has_one_pass:
        done = _ONE_PASS_SHARE if separate else 1.0
        result = _in_one_pass(study, settings, tests, result, votes, run.stage(0, done))
        run.on_partial(result)
    share = (1 - done) / max(len(separate), 1)
    for at, name in enumerate(separate):
        stage = run.main_stage(done + at * share, done + (at + 1) * share)
        result = _cell_by_cell(study, settings, name, result, votes, stage)
    return replace(result, p_value=one_p(votes.shared, votes.apart).p_value)


@reads(answer_if_any, one_pass)
def with_claims(study: Study, settings: Settings, run: Run, result: SweepResult) -> SweepResult:
    """A searched grid with the answer, which has the reach, and with stars where the checks are passed."""
    answering, checking = run.stages([1, 1])
    answer = answer_if_any(study, settings, answering)
    axes = (result.deltas_km, result.taus_days)
    is_small = {
        name: (grid.p_adjusted <= LEVEL) & (result.p_value <= LEVEL) for name, grid in result.grids.items()
    }
    candidates = np.zeros((len(result.deltas_km), len(result.taus_days)), bool)
    for cells in is_small.values():
        candidates |= cells
    if answer and not answer.holds:
        candidates &= ~np.outer(np.isclose(axes[0], answer.delta_km), np.isclose(axes[1], answer.tau_days))

    def count(events: Study, null: Settings, stage: Run) -> Counts:
        found = one_pass(events, null, *axes, stage, with_k=False)
        return Counts(found.knox, found.expected_pairs)

    passes = pass_checks(study, settings, checking, answer, Cells(*axes, count, are_bands=False), candidates)

    def starred(name: str) -> Bools:
        """Where each event has its own range, a pass at any of the grid's will do."""
        not_swept = tuple(axis for axis, length in enumerate(is_small[name].shape) if length == 1)
        return is_small[name] & passes.any(axis=not_swept, keepdims=True)

    grids = {name: replace(grid, starred=starred(name)) for name, grid in result.grids.items()}
    return replace(result, grids=grids, answer=answer, why_no_star=why_no_star(answer))


@reads(search_grid, with_claims)
def sweep(study: Study, settings: Settings, run: Run) -> SweepResult:
    searched = search_grid(study, settings, run.main_stage(0, 0.75))
    return with_claims(study, settings, run.stage(0.75, 1), searched)


def _with_swept_tests(settings: Settings) -> Settings:
    """For settings shared with other analyses: only those of the chosen tests that have ranges."""
    tests = with_ranges(chosen_tests(settings.tests))
    if not tests:
        raise ClosePairsError(f"None of the chosen tests has a δ and τ. {_choices()}")
    return settings.but(tests=() if tests == with_ranges(DEFAULT_TESTS) else tests)


@reads(sweep)
def sweep_chosen(study: Study, settings: Settings, run: Run) -> SweepResult:
    return sweep(study, _with_swept_tests(settings), run)


@reads(search_grid)
def search_chosen(study: Study, settings: Settings, run: Run) -> SweepResult:
    """The page adds the claims apart, so that a change of δ or τ does not search the grid again."""
    return search_grid(study, _with_swept_tests(settings), run)


def _too_many_cells(cells: int, name: str) -> Notice:
    return Notice(
        f"The grid has {cells} cells, and the limit for the {TESTS[name].title.lower()} test is "
        f"{MAX_SEPARATE_CELLS}. Use a coarser grid, or only Knox and K",
        Remedy("tests", ONE_PASS_TESTS, button="Use only Knox and K"),
        ".",
    )


def _in_one_pass(
    study: Study, settings: Settings, tests: tuple[str, ...], result: SweepResult, votes: _Votes, run: Run
) -> SweepResult:
    """`result` with the grids of those of `tests` that are ONE_PASS_TESTS."""
    axes = (result.deltas_km, result.taus_days)
    found = one_pass(study, settings, *axes, run.stage(0, 0.8), with_k="k" in tests)
    gaps = {(int(row), int(column)): _NO_PAIRS for row, column in np.argwhere(~found.has_pairs)}
    with np.errstate(invalid="ignore", divide="ignore"):  # a cell that expects no pairs is a gap
        ratios = {
            "knox": found.knox[OBSERVED] / found.expected_pairs,
            "k": 1 + found.k[OBSERVED] / found.expected_k,
        }
    values = {name: getattr(found, name) for name in ONE_PASS_TESTS if name in tests}
    votes.shared += [cells[:, found.has_pairs] for cells in values.values()]
    surface = None
    if "k" in tests:
        grid = k_grid(study, settings, *axes)
        surface = k_surface(study, grid, grid.observe(run.stage(0.8, 0.85)), *axes, run.stage(0.85, 1))
    return replace(
        result,
        grids={
            name: GridResult.of(axes, values[name], ratios[name], found.pairs, gaps, is_ratio=True)
            for name in values
        },
        supported=supported_ranges(found.knox, found.expected_pairs),
        surface=surface,
    )


def _own_range_columns(name: str, settings: Settings) -> list[str | None]:
    """For δ and for τ, the column that gives each event its own in this test, if any."""
    return [setting and getattr(settings, setting) for setting in TESTS[name].range_columns or (None, None)]


def _free_axes(name: str, settings: Settings, result: SweepResult) -> Axes:
    own_delta, own_tau = _own_range_columns(name, settings)
    not_swept = np.array([math.nan])
    return not_swept if own_delta else result.deltas_km, not_swept if own_tau else result.taus_days


def _not_swept_warnings(name: str, settings: Settings) -> list[str]:
    return [
        cleared(
            f"{TESTS[name].title} test: each event has its own {symbol} from '{column}', so {symbol} is not swept."
        )
        for symbol, column in zip("δτ", _own_range_columns(name, settings), strict=True)
        if column
    ]


def _cell_by_cell(
    study: Study, settings: Settings, name: str, result: SweepResult, votes: _Votes, run: Run
) -> SweepResult:
    """`result` with the grid of a test that is run afresh in each cell."""
    test = TESTS[name]
    deltas, taus = _free_axes(name, settings, result)
    shape = (len(deltas), len(taus))
    has_own_null = False
    cells = [(row, column) for row, column in np.ndindex(shape)]
    values = np.full((getattr(settings, test.permutations_setting) + 1, *shape), np.nan)
    pairs = np.full(shape, np.inf)
    gaps: dict[Cell, Gap] = {}
    warned = defaultdict[str, list[_CellWarning]](list)

    def so_far(complete: bool) -> SweepResult:
        effect = values[OBSERVED] - values[1:].mean(axis=0)
        grid = GridResult.of((deltas, taus), values, effect, pairs, gaps, is_ratio=False, complete=complete)
        return replace(result, grids=result.grids | {name: grid})

    for done, (row, column) in enumerate(cells):
        delta = deltas.item(row)
        tau = taus.item(column)
        ranges = {
            setting: value
            for setting, value in zip(RANGES, (delta, tau), strict=True)
            if not math.isnan(value)
        }
        stage = run.stage(done / len(cells), (done + 1) / len(cells))
        try:
            found = test.compute(study, settings.but(**ranges), stage)
        except ClusterError:
            raise
        except ClosePairsError as error:
            gaps[row, column] = Gap(error.notice, no_close_pairs=isinstance(error, NoClosePairs))
            continue
        values[:, row, column] = found.values
        pairs[row, column] = found.close_pairs
        has_own_null |= found.has_own_null
        for warning in found.warnings:
            kind = re.sub(r"\d[\d.,]*", "", warning)  # cells differ in the numbers of one warning
            warned[kind].append(_CellWarning(show_ranges(delta, tau), warning))
        run.on_partial(so_far(complete=False))

    if len(gaps) == len(cells):
        widest = cells[-1]
        return replace(result, errors=result.errors | {name: gaps[widest].reason})
    finished = so_far(complete=True)
    if has_own_null:
        votes.apart.append(finished.grids[name].p_overall)
    else:
        votes.shared.append(values[:, ~np.isnan(values[OBSERVED])])
    warnings = [_once_for_all(test.title, alike) for alike in warned.values()]
    return replace(finished, warnings=(*result.warnings, *_not_swept_warnings(name, settings), *warnings))


def _once_for_all(title: str, alike: list[_CellWarning]) -> Notice:
    first, *others = alike
    elsewhere = f" (and in {len(others)} more of the cells)" if others else ""
    return Notice(cleared(f"{title} test at {first.ranges}{elsewhere}: "), first.warning)


def quick_sweep(findings: Findings, run: Run) -> SweepResult:
    """Of Knox and K alone, unless the whole sweep is at hand."""
    tests = [name for name in chosen_tests(findings.settings.tests) if name in ONE_PASS_TESTS]
    whole: SweepResult | None = findings.get("sweep")
    return whole or sweep_chosen(findings.study, findings.settings.but(tests=tests or ONE_PASS_TESTS), run)


LOGLIK_MARGIN = 4.0
"""Twice the usual 1.92, because the limit of an excess is a step and no smooth parameter."""


def supported_ranges(counts: Floats, expected: Floats) -> Bools:
    """The cells whose likelihood is near the best, for "a raised rate of pairs within δ and τ, and none beyond".

    `counts` has the observed order first, and then the permutations. Pairs are not independent, so each cell's
    Poisson log-likelihood is divided by its dispersion under the null.
    """
    observed = counts[0]
    has_excess = (observed > expected) & (expected > 0)
    ratio = np.divide(observed, expected, out=np.ones(expected.shape), where=has_excess)
    dispersion = (counts[1:].var(axis=0) + 1) / (expected + 1)  # the ones keep it near 1 in a sparse cell
    loglik = np.where(has_excess, xlogy(observed, ratio) - (observed - expected), 0) / dispersion
    return has_excess & (loglik.max() - loglik <= LOGLIK_MARGIN)
