"""The answer in words. They never say that spread is proven, or that there is none."""

from typing import TYPE_CHECKING

from analysis.nulls.result import FEWEST_PERMUTATIONS, LEVEL
from analysis.nulls.scope import closeness
from analysis.verdict.checks import Check
from analysis.verdict.size import Size
from analysis.wording import and_list, capital, count, p_clause, show_interval, show_number, show_ratio

if TYPE_CHECKING:
    from analysis.verdict.answer import Answer

TITLES = {
    "holds": "An excess of close pairs that holds up",
    "fragile": "An excess of close pairs, but a fragile one",
    "none": "No clear excess of close pairs",
    "too_few": "Too few pairs to tell",
}


def sentences(answer: "Answer") -> list[str]:
    """The first gives the size. The others say how far to believe it."""
    write = {"holds": _holds, "fragile": _fragile, "none": _none, "too_few": _too_few}[answer.finding]
    return write(answer)


def _closeness(size: Size, same_time: str) -> str:
    return closeness(size.delta_km, size.tau_days, same_time)


def _pairs(size: Size) -> str:
    return f"{count(int(size.observed), 'pair')} against {show_number(size.expected)}"


def size_in_words(size: Size, scope: str, same_time: str, p_value: float | None = None) -> str:
    """Without its full stop."""
    opening = f"{scope}, " if scope else ""
    p = "" if p_value is None else f"; {p_clause(p_value)}"
    return capital(
        f"{opening}pairs of events {_closeness(size, same_time)} are {show_ratio(size.ratio)} times as common as "
        f"chance would make them (95% interval {show_interval(size.interval)}; {_pairs(size)}{p})"
    )


def _size(answer: "Answer") -> str:
    return size_in_words(answer.size, answer.scope, answer.same_time, answer.p_value)


def _excess(answer: "Answer") -> str:
    text = _size(answer)
    if answer.searched:
        text += ", which is on the high side because a search picked these ranges"
    low, high = answer.ratio_interval
    if high < 1:
        text += "; p is small all the same, as when shorter ranges hold an excess"
    elif low <= 1:
        text += "; the interval includes 1 although p is small, as when a few bursts or shorter ranges hold the excess"
    return f"{text}."


def _mostly_same_time(answer: "Answer") -> str:
    """The start of a sentence, if the excess passes the check for doubled records and yet owes most to such pairs."""
    size = answer.size
    apart = answer.at_other_times
    check = answer.checks["other_times"]
    excess = size.observed - size.expected
    if not (apart and check.holds and excess > 0 and apart.observed - apart.expected < excess / 2):
        return ""
    share = "Most" if apart.observed else "All"
    return f"{share} of that excess is {check.label.removeprefix('without ')}, which may be one incident"


def _voting(answer: "Answer", holds: bool | None) -> list[Check]:
    """The single checks with this outcome."""
    checks = answer.checks
    return [
        check for name, check in checks.items() if check.votes and check.holds is holds and name != "together"
    ]


def _holds(answer: "Answer") -> list[str]:
    mostly = _mostly_same_time(answer)
    against = [check.plan.against for check in _voting(answer, True)]
    checks = f"the {'checks' if len(against) > 1 else 'check'} for {and_list(against)}"
    text = f"{f'{mostly}, but a smaller one' if mostly else 'The excess'} passes {checks}"
    passed = [check.size for check in answer.checks.values() if check.votes and check.holds]
    if all(passed):  # or the strictest might be one whose size is hidden
        smallest = min(filter(None, passed), key=lambda one: one.ratio)
        ranges = f" {_closeness(smallest, answer.same_time)}" if answer.searched else ""
        text += f" ({show_ratio(smallest.ratio)} times{ranges} under the strictest)"
    for check in _voting(answer, None):
        text += f"; {check.plan.against} could not be checked for, since {check.reason}"

    meaning = "That fits one event leading to another close by"
    if not answer.checks["other_places"].holds:
        meaning = (
            "It is clear only for repeats at the same place, and fits one event leading to another there"
        )
    return [_excess(answer), f"{text}.", f"{meaning}, but a short-lived local cause would look the same."]


def _fragile(answer: "Answer") -> list[str]:
    other_times = answer.checks["other_times"]
    if other_times.holds is None:
        return [
            _excess(answer),
            f"But {other_times.reason}, so it cannot be told from {other_times.plan.cause}.",
            "Next, choose a larger τ, so that this can be checked.",
        ]
    failed = _voting(answer, False) or [answer.checks["together"]]
    failed.sort(key=lambda check: -check.p_value)
    results = " or ".join(f"{check.label} ({_figures(check, answer)})" for check in failed)
    causes = ", or from ".join(check.plan.cause for check in failed)
    mostly = _mostly_same_time(answer)
    opening = f"{mostly}, and a smaller one at other times" if mostly else "But the excess"
    first_step = "keep one row for each incident, then " if mostly else ""
    return [
        _excess(answer),
        f"{opening} is no longer clear {results}, so it cannot be told from {causes}.",
        f"Next, {first_step}{failed[0].plan.next_step}.",
    ]


def _figures(check: Check, answer: "Answer") -> str:
    """In a search, a check's counts belong to ranges of its own."""
    p = p_clause(check.p_value)
    return p if answer.searched or check.size is None else f"{_pairs(check.size)}, {p}"


def _none(answer: "Answer") -> list[str]:
    lowest, highest = answer.ratio_interval
    first = f"{_size(answer)}, which is no clear excess"
    if answer.searched:
        first += ": a search picked these ranges, so the ratio is on the high side"
    elif lowest > 1:
        first += " once all the tests are allowed for"
    times = f"{show_ratio(highest)} times as many close pairs as chance gives"
    second = f"The data still allow up to {times}, and there may be an effect at other ranges."
    if highest < 1:
        second = (
            f"The data allow at most {times}; such a shortfall arises when repeat events were removed, and can "
            "hide an effect."
        )
    low, _ = answer.p_interval
    borderline = ["With more permutations, p could fall on either side of 0.05."] if low < LEVEL else []
    return [f"{first}.", second, *borderline]


def _too_few(answer: "Answer") -> list[str]:
    if answer.permutations < FEWEST_PERMUTATIONS:
        return [
            f"With {count(answer.permutations, 'permutation')}, no count of close pairs could reach p ≤ 0.05.",
            "Use at least 199.",
        ]
    scope = f"{answer.scope}, " if answer.scope else ""
    if answer.size.is_hidden:
        return [
            capital(
                f"{scope}so few pairs of events lie {_closeness(answer.size, answer.same_time)} that "
                "aggregate-only mode withholds their number, and p with it."
            ),
            "That says nothing for or against spread: try wider ranges or more events.",
        ]
    wider = "other ranges, wider strata" if answer.settings.within else "other ranges"
    return [
        capital(
            f"{scope}no count of pairs {_closeness(answer.size, answer.same_time)} could have stood out from chance "
            f"({_pairs(answer.size)}), because too few could be close or far."
        ),
        f"That says nothing for or against spread: try {wider} or more events.",
    ]
