"""The answer's say over chains and single events: nothing stands out unless its excess holds."""

from analysis.compute.run import Run
from analysis.errors import ClosePairsError, ClusterError
from analysis.study.reads import reads
from analysis.study.settings import Settings
from analysis.study.study import Study
from analysis.verdict.answer import Answer, find_answer

CHECKS = "the checks for drift and doubled records"
_OBJECTIONS = {
    "holds": "a passing hot spot or doubled records could explain that, though not the excess as a whole",
    "fragile": "the answer finds only a fragile excess of close pairs",
    "none": "the answer finds no clear excess of close pairs",
    "too_few": "the answer cannot tell whether close pairs are in excess",
}


@reads(find_answer)
def answer_if_any(study: Study, settings: Settings, run: Run) -> Answer | None:
    """Pairs can be counted even where the answer cannot be given."""
    try:
        return find_answer(study, settings, run)
    except ClusterError:
        raise
    except ClosePairsError:
        return None


def objection(answer: Answer | None) -> str:
    """Why a small p makes no claim. It completes "…, but"."""
    return _OBJECTIONS[answer.finding if answer else "too_few"]
