"""What surrounds every computation, for the public functions and the command line alike."""

from collections.abc import Callable, Mapping
from dataclasses import fields, replace
from functools import partial
from typing import Any, NamedTuple, TypeVar

from analysis.compute.run import Run
from analysis.errors import ClosePairsError, ClusterError, ranked
from analysis.findings import Findings
from analysis.methods.mantel.own_distances import require_distances_allowed
from analysis.privacy.gate import release, releasing_errors
from analysis.privacy.subgroups import narrow
from analysis.requirements import require_testable
from analysis.results import Origin, Result
from analysis.study.reads import Computation, reads
from analysis.study.settings import Settings, with_stated_ranges
from analysis.study.study import Study
from analysis.verdict.answer import find_answer
from analysis.verdict.question import CHOSEN_BY_SEARCH, Question, compute_at, settle_first, takes_question

Value = TypeVar("Value")
Function = Callable[[Study, Settings, Run], Value]


def compute(
    computation: Function[Value], study: Study, settings: Settings, run: Run, *, is_blind: bool = False
) -> Value:
    """Narrow the study to its subgroup, check it, and compute. The result carries the study's warnings too.

    Ranges that nobody gave are the answer's, or if it `is_blind` the study's defaults, at which a p stays valid.
    """
    subgroup = narrow(study, settings.where)
    with run.priority.under_way(), releasing_errors(subgroup):
        if settings.distances:
            require_distances_allowed(subgroup)
        require_testable(subgroup, settings)
        follows_data = False
        if isinstance(computation, Computation) and not is_blind and takes_question(computation, settings):
            question, run = settle_first(subgroup, settings, run)
            follows_data = question.follows_data
            result: Any = compute_at(computation, subgroup, settings, question, run)
        else:
            result = computation(subgroup, settings, run)
    added: dict[str, Any] = {
        "warnings": ranked((*subgroup.warnings, *result.warnings, *[CHOSEN_BY_SEARCH] * follows_data))
    }
    if isinstance(result, Result):
        added["origin"] = Origin(
            subgroup.n, settings.seed, subgroup.where, subgroup.simulated, subgroup.read_facts
        )
    completed: Value = replace(result, **added)
    return release(subgroup, completed)


class Work(NamedTuple):
    compute: Callable[[Findings, Run], Any]
    """It takes the findings so far."""
    weight: float
    """Its usual share of the time, for the progress bar."""
    gives_caveats: bool
    """Whether its warnings are those of the whole file."""


def gathering(steps: Mapping[str, Work], left_out: Mapping[str, str]) -> Computation[[Run], Findings]:
    """The computation of these steps, in their order. `left_out` says why some others are absent."""
    # It reads every setting, since a file spells them all out in the command that reproduces it.
    return reads(find_answer, *(one.name for one in fields(Settings)))(partial(_gather, steps, left_out))


def _gather(
    steps: Mapping[str, Work], left_out: Mapping[str, str], study: Study, settings: Settings, run: Run
) -> Findings:
    question, run = settle_first(study, settings, run) if steps else (Question(*settings.ranges(study)), run)
    findings = Findings(
        study, with_stated_ranges(settings, study), question.put_in(settings), study, missing=dict(left_out)
    )
    warnings = list(study.warnings)
    stages = run.stages([step.weight for step in steps.values()]) if steps else []
    for (name, step), stage in zip(steps.items(), stages, strict=True):
        try:
            result = findings.found[name] = step.compute(findings, stage)
        except ClusterError:
            raise
        except ClosePairsError as error:
            findings.missing[name] = error.notice
        else:
            warnings += result.warnings if step.gives_caveats else ()
    return replace(findings, warnings=ranked(warnings), follows_data=question.follows_data)
