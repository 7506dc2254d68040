"""The answer in words. They never say that spread is proven, or that there is none."""

from typing import TYPE_CHECKING

from analysis.nulls.result import FEWEST_PERMUTATIONS, LEVEL
from analysis.nulls.scope import closeness
from analysis.results import to_digits
from analysis.units import show_distance, show_duration
from analysis.verdict.checks import CANNOT_VARY, Check
from analysis.verdict.reach import Reach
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
TOO_WIDE = "The ranges are too wide to tell"
_FITS_SPREAD = "It fits spread, but a short-lived local cause would look the same."
_SAME_ADDRESS = (
    "It is clear only at the same address, so it may be records entered again as well as true repeats."
)


def sentences(answer: "Answer") -> list[str]:
    """How much comes first, and then how far to believe it."""
    write = {"holds": _holds, "fragile": _fragile, "none": _none, "too_few": _too_few}[answer.finding]
    return list(filter(None, write(answer)))


def _closeness(size: Size, same_time: str) -> str:
    return closeness(size.delta_km, size.tau_days, same_time)


def _pairs(size: Size) -> str:
    return f"{count(int(size.observed), 'pair')} against {show_number(size.expected)}"


def size_in_words(size: Size, scope: str, same_time: str, p_value: float | None = None) -> str:
    """Without its full stop."""
    opening = f"{scope}, " if scope else ""
    p = "" if p_value is None else f"; {p_clause(p_value)}"
    return capital(
        f"{opening}pairs {_closeness(size, same_time)} are {show_ratio(size.ratio)} times as common as "
        f"chance would make them (95% interval {show_interval(size.interval)}; {_pairs(size)}{p})"
    )


def show_percent(share: float) -> str:
    """Without the sign. Sentences stop at 0."""
    percent = 100 * max(share, 0)
    return f"{percent:.{1 if 0.05 <= percent < 1.95 else 0}f}"


def _one_in(share: float) -> str:
    if share >= 0.95:
        return "Nearly every event follows"
    if share >= 0.28:
        return f"About {round(10 * share)} events in 10 follow"
    return f"About 1 event in {to_digits(float(round(1 / share)), 2):,.0f} follows"


def reach_in_words(reach: Reach) -> str:
    """Such as "mostly within 250 m and 9 days"."""
    km, days = show_distance(reach.km), show_duration(reach.days)
    place = f"mostly within {km}" if reach.km else "mostly at the same place"
    if reach.may_be_farther:
        place = f"up to at least {km} away"
    if reach.may_be_longer:
        return f"{place} and up to at least {days} later"
    return f"{place} and {'mostly within ' if reach.may_be_farther else '' if reach.km else 'within '}{days}"


def share_in_words(answer: "Answer") -> str:
    """A sentence for every tab that says how much. It is empty where that cannot be told."""
    share, reach = answer.followers, answer.reach
    if share is None or answer.finding == "too_few":
        return ""
    within = _closeness(answer.size, answer.same_time)
    low, high = map(show_percent, share.interval)
    if high == "0":
        return f"The data leave next to no room for events that follow an earlier one {within}."
    if (low, high) == ("0", "100"):
        return f"The data cannot tell what share of events follows an earlier one {within}."
    if answer.finding == "none":
        return f"Up to {high}% of events could still follow an earlier one {within}."
    if not answer.holds or show_percent(share.value) == "0":
        return f"Anything from none to {high}% of events may follow an earlier one {within}."
    interval = f"(95% interval {low} to {high}%)"
    if reach and all(len(tried) > 1 for tried in answer.ranges):
        return f"{_one_in(share.value)} an earlier one nearby {interval}, {reach_in_words(reach)}."
    return f"{_one_in(share.value)} an earlier one {within} {interval}."


