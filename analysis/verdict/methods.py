"""The answer as a paper's methods describe it."""

from analysis.methods.registry import in_sentence
from analysis.nulls.scope import grid_in_words
from analysis.nulls.strata import strata_of
from analysis.study.settings import Settings
from analysis.study.study import Study
from analysis.units import show_duration
from analysis.verdict.answer import Answer
from analysis.verdict.handful import HANDFUL
from analysis.verdict.size import BLOCKS
from analysis.verdict.sparse_places import UNEVEN_DRIFT
from analysis.verdict.stricter import Stricter, surrounding_days
from analysis.wording import and_list


def answer_in_methods(answer: Answer, study: Study, settings: Settings) -> list[str]:
    tests = and_list(list(map(in_sentence, answer.tests)))
    over = f", each over {grid_in_words(*answer.ranges)}," if answer.searched else ""
    interval = (
        f"a jackknife over up to {BLOCKS} blocks of time"
        if answer.size.is_jackknife
        else "the Poisson distribution"
    )
    sentences = [
        f"For the main result, the smallest p of {tests}{over} was adjusted by its distribution over "
        f"{answer.permutations:,} shared permutations (Westfall and Young 1993). K counted only where Knox's count "
        "exceeded its mean. The size is Knox's ratio of "
        f"observed to expected pairs, with a 95% interval from {interval}."
    ]
    if made := [
        check
        for name, check in answer.checks.items()
        if check.holds is not None and name not in ("handful", "sparse_places")
    ]:
        nulls = "; ".join(_stricter(study, check.plan) for check in made)
        sentences.append(
            f"We repeated Knox and the K-function{', and the search,' if answer.searched else ''} under stricter "
            f"nulls: {nulls}. The excess was said to hold only if p ≤ 0.05 under every null with a least lag or strata."
        )
    if "handful" in answer.checks:
        sentences.append(f"Since at most {HANDFUL} events made the excess, we repeated that without them.")
    if (together := answer.checks.get("together")) and together.holds is not None:
        sentences.append(
            "The least lag was tried with each kind of strata, and with shifted periods, and the largest p is given."
        )
    if sparse := answer.checks.get("sparse_places"):
        sentences.append(
            "Since hot spots can drift within strata for a τ of over a month, we compared the half of the events "
            "with fewest neighbours with the rest, by a jackknife: drift gives both about the same ratio, and spread "
            "the same excess for each event. "
            + (
                "The data fitted both, so drift was not ruled out."
                if sparse.holds is None
                else f"The sparse half's ratio had to be more than {UNEVEN_DRIFT} times as far above 1."
            )
        )
    return [*sentences, *_how_much(answer)]


def _how_much(answer: Answer) -> list[str]:
    sentences = []
    if answer.reach:
        sentences.append(
            "The reach and the lag hold 90% of the events that follow another, in a mixture of discs and bands of lag "
            "fitted by the EM algorithm beside slow local change, with places and times taken as given."
        )
    if answer.follows_data:
        source = (
            "rounded up from those" if answer.reach else "those with the largest standardised count of pairs"
        )
        sentences.append(f"The ranges that were not given were {source}.")
    if answer.followers:
        weeks = show_duration(surrounding_days(answer.tau_days))
        sentences.append(
            "The share of events that follow another is the weight of a mixture that sets each event's neighbours "
            f"within δ in the τ before it against those up to {weeks} away, with a jackknife over the same blocks."
        )
    return sentences


def _stricter(study: Study, plan: Stricter) -> str:
    parts = [f"a least lag of {show_duration(plan.min_lag_days)}"] if plan.min_lag_days else []
    if plan.within:
        parts.append(f"permuting within each {strata_of(study, plan.within).label}")
    if plan.once:
        parts.append("each incident counted once")
    return and_list(parts) or "different places only"
