"""The answer's say over chains and single events: nothing stands out unless its excess holds."""

from collections.abc import Callable

from analysis.arrays import Bools
from analysis.compute.run import Run
from analysis.study.settings import Settings
from analysis.study.study import Study
from analysis.verdict.answer import Answer
from analysis.verdict.stricter import strictest_nulls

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


def rare_under_all(
    study: Study,
    settings: Settings,
    run: Run,
    is_rare: Bools,
    rare_under: Callable[[Study, Settings, Run], Bools],
) -> Bools:
    """Those that stay rare under each of the strictest nulls. None does, if there is no such null."""
    nulls = strictest_nulls(study, settings.ranges(study)[1])
    stays = is_rare & bool(nulls)
    for at, null in enumerate(nulls):
        if not stays.any():
            break
        stage = run.stage(at / len(nulls), (at + 1) / len(nulls))
        stays &= rare_under(null.events_of(study), null.added_to(settings), stage)
    return stays
