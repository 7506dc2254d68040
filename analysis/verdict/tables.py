"""The answer and its checks as a table, for a reader and for a spreadsheet."""

from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import pandas as pd

from analysis.errors import ClosePairsError
from analysis.methods.registry import in_sentence
from analysis.nulls.result import LEVEL
from analysis.sheets import INTERVAL, PAIRS, RANGES, P, Sheet, headed
from analysis.summary import Cell, Ratio, Row, Summary, Table
from analysis.units import show_distance, show_duration, show_ranges
from analysis.verdict.size import Size
from analysis.verdict.summary import reach_in_words, sentences
from analysis.wording import and_list, capital, show_number, show_p, show_ratio_with

if TYPE_CHECKING:
    from analysis.verdict.answer import Answer

_TOGETHER = "Two checks at once"
_WITHHELD = "size withheld, since it would tell a count of a few pairs"


class CheckRow(NamedTuple):
    """One line of the forest plot."""

    name: str
    label: str
    size: Size | None
    p_value: float
    outcome: str
    """"holds" or "fails" for a check with a vote, and otherwise what stands in their place."""


def rows_of(answer: "Answer") -> list[CheckRow]:
    size, note = (None, _WITHHELD) if answer.size.is_hidden else (answer.size, "")
    rows = [CheckRow("all", "All close pairs", size, answer.p_value, note)]
    for name, check in answer.checks.items():
        outcome = "no vote" if not check.votes else "holds" if check.holds else "fails"
        if check.holds is None:
            outcome = f"not made: {check.reason}"
        elif check.size is None:
            outcome += f"; {_WITHHELD}"
        rows.append(
            CheckRow(
                name,
                _TOGETHER if name == "together" else capital(check.label),
                check.size,
                check.p_value,
                outcome,
            )
        )
    return rows


def how_found(answer: "Answer") -> str:
    tests = and_list([in_sentence(name) for name in answer.tests])
    text = f"p allows for {tests}"
    if answer.searched:
        deltas, taus = answer.ranges
        text += f", and for a search of {len(deltas)} × {len(taus)} ranges up to {show_ranges(deltas[-1], taus[-1])}"
    text += f" ({answer.permutations:,} permutations)."
    if answer.checks:
        but = ", but for that where events are sparse" * ("sparse_places" in answer.checks)
        text += f" Each check repeats both{' and the search' * answer.searched}{but}."
    if any(
        check.votes and check.holds and check.size.interval[0] <= 1
        for check in answer.checks.values()
        if check.size
    ):
        text += " One can hold while its interval includes 1, as when a few bursts make the excess."
    low, high = answer.p_interval
    if answer.checks and low < LEVEL < high:
        text += " With more permutations, p could fall on either side of 0.05."
    return text


def _ranges(size: Size) -> str:
    distance = show_distance(size.delta_km) if size.delta_km else "same place"
    return f"{distance}, {show_duration(size.tau_days) if size.tau_days else 'same time'}"


def ratio_of(size: Size) -> str:
    return show_ratio_with(size.ratio, size.interval) if size.expected else "no pairs"


def pairs_against_chance(size: Size) -> str:
    return f"{size.observed:,} against {show_number(size.expected)} by chance"


def summarise_answer(answer: "Answer") -> Summary:
    about = "The size of the excess, and the same under each check"
    of_share = "The share of events that follow another, with the reach and the lag"
    return Summary(
        "The answer",
        [answer.title, *sentences(answer)],
        [*([] if answer.finding == "too_few" else [_checks(answer)]), how_found(answer)],
        sheets=[
            Sheet("answer", "Answer", about, partial(_sheet, answer)),
            Sheet("how-much", "How much", of_share, partial(_share_sheet, answer)),
        ],
        finding=answer.finding,
    )


def _checks(answer: "Answer") -> Table:
    def shown(row: CheckRow) -> Row:
        size = row.size
        if size is None:
            return Row([row.label, capital(row.outcome)], row.name)
        cells: list[str | Cell | Ratio] = [
            Cell(row.label, _ranges(size) if answer.searched else ""),
            Ratio(ratio_of(size), size.ratio, size.interval, pairs_against_chance(size)),
            show_p(row.p_value),
            {"holds": "✓ ", "fails": "✗ "}.get(row.outcome, "") + row.outcome,
        ]
        return Row(cells[: len(columns)], row.name, row.outcome.replace(" ", "-"))

    columns = (
        ["Can it be trusted?", "Ratio (95%)", "p", "Check"]
        if answer.checks
        else ["The size", "Ratio (95%)", "p"]
    )
    return Table(columns, list(map(shown, rows_of(answer))), kind="checks")


def _sheet(answer: "Answer") -> pd.DataFrame:
    rows = rows_of(answer)
    table = answer.to_frame().assign(
        label=[row.label for row in rows], outcome=[capital(row.outcome) or answer.title for row in rows]
    )
    figures = RANGES | PAIRS | INTERVAL | P
    return headed(table, {"label": "Check", **figures, "outcome": "Outcome"})


def _share_sheet(answer: "Answer") -> pd.DataFrame:
    if answer.share_interval is None:
        raise ClosePairsError("Too few events have a near one at other times for a share to be told.")
    reach = answer.reach
    columns = [*RANGES.values(), "Share", *INTERVAL.values(), "Reach (km)", "Lag (days)"]
    figures = [
        answer.delta_km,
        answer.tau_days,
        answer.share,
        *answer.share_interval,
        answer.reach_km,
        answer.lag_days,
    ]
    in_words = capital(reach_in_words(reach)) if reach else ""
    return pd.DataFrame([figures], columns=columns, dtype=float).assign(Finding=answer.title, Note=in_words)
