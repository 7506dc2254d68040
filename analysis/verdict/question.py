"""One question: every analysis of a study and its settings works at the answer's ranges.

| The answer | Ranges that nobody gave                                                           |
|------------|-----------------------------------------------------------------------------------|
| holds      | Learnt from the reach and the lag, or else the cell of the check at other times   |
| fragile    | The search's clearest cell                                                        |
| otherwise  | The study's defaults, which are blind to any excess                               |
"""

from dataclasses import replace
from typing import Any, NamedTuple, TypeVar, cast

from analysis.compute.run import Run
from analysis.errors import cleared
from analysis.methods.suite import run_suite
from analysis.model.specification import specify
from analysis.nulls.scope import closeness
from analysis.results import Result, aggregate
from analysis.study.reads import RANGES, Computation, reads
from analysis.study.settings import Settings
from analysis.study.study import Study
from analysis.units import show_ranges, show_same_time
from analysis.verdict.answer import answer_if_any, find_answer
from analysis.verdict.search import open_ranges

Value = TypeVar("Value")

CHOSEN_BY_SEARCH = cleared(
    "A search of the data chose these ranges. The main result allows for that, but the other comparisons with "
    "chance do not."
)


@aggregate("ranges on the ladder")
class Question(NamedTuple):
    delta_km: float
    tau_days: float
    follows_data: bool = False
    """Whether the excess itself chose them, which flatters any test there."""

    def put_in(self, settings: Settings) -> Settings:
        return settings.but(delta_km=self.delta_km, tau_days=self.tau_days)


def _if_open(settings: Settings) -> list[Any]:
    return [find_answer] if None in (settings.delta_km, settings.tau_days) else []


@reads(*RANGES, _if_open)
def settle(study: Study, settings: Settings, run: Run) -> Question:
    """Where there is no answer, each analysis takes the defaults, and says for itself what stands in its way."""
    if open_ranges(study, settings) and (answer := answer_if_any(study, settings, run)):
        return Question(answer.delta_km, answer.tau_days, answer.follows_data)
    return Question(*settings.ranges(study))


def settle_first(study: Study, settings: Settings, run: Run) -> tuple[Question, Run]:
    """The question, and a run for what follows it."""
    share = 0.3 if open_ranges(study, settings) else 0
    return settle(study, settings, run.stage(0, share)), run.main_stage(share, 1)


def takes_question(computation: Computation[..., Any], settings: Settings) -> bool:
    """False for one that reads no range, and for one that asks the answer itself."""
    return not (computation.reads(settings).isdisjoint(RANGES) or computation.calls(find_answer, settings))


def at_question(computation: Computation[[Run], Value]) -> Computation[[Run], Value]:
    """The same computation, at the answer's ranges where none are given."""

    @reads(computation, lambda settings: [settle] if takes_question(computation, settings) else [])
    def settled(study: Study, settings: Settings, run: Run) -> Value:
        if not takes_question(computation, settings):
            return computation(study, settings, run)
        return compute_at(computation, study, settings, *settle_first(study, settings, run))

    return settled


def compute_at(
    computation: Computation[[Run], Value], study: Study, settings: Settings, question: Question, run: Run
) -> Value:
    """The model needs an area and a time, so it takes the study's default for a range that came out as 0."""
    asked = question.put_in(settings)
    zeros = [name for name in open_ranges(study, settings) if not getattr(question, name)]
    # Among several tests the model stays at their ranges, or is not run.
    if not zeros or not computation.calls(specify, settings) or computation.calls(run_suite, settings):
        return computation(study, asked, run)
    asked = asked.but(**{name: getattr(study, name) for name in zeros})
    result: Any = computation(study, asked, run)
    notice = cleared(
        f"The answer counts pairs {closeness(*question[:2], show_same_time(study.time_step))}. A model of spread "
        f"needs an area and a time, so this is within {show_ranges(*asked.ranges(study))}."
    )
    if isinstance(result, Result):
        result = replace(cast(Any, result), warnings=(notice, *result.warnings))
    return cast(Value, result)
