"""One question: every analysis of a study and its settings works at the answer's ranges.

| The answer | Ranges that nobody gave                                                           |
|------------|-----------------------------------------------------------------------------------|
| holds      | Learnt from the reach and the lag, or else the cell of the check at other times   |
| fragile    | The search's clearest cell                                                        |
| otherwise  | The study's defaults, which are blind to any excess                               |
"""

from typing import Any, NamedTuple, TypeVar

from analysis.compute.run import Run
from analysis.errors import ClosePairsError, ClusterError, cleared
from analysis.results import aggregate
from analysis.study.reads import RANGES, Computation, reads
from analysis.study.settings import Settings
from analysis.study.study import Study
from analysis.verdict.answer import find_answer
from analysis.verdict.search import open_ranges

Value = TypeVar("Value")

CHOSEN_BY_SEARCH = cleared(
    "The answer's search chose these ranges, and the p-values here do not allow for that."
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
    if open_ranges(study, settings):
        try:
            answer = find_answer(study, settings, run)
        except ClusterError:
            raise
        except ClosePairsError:
            pass
        else:
            return Question(answer.delta_km, answer.tau_days, answer.follows_data)
    return Question(*settings.ranges(study))


def settle_first(study: Study, settings: Settings, run: Run) -> tuple[Question, Run]:
    """The question, and a run for what follows it."""
    share = 0.3 if open_ranges(study, settings) else 0
    return settle(study, settings, run.stage(0, share)), run.rest(share)


def takes_question(computation: object, settings: Settings) -> bool:
    """False for one that reads no range, and for one that asks the answer itself."""
    if not isinstance(computation, Computation):
        return True
    return not (computation.reads(settings).isdisjoint(RANGES) or computation.calls(find_answer, settings))


def at_question(computation: Computation[[Run], Value]) -> Computation[[Run], Value]:
    """The same computation, at the answer's ranges where none are given."""

    @reads(computation, lambda settings: [settle] if takes_question(computation, settings) else [])
    def settled(study: Study, settings: Settings, run: Run) -> Value:
        if takes_question(computation, settings):
            question, run = settle_first(study, settings, run)
            settings = question.put_in(settings)
        return computation(study, settings, run)

    return settled
