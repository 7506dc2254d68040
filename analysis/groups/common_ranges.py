"""A group's own answer, measured at the ranges that all the groups share."""

from dataclasses import replace

from analysis.compute.run import Run
from analysis.nulls.cautions import range_warnings
from analysis.study.reads import reads
from analysis.study.settings import Settings
from analysis.study.study import Study
from analysis.verdict.answer import Answer, find_answer
from analysis.verdict.lags import pairs_by_lag
from analysis.verdict.question import Question
from analysis.verdict.share import share_at
from analysis.verdict.size import size_at


@reads(find_answer)
def answer_at(study: Study, settings: Settings, question: Question, run: Run) -> Answer:
    """The p and the checks repeat any search, since this group's events helped to pick the shared ranges."""
    answer = find_answer(study, settings, run)
    ranges = (question.delta_km, question.tau_days)
    if (answer.delta_km, answer.tau_days) == ranges:
        return answer
    run = run.quiet()
    at_other_times = None
    if answer.at_other_times:
        plan = answer.checks["other_times"].plan
        at_other_times = size_at(plan.events_of(study), plan.added_to(settings), *ranges, run)
    return replace(
        answer,
        size=size_at(study, settings, *ranges, run),
        at_other_times=at_other_times,
        followers=share_at(study, settings, *ranges, run),
        by_lag=pairs_by_lag(study, settings, *ranges, run),
        warnings=range_warnings(study, settings, *ranges),
    )
