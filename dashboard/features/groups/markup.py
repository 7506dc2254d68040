"""A comparison of groups as the page, the report and the command line show it."""

import math

import pandas as pd
from markupsafe import Markup

from analysis.errors import Notice
from analysis.groups.compare import Comparison, Group
from analysis.groups.contrast import Contrast
from analysis.groups.summary import quoted_names, sentences
from analysis.methods.registry import TESTS
from analysis.nulls.result import LEVEL
from analysis.verdict.summary import show_ratio_with
from analysis.wording import capital, count, p_clause, shorten, show_p
from dashboard.features.answer.markup import pairs_against_chance
from dashboard.text import markup
from dashboard.text.forest import RatioAxis, forest_table
from dashboard.text.markup import tag
from dashboard.text.readings import in_sentence
from dashboard.text.remedies import for_page

_FINDINGS = {"holds": "Holds", "fragile": "Fragile", "none": "No clear excess", "too_few": "Too few"}
_ADJUSTED = (
    "Each group is answered by itself, at the same ranges. The adjusted p allows for the number of groups."
)
_NOT_ADJUSTED = "The single tests' p-values allow for nothing."
GROUPS_NOTE = f"{_ADJUSTED} {_NOT_ADJUSTED}"
_CONTRASTS_NOTE = (
    "Only these figures can show a difference. Each is a group's ratio over that of the largest group."
)


def _ratio(ratio: float, interval: tuple[float, float] | None) -> str:
    return show_ratio_with(ratio, interval) if interval and math.isfinite(ratio) else "–"


def _interval(group: Group) -> tuple[float, float] | None:
    """The size of a group with too few pairs says nothing, and would squeeze all the others in a plot."""
    return None if group.finding == "too_few" else group.ratio_interval


def _checks(group: Group) -> str:
    """What stands beside the finding."""
    if not group.checks:
        return ""
    if group.adjusted_finding == "none":
        return f"{p_clause(group.p_value)} before adjustment"
    voting = {name: check for name, check in group.checks.items() if check.votes and check.holds is not None}
    if group.finding == "holds":
        return f"passes {count(len(voting), 'check')}"
    failed = [name for name, check in voting.items() if not check.holds] or ["other_times"]
    causes = [group.checks[name].plan.against for name in failed if name != "together" or len(failed) == 1]
    return f"could be {' or '.join(causes)}"


def _tests_of(comparison: Comparison) -> list[str]:
    return [name for name in TESTS if any(name in group.tests for group in comparison.groups.values())]


def _p_of(group: Group, test: str) -> str:
    return show_p(group.tests[test].p_value if test in group.tests else None)


def _reading(contrast: Contrast) -> str:
    return "No clear difference" if not contrast.differs else "Higher" if contrast.ratio > 1 else "Lower"


def contrasts_note(comparison: Comparison) -> str:
    not_made = [contrast.groups[0] for contrast in comparison.contrasts if not contrast.ratio_interval]
    largest = quoted_names([comparison.contrasts[0].groups[1]])
    too_few = (
        f"There are too few close pairs to set {quoted_names(not_made)} against {largest}."
        if not_made
        else ""
    )
    return f"{_CONTRASTS_NOTE} {too_few}".strip() if comparison.contrasts_with_intervals else too_few


def tests_not_run(comparison: Comparison) -> list[str]:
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


def groups_text(comparison: Comparison) -> pd.DataFrame:
    rows = (
        {
            "Group": shorten(name),
            "Events": f"{group.n:,}",
            "Ratio (95%)": _ratio(group.ratio, _interval(group)),
            "p": show_p(group.p_value),
            "Adjusted": show_p(group.p_adjusted),
            **{TESTS[test].title: _p_of(group, test) for test in _tests_of(comparison)},
            "Finding": ": ".join(filter(None, [_FINDINGS[group.adjusted_finding], _checks(group)])),
        }
        for name, group in comparison.groups.items()
    )
    return pd.DataFrame(rows)


def contrasts_text(comparison: Comparison) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "Groups": _against(contrast),
            "Ratio of ratios (95%)": _ratio(contrast.ratio, contrast.ratio_interval),
            "Adjusted p": show_p(contrast.p_adjusted),
            "Reading": _reading(contrast),
        }
        for contrast in comparison.contrasts_with_intervals
    )


def comparison_words(comparison: Comparison) -> Markup:
    return markup.headed(sentences(comparison))


def comparison_tables(comparison: Comparison) -> Markup:
    own_words = (
        tag("p", tag("b", shorten(name), ". "), markup.unbroken(group.summary))
        for name, group in comparison.groups.items()
    )
    tests = groups_text(comparison)[["Group", *(TESTS[test].title for test in _tests_of(comparison))]]
    in_full = [
        *own_words,
        markup.table(tests),
        *map(markup.note, [_NOT_ADJUSTED, *map(for_page, tests_not_run(comparison))]),
    ]
    return markup.joined(
        [
            _groups_forest(comparison),
            markup.note(_ADJUSTED),
            tag("details", tag("summary", "Each group's answer in full, and its single tests"), *in_full),
            tag("h3", "Do they differ?", class_="spaced"),
            _contrasts_forest(comparison) if comparison.contrasts_with_intervals else "",
            markup.note(contrasts_note(comparison)),
        ]
    )


def _heads(*titles: str) -> list[Markup]:
    return [tag("th", title, scope="col") for title in titles]


def _number(text: str, column: str) -> Markup:
    return tag("td", text, class_="number", **markup.named(column))


def _groups_forest(comparison: Comparison) -> Markup:
    groups = comparison.groups
    axis = RatioAxis.around(filter(None, map(_interval, groups.values())))
    head = [
        *_heads(shorten(comparison.by), "Events"),
        axis.head(least_gap=25),
        *_heads("Ratio (95%)", "Adjusted p"),
        tag("th", "Finding", scope="col", class_="text"),
    ]

    def row(name: str, group: Group) -> Markup:
        finding = (
            tag("b", _FINDINGS[group.adjusted_finding])
            if group.p_adjusted <= LEVEL
            else _FINDINGS[group.adjusted_finding]
        )
        return tag(
            "tr",
            tag("th", shorten(name), scope="row"),
            _number(f"{group.n:,}", "Events"),
            axis.cell(group.ratio, _interval(group), pairs_against_chance(group.size) if group.size else ""),
            _number(_ratio(group.ratio, _interval(group)), "Ratio"),
            _number(show_p(group.p_adjusted), "Adjusted p"),
            tag("td", finding, " ", tag("span", _checks(group), class_="muted"), class_="text"),
            **{"data-group": name},
        )

    return forest_table(head, (row(name, group) for name, group in groups.items()), "groups flows")


def _contrasts_forest(comparison: Comparison) -> Markup:
    contrasts = comparison.contrasts_with_intervals
    axis = RatioAxis.around(one.ratio_interval for one in contrasts if one.ratio_interval)
    head = [
        *_heads("Groups"),
        axis.head(),
        *_heads("Ratio of ratios (95%)", "Adjusted p"),
        tag("th", "Reading", scope="col", class_="text"),
    ]
    rows = (
        tag(
            "tr",
            tag("th", _against(contrast), scope="row"),
            axis.cell(contrast.ratio, contrast.ratio_interval),
            _number(_ratio(contrast.ratio, contrast.ratio_interval), "Ratio of ratios"),
            _number(show_p(contrast.p_adjusted), "Adjusted p"),
            tag("td", _reading(contrast), class_="text found" if contrast.differs else "text"),
        )
        for contrast in contrasts
    )
    return forest_table(head, rows, "contrasts flows")
