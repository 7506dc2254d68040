"""Local Knox at the answer's ranges, and which of its events stand out under the strictest nulls too."""

from dataclasses import replace

import numpy as np

from analysis.arrays import Bools
from analysis.chains.claims import objection, rare_under_all
from analysis.compute.run import Run
from analysis.errors import NoClosePairs
from analysis.methods.local_knox import LocalKnoxResult, local_knox
from analysis.privacy.gate import require_allowed
from analysis.study.grouping import place_time_codes
from analysis.study.reads import reads
from analysis.study.settings import Settings
from analysis.study.study import Study
from analysis.verdict.answer import Answer, answer_if_any
from analysis.verdict.question import CHOSEN_BY_SEARCH, settle, settle_first


@reads(settle, answer_if_any, local_knox)
def find_standing_out(study: Study, settings: Settings, run: Run) -> LocalKnoxResult:
    require_allowed(study, LocalKnoxResult, "Local statistics")
    question, run = settle_first(study, settings, run)
    counting, answering, checking = run.stages([1, 6, 3])
    settled = question.put_in(settings)
    local = local_knox(study, settled, counting)
    if local.is_rare.any():
        local = with_flags(local, answer_if_any(study, settings, answering), settled, checking)
    return replace(local, warnings=(*local.warnings, *[CHOSEN_BY_SEARCH] * question.follows_data))


def with_flags(local: LocalKnoxResult, answer: Answer | None, settled: Settings, run: Run) -> LocalKnoxResult:
    flagged = _surviving(local, settled, run) if answer and answer.holds else local.flagged
    return replace(local, flagged=flagged, objection=objection(answer))


def _surviving(local: LocalKnoxResult, settled: Settings, run: Run) -> Bools:
    """Rows at one place and time share the fate of the one that counts."""
    study = local.study
    incident = place_time_codes(study.t, study.xy)

    def rare_under(events: Study, null: Settings, stage: Run) -> Bools:
        try:
            rows = events.row[local_knox(events, null, stage).is_rare]
        except NoClosePairs:
            rows = events.row[:0]
        return np.isin(incident, incident[np.isin(study.row, rows)])

    return rare_under_all(study, settled, run, local.is_rare, rare_under)
