"""The chains in words. How much is the answer's to say, and no link is said to be a cause."""

from typing import TYPE_CHECKING

from analysis.chains.claims import CHECKS, objection
from analysis.nulls.result import FEWEST_PERMUTATIONS
from analysis.nulls.scope import closeness, scope_of
from analysis.units import show_ranges, show_same_time
from analysis.verdict.summary import share_in_words
from analysis.wording import capital, count

if TYPE_CHECKING:
    from analysis.chains.chains import ChainsResult

ONLY_CLOSE = "A link does not show that one event led to another."


def show_mean(mean: float) -> str:
    """A count that chance gives on average."""
    return f"{mean:,.{1 if 0 < mean < 20 else 0}f}"


def sentences(result: "ChainsResult") -> list[str]:
    """The first is the answer's own, on the share."""
    answer = result.answer
    how_much = share_in_words(answer) if answer else ""
    where = closeness(result.delta_km, result.tau_days, show_same_time(result.study.time_step))
    scope = "" if how_much else scope_of(result.study, result.settings)
    opening = ", ".join(filter(None, [where, scope]))
    return [
        how_much or "The share of events that follow an earlier one cannot be told.",
        capital(f"{opening}, {_sizes(result)}"),
        *_on_unusual(result),
    ]


def on_sizes(result: "ChainsResult") -> list[str]:
    """For a page that has the share and the ranges already."""
    return [capital(_sizes(result)), *_on_unusual(result)]


def _sizes(result: "ChainsResult") -> str:
    observed = result.observed
    by_chance = result.by_chance
    if not observed.chains:
        return f"there is no chain, where chance gives {show_mean(by_chance.chains)}."
    return (
        f"close pairs make {count(int(observed.chains), 'chain')} (by chance {show_mean(by_chance.chains)}), and the "
        f"largest has {observed.largest:,} events (by chance {show_mean(by_chance.largest)})."
    )


def _on_unusual(result: "ChainsResult") -> list[str]:
    least = result.unusual_from
    if not result.observed.chains:
        return []
    if least is None:
        return [f"To tell whether that is unusual takes at least {FEWEST_PERMUTATIONS} permutations."]
    if result.observed.largest < least:
        return [f"No chain is unusual: that would take at least {least:,} events."]
    if not result.has_unusual_chain:
        return [
            f"No chain counts as unusual: shuffled dates seldom give one so large, but {objection(result.answer)}."
        ]
    unusual = 0 if result.members is None else int(result.members.unusual.sum())
    which = {0: "At least one chain is", 1: "One chain is"}.get(unusual, f"{unusual:,} chains are")
    return [f"{which} unusual: chance seldom makes any so large, even under {CHECKS}."]


def chains_in_methods(chains: "ChainsResult", *_: object) -> list[str]:
    return [
        "Chains were the connected components of the close pairs of the main result, within "
        f"{show_ranges(chains.delta_km, chains.tau_days)}, and their counts were set against their means over "
        f"{chains.permutations:,} permutations.",
        "A chain was called unusual only if the main excess held, and the chain was larger than the largest one in "
        "95% of the permutations, also with each incident counted once, a least lag, and each kind of strata.",
    ]
