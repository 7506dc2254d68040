"""The sweep in words and tables."""

import math
from functools import partial
from typing import TYPE_CHECKING

import pandas as pd

from analysis.errors import ClosePairsError, Notice
from analysis.methods.registry import TESTS, in_sentence
from analysis.nulls.result import LEVEL, NOT_ABSENCE
from analysis.nulls.scope import grid_in_words, on_scope
from analysis.ranges.reach_summary import LIMITS, how_far
from analysis.sheets import ADJUSTED_P, PAIRS, RANGES, P, Sheet, headed, notices, require_rows
from analysis.summary import Part, Summary, Table
from analysis.units import show_distance, show_duration
from analysis.wording import and_list, p_clause, show_number, show_p

if TYPE_CHECKING:
    from analysis.ranges.sweep_result import SweepResult


STARS_IN_METHODS = (
    "A cell was starred only if Knox's count there also had an adjusted p ≤ 0.05 with each incident counted once, a "
    "least lag, and times permuted within periods, and did not rest on ten events or fewer."
)
STAR_RULE = "passes the checks for doubled records, drift and a handful of events"


def grid_in_sentences(result: "SweepResult") -> list[str]:
    """Whether an excess survives the search and the checks."""
    grids = {name: grid for name, grid in result.grids.items() if not math.isnan(grid.p_overall)}
    if not grids:
        return ["No cell of this grid has a result.", "Try larger ranges."]
    p = f"{p_clause(result.p_value)}, allowing for all the ranges{' and tests' if len(grids) > 1 else ''}"
    each = and_list([f"{in_sentence(name)} {p_clause(grid.p_overall)}" for name, grid in grids.items()])
    by_test = [f"Test by test: {each}."] if len(grids) > 1 else []
    if result.p_value > LEVEL:
        if cells := sum(int((grid.p_value <= LEVEL).sum()) for grid in grids.values()):
            by_test.append(
                f"Raw p ≤ 0.05 in {cells} of the cells is no more than a search can turn up by chance."
            )
        return [f"On this grid, no excess of close pairs survives the search ({p}).", *by_test, NOT_ABSENCE]
    if not result.has_star:
        return [f"Some cells of this grid have a small p ({p}), but {result.why_no_star}.", *by_test]
    elsewhere = "At other ranges, an" if result.answer and not result.answer.holds else "An"
    is_refused = any(((grid.p_adjusted <= LEVEL) & ~grid.starred).any() for grid in grids.values())
    refused = ["Where a cell has a small p and no star, it does not pass them by itself."] * is_refused
    return [
        f"{elsewhere} excess of close pairs survives the search ({p}) and the checks.",
        *refused,
        *by_test,
    ]


def _grid_table(result: "SweepResult", name: str) -> Table:
    """Each cell's effect, raw p and adjusted p."""
    grid = result.grids[name]

    def cell(at: tuple[int, int]) -> str:
        if gap := grid.gaps.get(at):
            return gap.label
        star = "*" if grid.starred[at] else " "
        effect = f"{grid.effect[at]:.2f}" if grid.is_ratio else show_number(grid.effect[at])
        return f"{effect} ({show_p(grid.p_value[at])}, {show_p(grid.p_adjusted[at])}){star}"

    rows = range(len(grid.deltas_km))
    columns = {show_duration(tau): [cell((row, at)) for row in rows] for at, tau in enumerate(grid.taus_days)}
    caption = f"{TESTS[name].title}. {TESTS[name].effect_label} (raw p, adjusted p); * passes the checks"
    return Table.of(pd.DataFrame({"δ \\ τ": list(map(show_distance, grid.deltas_km))} | columns), caption)


def summarise_sweep(result: "SweepResult") -> Summary:
    listing: list[Part] = []
    for name, grid in result.grids.items():
        reasons = dict.fromkeys(gap.reason for gap in grid.gaps.values() if not gap.no_close_pairs)
        listing += [_grid_table(result, name), *(Notice("No result: ", reason) for reason in reasons)]
    about = "The tests at each distance and time, with p adjusted for the grid"
    return Summary(
        f"Sweep of {result.n:,} events over {len(result.deltas_km)} × {len(result.taus_days)} ranges",
        [how_far(result.answer), *grid_in_sentences(result), *on_scope(result.scope)],
        [Notice(f"{TESTS[name].title}: not run. ", why) for name, why in result.errors.items()],
        listing,
        [
            Sheet("sweep", "Ranges", about, partial(_sweep_sheet, result)),
            Sheet(
                "k-function", "K-function", "K and its excess D over the same grid", partial(_k_sheet, result)
            ),
        ],
        caution=LIMITS if result.reach else "",
    )


def _sweep_sheet(sweep: "SweepResult") -> pd.DataFrame:
    table = require_rows(sweep.to_frame(), Notice(*(why + " " for why in sweep.errors.values())))
    is_knox = table["test"] == "knox"
    is_ratio = table["test"].map(lambda name: sweep.grids[name].is_ratio).astype(bool)
    table = table.assign(
        test=[TESTS[name].title for name in table["test"]],
        ratio=table["effect"].where(is_knox),
        excess=table["effect"].mask(is_ratio),
        starred=table["starred"].astype(object),
    )
    not_run = pd.DataFrame({"test": TESTS[name].title} for name in sweep.errors)
    notes = notices([*(cell["note"] for cell in sweep.cells()), *sweep.errors.values()])
    table = pd.concat([table, not_run], ignore_index=True).assign(note=notes)
    figures = {
        "statistic": "Observed statistic",
        "ratio": PAIRS["ratio"],
        "excess": "Statistic less its null mean",
    }
    last = {"starred": "Stands out", "note": "Note"}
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
        "tests for the grid as a whole.",
        *[STARS_IN_METHODS] * sweep.has_star,
    ]
