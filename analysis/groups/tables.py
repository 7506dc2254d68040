"""A comparison of groups as tables, for a reader and for a spreadsheet."""

import math
from functools import partial
from typing import TYPE_CHECKING

import pandas as pd

from analysis.errors import Notice
from analysis.groups.contrast import Contrast
from analysis.groups.estimates import difference_of, share_of
from analysis.groups.summary import quoted_names, sentences
from analysis.methods.registry import TESTS, in_sentence
from analysis.nulls.result import LEVEL
from analysis.sheets import ADJUSTED_P, INTERVAL, PAIRS, RANGES, P, Sheet, headed
from analysis.summary import Cell, Part, Ratio, Row, Section, Summary, Table
from analysis.units import show_ranges
from analysis.verdict.summary import TITLES, reach_in_words
from analysis.verdict.tables import pairs_against_chance, rows_of
from analysis.wording import capital, count, p_clause, shorten, show_p, show_ratio_with

if TYPE_CHECKING:
    from analysis.groups.compare import Comparison, Group

_FINDINGS = {"holds": "Holds", "fragile": "Fragile", "none": "No clear excess", "too_few": "Too few"}
_ADJUSTED = (
    "The share is of events that follow an earlier one. Where no excess holds up, only its upper bound is given. "
    "Do not compare the ratios of close pairs to chance: at the same share, a sparser group has the higher one. "
    "The adjusted p allows for the number of groups."
)
_NOT_ADJUSTED = "The single tests' p-values allow for nothing."
_CONTRASTS_NOTE = (
    "Only these figures can show a difference. Each is a group's share less that of the largest group, in "
    "percentage points."
)
_BELOW_ZERO = "A share is estimated below 0 here, so a difference can exceed the bounds above."
_SHARES = {"share": "Share", "share_low": "Share, 95% low", "share_high": "Share, 95% high"}
_REACH = {"reach_km": "Reach (km)", "lag_days": "Lag (days)"}


def _ratio(group: "Group") -> Cell:
    if not group.size or group.finding == "too_few" or not math.isfinite(group.ratio):
        return Cell("–")
    pairs = f"Close pairs: {pairs_against_chance(group.size)}"
    return Cell(show_ratio_with(group.ratio, group.ratio_interval), about=pairs)


def _checks(group: "Group") -> str:
    """What stands beside the finding."""
    if not group.checks:
        return ""
    if group.adjusted_finding == "none":
        return f"{p_clause(group.p_value)} before adjustment"
    voting = {name: check for name, check in group.checks.items() if check.votes and check.holds is not None}
    if group.finding == "holds":
        reach = group.answer and group.answer.reach
        return reach_in_words(reach) if reach else f"passes {count(len(voting), 'check')}"
    failed = [name for name, check in voting.items() if not check.holds] or ["other_times"]
    causes = [group.checks[name].plan.against for name in failed if name != "together" or len(failed) == 1]
    return f"could be {' or '.join(causes)}"


def _tests_of(comparison: "Comparison") -> list[str]:
    return [name for name in TESTS if any(name in group.tests for group in comparison.groups.values())]


def _p_of(group: "Group", test: str) -> str:
    return show_p(group.tests[test].p_value if test in group.tests else None)


def _reading(contrast: Contrast) -> Cell:
    if contrast.differs:
        return Cell("Higher" if contrast.first_is_higher else "Lower", stands_out=True)
    return Cell("No clear difference", "the higher has no excess that holds up" * contrast.is_beyond_chance)


def _contrasts_note(comparison: "Comparison") -> str:
    not_made = [contrast.groups[0] for contrast in comparison.contrasts if contrast.differs is None]
    largest = quoted_names([comparison.contrasts[0].groups[1]])
    too_few = (
        f"There are too few close pairs to set {quoted_names(not_made)} against {largest}."
        if not_made
        else ""
    )
    if not comparison.contrasts_with_intervals:
        return too_few
    shares = (group.side.share for group in comparison.groups.values())
    is_below_zero = any(share and share.value < 0 for share in shares)
    return " ".join(filter(None, [_CONTRASTS_NOTE, _BELOW_ZERO * is_below_zero, too_few]))


def _tests_not_run(comparison: "Comparison") -> list[str]:
    """For each test, the groups that lack it for another reason than too few pairs, and the first one's reason."""
    notes: list[str] = []
    for test in TESTS:
        lacking = {
            name: group.errors[test]
            for name, group in comparison.groups.items()
            if test in group.errors and group.finding != "too_few"
        }
        if lacking:
            first, *_ = lacking.values()
            notes.append(
                Notice(capital(f"{in_sentence(test)} was not run for {quoted_names(list(lacking))}. "), first)
            )
    return notes


