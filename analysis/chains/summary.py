"""The chains in words. They never say that one event caused another."""

from typing import TYPE_CHECKING

from analysis.nulls.result import FEWEST_PERMUTATIONS, LEVEL
from analysis.nulls.scope import closeness, scope_of
from analysis.units import show_ranges, show_same_time
from analysis.wording import capital, count

if TYPE_CHECKING:
    from analysis.chains.chains import ChainsResult

ONLY_CLOSE = (
    "A link does not show that one event led to another. Drift and doubled records make large chains too: see the "
    "answer's checks."
)


def show_mean(mean: float) -> str:
    """A count that chance gives on average."""
    return f"{mean:,.{1 if 0 < mean < 20 else 0}f}"


def sentences(result: "ChainsResult") -> list[str]:
    """The first gives the events that follow another."""
    followers = result.test("followers")
    where = closeness(result.delta_km, result.tau_days, show_same_time(result.study.time_step))
    scope = scope_of(result.study, result.settings)
    number = int(followers.statistic)
    follow = {0: "no event follows", 1: "1 event follows"}.get(number, f"{number:,} events follow")
    opening = f"{where}, {scope}" if scope else where
    return [
        capital(f"{opening}, {follow} another; chance alone gives {show_mean(followers.expected)}."),
        _excess(followers.statistic - followers.expected, followers.p_value),
        *on_sizes(result),
    ]


def _excess(excess: float, p_value: float) -> str:
    if excess < 0.5:
        return "That is no more than chance."
    if p_value > LEVEL:
        return f"That is about {excess:,.0f} more, a gap that chance can give too."
    return f"That is about {excess:,.0f} more than chance explains, though which ones cannot be told."


def on_sizes(result: "ChainsResult") -> list[str]:
    observed = result.observed
    by_chance = result.by_chance
    if not observed.chains:
        return [f"There is no chain, where chance gives {show_mean(by_chance.chains)}."]
    sizes = (
        f"Close pairs make {count(int(observed.chains), 'chain')} (by chance {show_mean(by_chance.chains)}), and the "
        f"largest has {observed.largest:,} events (by chance {show_mean(by_chance.largest)})."
    )
    least = result.unusual_from
    if least is None:
        return [sizes, f"To tell whether that is unusual takes at least {FEWEST_PERMUTATIONS} permutations."]
    if observed.largest < least:
        return [sizes, f"No chain is unusual: that would take {least:,} events."]
    unusual = 0 if result.members is None else int(result.members.unusual.sum())
    which = {0: "The largest is", 1: "Only that one is"}.get(unusual, f"The {unusual:,} largest are")
    return [sizes, f"{which} unusual: chance seldom makes any chain of {least:,} events or more."]


def chains_in_methods(chains: "ChainsResult", *_: object) -> list[str]:
    tested = "A chain was called unusual if it was larger than the largest one in 95% of those."
    return [
        "Chains were the connected components of the close pairs of the main result, within "
        f"{show_ranges(chains.delta_km, chains.tau_days)}, and their counts were set against their means over "
        f"{chains.permutations:,} permutations.",
        tested,
    ]
