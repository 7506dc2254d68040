"""The near-repeat table in words and tables."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from analysis.arrays import Floats
from analysis.nulls.scope import on_scope
from analysis.ranges.sweep_summary import STAR_RULE, STARS_IN_METHODS
from analysis.sheets import ADJUSTED_P, PAIRS, P, Sheet, headed
from analysis.summary import Cell, Row, Summary, Table
from analysis.units import show_distance, show_duration
from analysis.wording import count, p_clause, show_number, show_p, show_ratio

if TYPE_CHECKING:
    from analysis.ranges.bands import BandsResult

STAR_KEY = f"★ marks an excess of a band's own that allows for the number of bands, and {STAR_RULE}."
_BANDS_KEY = f"Each cell gives the ratio of observed to expected pairs: 1 is chance. {STAR_KEY}"


def bands_answer(result: "BandsResult") -> str:
    starred = int(result.starred.sum())
    shown = " that is shown" if np.isnan(result.counts).any() else ""
    refused = int(result.refused.sum())
    if refused and not starred:
        return f"{count(refused, 'band')} {'has' if refused == 1 else 'have'} a small p, but {result.why_no_star}."
    if not starred:
        return f"Allowing for the number of bands, none{shown} has an excess of its own that chance cannot explain."
    strongest = np.unravel_index(
        np.where(result.starred, result.ratios, -np.inf).argmax(), result.starred.shape
    )
    row, column = map(int, strongest)
    where = _band(result.deltas_km, row, show_distance, "at the same place")
    same_time = "on the same day" if result.lag_labels[0] == "Same day" else "at the same time"
    when = _band(result.taus_days, column, show_duration, same_time)
    others = (
        f"No other band{shown} has"
        if starred == 1
        else f"{count(starred - 1, 'other band')} also {'has' if starred == 2 else 'have'}"
    )
    return (
        f"Pairs of events {where} and {when} are "
        f"{show_ratio(result.ratios[strongest])} times as common as chance would make them "
        f"({count(int(result.counts[strongest]), 'pair')} against {show_number(result.expected[strongest])}). "
        f"{others} an excess that passes the checks."
        + f" In {refused} more the p is small, but the checks are not passed."
        * bool(refused)
    )


def _band(edges: Floats, at: int, show: Callable[[float], str], same: str) -> str:
    if not edges[at]:
        return same
    if not at:
        return f"up to {show(edges[at])} apart"
    if not edges[at - 1]:
        return f"up to {show(edges[at])} apart (but not {same})"
    return f"{show(edges[at - 1])} to {show(edges[at])} apart"


def summarise_bands(result: "BandsResult") -> Summary:
    ratios = result.ratios

    def ratio(at: tuple[int, int]) -> Cell:
        if np.isnan(ratios[at]):
            return Cell(result.gap_label(at))
        facts = f"{show_number(result.expected[at])} expected, adjusted {p_clause(result.p_adjusted[at])}"
        facts += ", but it does not pass the checks" * bool(result.refused[at])
        is_starred = bool(result.starred[at])
        text = f"{'★ ' if is_starred else ''}{ratios[at]:.2f}"
        return Cell(text, count(int(result.counts[at]), "pair"), facts, is_starred)

    def table(corner: str, cell: Callable[[tuple[int, int]], str | Cell]) -> Table:
        rows = [
            Row([label, *(cell((row, column)) for column in range(len(result.lag_labels)))])
            for row, label in enumerate(result.distance_labels)
        ]
        return Table([corner, *result.lag_labels], rows, kind="bands")

    by_streets = " Distances are Manhattan: along a street grid." * (result.metric == "manhattan")
    about = "Pairs in bands of distance and of time"
    return Summary(
        f"Near repeats among {result.n:,} events",
        [bands_answer(result), *on_scope(result.scope)],
        [table("Distance, and time apart", ratio), _BANDS_KEY + by_streets],
        [
            table("Raw p", lambda at: show_p(result.p_values[at])),
            table("Adjusted p", lambda at: show_p(result.p_adjusted[at])),
        ],
        [Sheet("near-repeat", "Near repeats", about, partial(_bands_sheet, result))],
    )


def _bands_sheet(result: "BandsResult") -> pd.DataFrame:
    table = result.to_frame().rename(columns={"pairs": "observed"})
    bands = {"distance": "Distance apart", "lag": "Time apart"}
    figures = PAIRS | {"observed": "Pairs"} | P | ADJUSTED_P
    return headed(table, bands | figures | {"starred": "Stands out"})


def bands_in_methods(bands: "BandsResult", *_: object) -> list[str]:
    return [
        f"The near-repeat table set observed against expected pairs in bands of {bands.metric.title()} "
        f"distance and of time, with p adjusted over all the bands in {bands.permutations:,} permutations.",
        *[STARS_IN_METHODS.replace("A cell", "A band")] * bool(bands.starred.any()),
    ]
