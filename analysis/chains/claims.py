"""The answer's say over chains and single events: nothing stands out unless its excess holds."""

from analysis.verdict.answer import Answer

CHECKS = "the checks for drift and doubled records"
_OBJECTIONS = {
    "holds": "a passing hot spot or doubled records could explain that, though not the excess as a whole",
    "fragile": "the answer finds only a fragile excess of close pairs",
    "none": "the answer finds no clear excess of close pairs",
    "too_few": "the answer cannot tell whether close pairs are in excess",
}


def objection(answer: Answer | None) -> str:
    """Why a small p makes no claim. It completes "…, but"."""
    return _OBJECTIONS[answer.finding if answer else "too_few"]