def _against(contrast: Contrast) -> str:
    return " against ".join(map(shorten, contrast.groups))


def summarise_comparison(comparison: "Comparison") -> Summary:
    in_full: list[Part] = [
        *(f"{shorten(name)}: {group.summary}" for name, group in comparison.groups.items()),
        _single_tests(comparison),
        _NOT_ADJUSTED,
        *_tests_not_run(comparison),
    ]
    contrasts = [_contrasts(comparison)] if comparison.contrasts_with_intervals else []
    of_groups = "The answer in each group, with p adjusted for their number"
    of_contrasts = "Each group's share less that of the largest group"
    return Summary(
        f"Groups by {comparison.by}, within {show_ranges(comparison.delta_km, comparison.tau_days)}",
        sentences(comparison),
        [
            _groups(comparison),
            _ADJUSTED,
            Section("Each group's answer in full, and its single tests", in_full, is_folded=True),
            Section("Do they differ?", [*contrasts, _contrasts_note(comparison)]),
        ],
        sheets=[
            Sheet("groups", "Groups", of_groups, partial(_groups_sheet, comparison)),
            Sheet("contrasts", "Contrasts", of_contrasts, partial(_contrasts_sheet, comparison)),
        ],
    )


def _groups(comparison: "Comparison") -> Table:
    def row(name: str, group: "Group") -> Row:
        cells: list[str | Cell | Ratio] = [
            shorten(name),
            f"{group.n:,}",
            share_of(group),
            _ratio(group),
            show_p(group.p_adjusted),
            Cell(_FINDINGS[group.adjusted_finding], _checks(group), stands_out=group.p_adjusted <= LEVEL),
        ]
        return Row(cells, name)

    columns = [shorten(comparison.by), "Events", "Share (95%)", "Ratio (95%)", "Adjusted p", "Finding"]
    return Table(columns, [row(name, group) for name, group in comparison.groups.items()], kind="groups")


def _single_tests(comparison: "Comparison") -> Table:
    tests = _tests_of(comparison)
    rows = [
        Row([shorten(name), show_p(group.p_value), *(_p_of(group, test) for test in tests)])
        for name, group in comparison.groups.items()
    ]
    return Table(["Group", "Its answer's p", *(TESTS[test].title for test in tests)], rows)


def _contrasts(comparison: "Comparison") -> Table:
    def row(contrast: Contrast) -> Row:
        p = show_p(contrast.share_p_adjusted)
        return Row([_against(contrast), difference_of(contrast), p, _reading(contrast)])

    columns = ["Groups", "Difference (95%)", "Adjusted p", "Reading"]
    return Table(columns, list(map(row, comparison.contrasts_with_intervals)), kind="contrasts")


def _groups_sheet(comparison: "Comparison") -> pd.DataFrame:
    groups = comparison.groups.values()
    table = comparison.to_frame().reset_index()
    table = table.assign(
        finding=[TITLES[group.adjusted_finding] for group in groups],
        delta_km=comparison.delta_km,
        tau_days=comparison.tau_days,
    )
    tests = {f"p_{name}": f"p, {test.title}" for name, test in TESTS.items() if f"p_{name}" in table}
    checks = {
        f"holds_{row.name}": f"Holds: {row.label}"
        for group in groups
        if group.answer
        for row in rows_of(group.answer)[1:]
    }
    first = {"group": f"Group ({comparison.by})", "n": "Events", "finding": "Finding"}
    figures = _SHARES | _REACH | RANGES | PAIRS | INTERVAL | P | ADJUSTED_P
    return headed(table, first | figures | tests | checks)


def _contrasts_sheet(comparison: "Comparison") -> pd.DataFrame:
    def row(one: Contrast) -> dict[str, object]:
        least, most = one.share_difference_interval or (None, None)
        low, high = one.ratio_interval or (None, None)
        return {
            "Group": one.groups[0],
            "Against": one.groups[1],
            "Difference in share": one.share_difference,
            "95% low": least,
            "95% high": most,
            "p": one.share_p_value,
            "Adjusted p": one.share_p_adjusted,
            "The higher group's excess holds": one.higher_holds,
            "Differs": one.differs,
            "Ratio of ratios": one.ratio,
            "Ratio of ratios, 95% low": low,
            "Ratio of ratios, 95% high": high,
        }

    return pd.DataFrame(map(row, comparison.contrasts))
