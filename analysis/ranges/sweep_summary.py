"""The sweep in words and tables."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable
from functools import partial
from itertools import groupby
from typing import TYPE_CHECKING

import pandas as pd

from analysis.arrays import Bools
from analysis.errors import ClosePairsError, Notice
from analysis.methods.registry import TESTS, in_sentence
from analysis.nulls.result import LEVEL, NOT_ABSENCE, NOT_PROOF
from analysis.nulls.scope import grid_in_words, on_scope
from analysis.sheets import ADJUSTED_P, PAIRS, RANGES, P, Sheet, headed, notices, require_rows
from analysis.summary import Part, Summary, Table
from analysis.units import show_distance, show_duration
from analysis.wording import and_list, p_clause, show_number, show_p

if TYPE_CHECKING:
    from analysis.ranges.sweep_result import GridResult, SweepResult


def _sweep_answer(result: "SweepResult") -> tuple[str, str]:
    grids = {name: grid for name, grid in result.grids.items() if not math.isnan(grid.p_overall)}
    if not grids:
        return "No cell of this grid has a result.", "Try larger ranges."
    p = f"{p_clause(result.p_value)}, allowing for all the ranges{' and tests' if len(grids) > 1 else ''}"
    each = and_list([f"{in_sentence(name)} {p_clause(grid.p_overall)}" for name, grid in grids.items()])
    by_test = [f"Test by test: {each}."] if len(grids) > 1 else []
    if result.p_value > LEVEL:
        if cells := sum(int((grid.p_value <= LEVEL).sum()) for grid in grids.values()):
            by_test.append(
                f"Raw p ≤ 0.05 in {cells} of the cells is no more than a search can turn up by chance."
            )
        return f"No excess of close pairs survives the search ({p}).", " ".join([*by_test, NOT_ABSENCE])
    detail = " ".join([*_support(result), *by_test, NOT_PROOF])
    return f"An excess of close pairs survives the search ({p}).", detail


def _sentences(result: "SweepResult") -> list[str]:
    """Whether an excess survives, headed by how far and how long, where the grid can tell."""
    sentence, detail = _sweep_answer(result)
    if not result.supported_ranges:
        return [sentence, detail]
    deltas, taus = zip(*result.supported_ranges, strict=True)
    how_far, how_long = (
        " to ".join(dict.fromkeys([show(min(values)), show(max(values))]))
        for values, show in ((deltas, show_distance), (taus, show_duration))
    )
    beyond = max(deltas) == result.deltas_km[-1] or max(taus) == result.taus_days[-1]
    edge = ["It may reach beyond this grid."] if beyond else []
    return [f"The excess fits a reach of {how_far}, for {how_long}.", sentence, *edge, NOT_PROOF]


def _support(result: "SweepResult") -> list[str]:
    """The supported ranges, with each run of δ that has the same τ said once."""
    taus_of = defaultdict[float, list[float]](list)
    for delta, tau in result.supported_ranges:
        taus_of[delta].append(tau)
    if not taus_of:
        return []

    def any_of(values: Iterable[float], show: Callable[[float], str]) -> str:
        return " or ".join(map(show, values))

    parts = [
        f"{any_of(deltas, show_distance)} with {any_of(taus, show_duration)}"
        for taus, deltas in groupby(taus_of, key=taus_of.__getitem__)
    ]
    if len(result.supported_ranges) == 1:
        return [f"Of these ranges, {parts[0]} describes it clearly best."]
    return [f"The data cannot choose among these ranges for it: {'; '.join(parts)}."]


def _grid_table(result: "SweepResult", name: str) -> Table:
    """Each cell's effect, raw p and adjusted p."""
    grid = result.grids[name]
    stars = survives(grid)

    def cell(at: tuple[int, int]) -> str:
        if gap := grid.gaps.get(at):
            return gap.label
        star = "*" if stars[at] else " "
        effect = f"{grid.effect[at]:.2f}" if grid.is_ratio else show_number(grid.effect[at])
        return f"{effect} ({show_p(grid.p_value[at])}, {show_p(grid.p_adjusted[at])}){star}"

    rows = range(len(grid.deltas_km))
    columns = {show_duration(tau): [cell((row, at)) for row in rows] for at, tau in enumerate(grid.taus_days)}
    caption = f"{TESTS[name].title}. {TESTS[name].effect_label} (raw p, adjusted p); * survives adjustment"
    return Table.of(pd.DataFrame({"δ \\ τ": list(map(show_distance, grid.deltas_km))} | columns), caption)


