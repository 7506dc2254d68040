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
_INTERVAL = "95% interval"
_SAME_ADDRESS = "is clear only at the same address, where records entered again would look the same"


def sentences(answer: "Answer") -> list[str]:
    """How much comes first, and then how far to believe it."""
    write = {"holds": _holds, "fragile": _fragile, "none": _none, "too_few": _too_few}[answer.finding]
    return list(filter(None, write(answer)))


def _closeness(size: Size, same_time: str) -> str:
    return closeness(size.delta_km, size.tau_days, same_time)


def _pairs(size: Size) -> str:
    return f"{count(int(size.observed), 'pair')} against {show_number(size.expected)}"


def size_in_words(size: Size, scope: str, same_time: str) -> str:
    opening = f"{scope}, " if scope else ""
    return capital(
        f"{opening}pairs {_closeness(size, same_time)} are {show_ratio(size.ratio)} times as common as by chance "
        f"(95% interval {show_interval(size.interval)}; {_pairs(size)})."
    )


def show_percent(share: float) -> str:
    """Without the sign. Sentences stop at 0."""
    percent = 100 * max(share, 0)
    return f"{percent:.{1 if 0.05 <= percent < 1.95 else 0}f}"


def _one_in(share: float) -> str:
    if share >= 0.95:
        return "nearly every event follows"
    if share >= 0.28:
        return f"about {round(10 * share)} events in 10 follow"
    return f"about 1 event in {to_digits(float(round(1 / share)), 2):,.0f} follows"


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
    share = answer.followers
    if share is None or answer.finding == "too_few":
        return ""
    opening = (
        f"{answer.scope}, " if answer.scope and not answer.settings.within else ""
    )  # it shuffles nothing
    within = _closeness(answer.size, answer.same_time)
    low, high = map(show_percent, share.interval)
    if high == "0":
        text = f"the data leave next to no room for events that follow an earlier one {within}"
    elif (low, high) == ("0", "100"):
        text = f"the data cannot tell what share of events follows an earlier one {within}"
    elif answer.finding == "none":
        text = f"up to {high}% of events could still follow an earlier one {within}"
    elif not answer.holds or show_percent(share.value) == "0":
        text = f"anything from none to {high}% of events may follow an earlier one {within}"
    elif reach := _learnt_reach(answer):
        text = f"{_one_in(share.value)} an earlier one nearby ({_INTERVAL} {low} to {high}%), {reach_in_words(reach)}"
    else:
        text = f"{_one_in(share.value)} an earlier one {within} ({_INTERVAL} {low} to {high}%)"
    return capital(f"{opening}{text}.")


def _learnt_reach(answer: "Answer") -> Reach | None:
    """The reach, if δ and τ both come from it. It can then stand in their place."""
    return answer.reach if all(len(tried) > 1 for tried in answer.ranges) else None


def _how_much(answer: "Answer") -> list[str]:
    """The share, the reach and the ratio. The ranges and the scope are said once."""
    share = share_in_words(answer)
    within = _closeness(answer.size, answer.same_time)
    reach = reach_in_words(answer.reach) if answer.reach else ""
    pairs = "close pairs" if share and not _learnt_reach(answer) else f"pairs {within}"
    opening = f"{answer.scope}, " if answer.scope and (answer.settings.within or not share) else ""
    is_wider = answer.reach and (answer.reach.km > answer.delta_km or answer.reach.days > answer.tau_days)
    lies = "Wider ranges would add more: the excess lies" if is_wider else "The excess lies"
    picked = ", at ranges that a search picked" * (answer.follows_data and not reach)
    label = "" if _INTERVAL in share else f"{_INTERVAL} "
    figures = f"{label}{show_interval(answer.ratio_interval)}; {p_clause(answer.p_value)}"
    ratio = f"{opening}{pairs} are {show_ratio(answer.size.ratio)} times as common as by chance ({figures}){picked}."
    return [share, "" if reach in share else f"{lies} {reach}.", capital(ratio)]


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
    passes = (
        f"{mostly}, but a smaller one at other times passes the checks"
        if mostly
        else "That passes the checks"
    )
    reasons = {
        check.plan.against: check.reason for check in _voting(answer, None)
    }  # drift can have two checks
    unchecked = [f"{capital(what)} could not be checked for, since {why}." for what, why in reasons.items()]
    if answer.checks["other_places"].holds:
        return [
            *_how_much(answer),
            f"{passes}, though a short-lived local cause would look the same.",
            *unchecked,
        ]
    return [*_how_much(answer), f"{passes}, but {_SAME_ADDRESS}.", *unchecked]


def _fragile(answer: "Answer") -> list[str]:
    *doubts, next_step = _doubts(answer)
    return [*_how_much(answer), *doubts, f"Next, {next_step}."]


def _doubts(answer: "Answer") -> list[str]:
    """Why the excess is fragile, and last what to do about it."""
    other_times = answer.checks["other_times"]
    if other_times.holds is None:
        why = other_times.reason if other_times.reason != CANNOT_VARY else "too few pairs lie at other times"
        wider = f"choose a larger τ so that this can be checked, or {other_times.plan.next_step}"
        return [f"But {why}, so it cannot be told from {other_times.plan.cause}.", wider]
    mostly = _mostly_same_time(answer)
    opening = f"{mostly}, and a smaller one at other times" if mostly else "But the excess"
    if (handful := answer.checks.get("handful")) and not handful.holds:
        rows = and_list(list(map(str, handful.data_rows)))
        which = f"just {len(handful.data_rows)} events (data rows {rows})" if rows else handful.plan.against
        at_one_address = "" if answer.checks["other_places"].holds else f", and {_SAME_ADDRESS}"
        return [f"{opening} rests on {which}{at_one_address}.", handful.plan.next_step]
    if (sparse := answer.checks.get("sparse_places")) and sparse.objects and sparse.holds is None:
        return [f"But {sparse.reason}.", "map the events period by period, and get finer dates if you can"]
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
    verdict = "There is no clear excess" + " once both tests are allowed for" * (lowest > 1)
    further = "There may be an effect at other ranges."
    if answer.searched:
        verdict, further = "A search of ranges finds no clear excess", ""
    if highest < 1:
        further = "Such a shortfall arises when repeat events were removed, and can hide an effect."
    low, _ = answer.p_interval
    borderline = "With more permutations, p could fall on either side of 0.05." if low < LEVEL else ""
    return [f"{verdict}.", *_how_much(answer), further, borderline]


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
