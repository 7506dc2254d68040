"""The answer as a paper's methods describe it."""

from analysis.methods.registry import in_sentence
from analysis.nulls.scope import grid_in_words
from analysis.nulls.strata import strata_of
from analysis.study.settings import Settings
from analysis.study.study import Study
from analysis.units import show_duration
from analysis.verdict.answer import Answer
from analysis.verdict.size import BLOCKS
from analysis.verdict.stricter import Stricter
from analysis.wording import and_list


def answer_in_methods(answer: Answer, study: Study, settings: Settings) -> list[str]:
    tests = and_list(list(map(in_sentence, answer.tests)))
    over = f", each over {grid_in_words(*answer.ranges)}," if answer.searched else ""
    chosen = " at the ranges with the largest standardised count" if answer.searched else ""
    interval = (
        f"a jackknife over up to {BLOCKS} blocks of time"
        if answer.size.is_jackknife
        else "the Poisson distribution"
    )
    sentences = [
        f"For the main result, the smallest p of {tests}{over} was adjusted by its distribution over "
        f"{answer.permutations:,} shared permutations (Westfall and Young 1993). The size is Knox's ratio of "
        f"observed to expected pairs{chosen}, with a 95% interval from {interval}."
    ]
    if made := [check for check in answer.checks.values() if check.holds is not None]:
        nulls = "; ".join(_stricter(study, check.plan) for check in made)
        sentences.append(
            f"We repeated Knox and the K-function{', and the search,' if answer.searched else ''} under stricter "
            f"nulls: {nulls}. The excess was said to hold only if p ≤ 0.05 under every null with a least lag or strata."
        )
    if (together := answer.checks.get("together")) and together.holds is not None:
        sentences.append(
            "The least lag was tried with each kind of strata, and with shifted periods, and the largest p is given."
        )
    return sentences


def _stricter(study: Study, plan: Stricter) -> str:
    parts = [f"a least lag of {show_duration(plan.min_lag_days)}"] if plan.min_lag_days else []
    if plan.within:
        parts.append(f"permuting within each {strata_of(study, plan.within).label}")
    return " with ".join(parts) or "different places only"