def _size(answer: "Answer") -> str:
    """Without its full stop."""
    picked = ", at ranges that a search picked" * (answer.follows_data and not answer.reach)
    return size_in_words(answer.size, answer.scope, answer.same_time, answer.p_value) + picked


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
    share = share_in_words(answer)
    how_far = f"{reach_in_words(answer.reach)}." if answer.reach else ""
    mostly = _mostly_same_time(answer)
    against = [check.plan.against for check in _voting(answer, True)]
    checks = f"the {'checks' if len(against) > 1 else 'check'} for {and_list(against)}"
    text = f"{f'{mostly}, but the rest' if mostly else 'That'} passes {checks}"
    for check in _voting(answer, None):
        text += f"; {check.plan.against} could not be checked for, since {check.reason}"
    return [
        share,
        "" if share.endswith(how_far) else f"The excess lies {how_far}",
        f"{_size(answer)}.",
        f"{text}.",
        _FITS_SPREAD if answer.checks["other_places"].holds else _SAME_ADDRESS,
    ]


def _fragile(answer: "Answer") -> list[str]:
    *doubts, next_step = _doubts(answer)
    return [share_in_words(answer), f"{_size(answer)}.", *doubts, f"Next, {next_step}."]


def _doubts(answer: "Answer") -> list[str]:
    """Why the excess is fragile, and last what to do about it."""
    other_times = answer.checks["other_times"]
    if other_times.holds is None:
        why = other_times.reason if other_times.reason != CANNOT_VARY else "too few pairs lie at other times"
        wider = f"choose a larger τ so that this can be checked, or {other_times.plan.next_step}"
        return [f"But {why}, so it cannot be told from {other_times.plan.cause}.", wider]
    mostly = _mostly_same_time(answer)
    opening = f"{mostly}, and the rest" if mostly else "But the excess"
    if (handful := answer.checks.get("handful")) and not handful.holds:
        rows = and_list(list(map(str, handful.data_rows)))
        which = f"just {len(handful.data_rows)} events (data rows {rows})" if rows else handful.plan.against
        at_one_address = "" if answer.checks["other_places"].holds else _SAME_ADDRESS
        return [f"{opening} rests on {which}.", at_one_address, handful.plan.next_step]
    failed = _voting(answer, False) or [answer.checks["together"]]
    failed.sort(key=lambda check: -check.p_value)
    results = " or ".join(f"{check.label} ({p_clause(check.p_value)})" for check in failed)
    causes = ", or from ".join(check.plan.cause for check in failed)
    first_step = "keep one row for each incident, then " if mostly else ""
    return [
        f"{opening} is no longer clear {results}, so it cannot be told from {causes}.",
        first_step + failed[0].plan.next_step,
    ]


def _none(answer: "Answer") -> list[str]:
    lowest, highest = answer.ratio_interval
    verdict = f"which is no clear excess{' once both tests are allowed for' * (lowest > 1)}"
    further = "There may be an effect at other ranges."
    if answer.searched:
        verdict, further = "and a search of other ranges finds no clear excess", ""
    if highest < 1:
        further = "Such a shortfall arises when repeat events were removed, and can hide an effect."
    low, _ = answer.p_interval
    borderline = "With more permutations, p could fall on either side of 0.05." if low < LEVEL else ""
    return [f"{_size(answer)}, {verdict}.", share_in_words(answer), further, borderline]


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
    if answer.all_are_close:
        return [
            capital(
                f"{scope}{_closeness(answer.size, answer.same_time)}, every pair of events is close in space or every "
                "pair in time, so no order of the dates could change the count."
            ),
            "That says nothing for or against spread: try narrower ranges.",
        ]
    wider = "other ranges, wider strata" if answer.settings.within else "other ranges"
    return [
        capital(
            f"{scope}no count of pairs {_closeness(answer.size, answer.same_time)} could have stood out from chance "
            f"({_pairs(answer.size)}), because too few could be close or far."
        ),
        f"That says nothing for or against spread: try {wider} or more events.",
    ]
