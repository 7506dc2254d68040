"""Whether more permutations could change the answer's finding."""

from analysis.methods.evidence import could_cross, tenfold
from analysis.study.settings import Settings
from analysis.verdict.answer import Answer


def more_for_answer(answer: Answer | None, settings: Settings) -> dict[str, int]:
    """The change of settings that would settle it, or none. A check matters only if no other fails beyond doubt."""
    if answer is None or answer.finding == "too_few":
        return {}
    # The check in sparse places shuffles nothing.
    doubtful = {
        name
        for name, check in answer.checks.items()
        if check.votes and check.holds is not None and name != "sparse_places"
        if could_cross(check.p_value, answer.permutations)
    }
    stays_fragile = any(check.objects and name not in doubtful for name, check in answer.checks.items())
    is_open = could_cross(answer.p_value, answer.permutations) or (doubtful and not stays_fragile)
    return tenfold(settings, "permutations") if is_open else {}