def survives(result: "GridResult") -> Bools:
    """The cells whose p passes after adjustment for the whole grid."""
    return result.p_adjusted <= LEVEL


def summarise_sweep(result: "SweepResult") -> Summary:
    listing: list[Part] = (
        [_sweep_answer(result)[1].removesuffix(NOT_PROOF)] if result.supported_ranges else []
    )
    for name, grid in result.grids.items():
        reasons = dict.fromkeys(gap.reason for gap in grid.gaps.values() if not gap.no_close_pairs)
        listing += [_grid_table(result, name), *(Notice("No result: ", reason) for reason in reasons)]
    about = "The tests at each distance and time, with p adjusted for the grid"
    return Summary(
        f"Sweep of {result.n:,} events over {len(result.deltas_km)} × {len(result.taus_days)} ranges",
        [*_sentences(result), *on_scope(result.scope)],
        [Notice(f"{TESTS[name].title}: not run. ", why) for name, why in result.errors.items()],
        listing,
        [
            Sheet("sweep", "Ranges", about, partial(_sweep_sheet, result)),
            Sheet(
                "k-function", "K-function", "K and its excess D over the same grid", partial(_k_sheet, result)
            ),
        ],
    )


def _sweep_sheet(sweep: "SweepResult") -> pd.DataFrame:
    table = require_rows(sweep.to_frame(), Notice(*(why + " " for why in sweep.errors.values())))
    is_knox = table["test"] == "knox"
    is_ratio = table["test"].map(lambda name: sweep.grids[name].is_ratio).astype(bool)
    supported = pd.Series(
        [cell in sweep.supported_ranges for cell in zip(table["delta_km"], table["tau_days"], strict=True)]
    )
    table = table.assign(
        test=[TESTS[name].title for name in table["test"]],
        ratio=table["effect"].where(is_knox),
        excess=table["effect"].mask(is_ratio),
        supported=supported.astype(object).where(is_knox),
    )
    not_run = pd.DataFrame({"test": TESTS[name].title} for name in sweep.errors)
    notes = notices([*(cell["note"] for cell in sweep.cells()), *sweep.errors.values()])
    table = pd.concat([table, not_run], ignore_index=True).assign(note=notes)
    figures = {
        "statistic": "Observed statistic",
        "ratio": PAIRS["ratio"],
        "excess": "Statistic less its null mean",
    }
    last = {"supported": "Supported range", "note": "Note"}
    return headed(table, {"test": "Test"} | RANGES | figures | P | ADJUSTED_P | last)


def _k_sheet(sweep: "SweepResult") -> pd.DataFrame:
    surface = sweep.surface
    if surface is None:
        raise ClosePairsError("The K-function was not run.")
    grid = pd.MultiIndex.from_product([surface.deltas_km, surface.taus_days], names=list(RANGES.values()))
    values = {
        "K": surface.k,
        "K by chance": surface.expected,
        "D": surface.d,
        "Standard error of D": surface.d_se,
    }
    return pd.DataFrame(
        {f"{name} (km² × days)": one.ravel() for name, one in values.items()}, grid
    ).reset_index()


def sweep_in_methods(sweep: "SweepResult", *_: object) -> list[str]:
    if not sweep.grids:
        return []
    return [
        f"We also ran {and_list(list(map(in_sentence, sweep.grids)))} over "
        f"{grid_in_words(sweep.deltas_km, sweep.taus_days)}, with the same permutations in every cell, and adjusted by "
        "the distribution of the smallest p (Westfall and Young 1993): within each test for its cells, and over all "
        "tests for the grid as a whole."
    ]
