"""What files are made from: the steps that the entries name, and their results as a report walks them."""

from collections.abc import Collection, Iterator
from functools import partial
from pkgutil import resolve_name
from typing import Any

from analysis.compute.run import Run
from analysis.computing import Work, gathering
from analysis.errors import cleared
from analysis.findings import Findings
from analysis.study.reads import Computation
from analysis.verdict.question import at_question
from dashboard.features.entries import ANALYSES
from dashboard.features.entry import Analysis

REPORTED = {analysis.reported or name: analysis for name, analysis in ANALYSES.items()}
"""By the step whose result files give."""
_MADE_FROM = {name: step.after for analysis in ANALYSES.values() for name, step in analysis.steps.items()}


def findings_of(*needs: str, requested: Collection[str] = ()) -> Computation[[Run], Findings]:
    """The computation of these steps, and of those that they are made from. Some are run only if `requested`."""
    left_out = {
        name: cleared(one.on_request)
        for name, one in ANALYSES.items()
        if one.on_request and name not in requested
    }
    wanted = {*needs, *requested} - set(left_out)
    for name in reversed(_MADE_FROM):
        if name in wanted:
            wanted.add(_MADE_FROM[name])
    return gathering(dict(_steps(wanted)), left_out)


def _steps(wanted: Collection[str]) -> Iterator[tuple[str, Work]]:
    for name, analysis in ANALYSES.items():
        if name in wanted:
            yield name, Work(partial(_as_set, analysis), analysis.weight, analysis.gives_caveats)
        for own, step in analysis.steps.items():
            if own in wanted:
                yield own, Work(resolve_name(step.function), step.weight, gives_caveats=False)


def _as_set(analysis: Analysis, findings: Findings, run: Run) -> Any:
    return at_question(analysis.computation)(findings.study, findings.settings, run)
