"""Whether more permutations could change the answer's finding."""

from analysis.methods.evidence import could_cross, tenfold
from analysis.nulls.result import LEVEL
from analysis.study.settings import Settings
from analysis.verdict.answer import Answer


def more_for_answer(answer: Answer | None, settings: Settings) -> dict[str, int]:
    """The change of settings that would settle it, or none. A check matters only if no other fails beyond doubt."""
    if answer is None or answer.finding == "too_few":
        return {}
    votes = [check.p_value for check in answer.checks.values() if check.votes and check.holds is not None]
    doubtful = [p for p in votes if could_cross(p, answer.permutations)]
    stays_fragile = any(p > LEVEL and p not in doubtful for p in votes) or (
        bool(answer.checks) and answer.checks["other_times"].holds is None
    )
    is_open = could_cross(answer.p_value, answer.permutations) or (doubtful and not stays_fragile)
    return tenfold(settings, "permutations") if is_open else {}
