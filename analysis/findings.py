"""The results that go into a file, computed in one go: all of them, or only the parts that the file needs."""

import math
from collections.abc import Callable, Collection
from dataclasses import dataclass, field, fields, replace
from functools import partial
from itertools import chain
from typing import Any, NamedTuple, TypeVar

import numpy as np

from analysis.chains.chains import ChainsResult, find_chains
from analysis.chains.links import Links, sample_links
from analysis.chains.summary import sentences
from analysis.compute.run import Run
from analysis.errors import ClosePairsError, ClusterError, ranked
from analysis.groups.compare import Comparison, compare_groups
from analysis.groups.side_by_side import SideBySide, fit_side_by_side
from analysis.methods.local_knox import LocalKnoxResult, local_knox
from analysis.methods.registry import chosen_tests
from analysis.methods.suite import TestResults, run_suite
from analysis.model.checks.residuals import FitResiduals, residuals_of
from analysis.model.fit import Fit, shared_fit
from analysis.power.power import power_study
from analysis.power.result import PowerResult
from analysis.ranges.bands import BandsResult, near_repeat
from analysis.ranges.one_pass import ONE_PASS_TESTS
from analysis.ranges.sweep import sweep_chosen
from analysis.ranges.sweep_result import SweepResult
from analysis.results import bundle
from analysis.study.reads import NO_GRID, Computation, reads
from analysis.study.settings import Settings, with_stated_ranges
from analysis.study.study import Study
from analysis.verdict.answer import Answer, find_answer

Part = TypeVar("Part")

_AFTER_SEARCH = "A search picked these ranges, which flatters the chains, so none is tested against chance."


class ChainWords(NamedTuple):
    """Sentences on the events that follow another, and on the chains' sizes."""

    followers: list[str]
    sizes: list[str]


@bundle
@dataclass(frozen=True, eq=False)
class Findings:
    """A part is None if it was not asked for, or if it is in `missing`."""

    study: Study
    """The subgroup."""
    settings: Settings
    answer: Answer | None = None
    chains: ChainsResult | None = None
    """Of the pairs that the answer counts. If it searched for its ranges, no chain has a p."""
    links: Links | None = None
    """Those same pairs."""
    results: TestResults | None = None
    """At the settings' δ and τ, like the parts below that have ranges."""
    chains_as_set: ChainsResult | None = None
    """Those of the Chains tab and command, for the map layers."""
    local: LocalKnoxResult | None = None
    comparison: Comparison | None = None
    fit: Fit | None = None
    residuals: FitResiduals | None = None
    side_by_side: SideBySide | None = None
    bands: BandsResult | None = None
    sweep: SweepResult | None = None
    power: PowerResult | None = None
    missing: dict[str, str] = field(default_factory=dict)
    """Why a part that was asked for is None."""
    warnings: tuple[str, ...] = ()

    @property
    def searched(self) -> bool:
        return bool(self.answer and self.answer.searched)

    @property
    def chain_words(self) -> ChainWords:
        """After a search, they leave out whatever judges the chains against chance."""
        followers, excess, *sizes = sentences(self.required(self.chains, "chains"))
        if self.searched:
            return ChainWords([followers], [_AFTER_SEARCH])
        return ChainWords([followers, excess], sizes)

    def required(self, part: Part | None, name: str) -> Part:
        """The field of this name, or else an error that says why it could not be made."""
        if part is None:
            raise ClosePairsError(self.missing[name])
        return part

    def to_dict(self) -> dict[str, Any]:
        parts = {"answer": self.answer, "chains": self.chains, "comparison": self.comparison}
        keys: dict[str, Any] = {name: part and part.to_dict() for name, part in parts.items()}
        if self.chains and self.searched:
            keys["chains"] |= {"summary": " ".join(chain(*self.chain_words)), "unusual_from": None}
            for one in keys["chains"]["chains"] or ():
                one["unusual"] = None
        return (self.results.to_dict() if self.results else {}) | keys


def _chains(findings: Findings, run: Run) -> ChainsResult:
    settings = findings.settings
    if answer := findings.answer:
        settings = settings.but(
            delta_km=answer.delta_km,
            tau_days=answer.tau_days,
            different_subjects=answer.settings.different_subjects,
        )
    chains = find_chains(findings.study, settings, run)
    if findings.searched and chains.members:
        untested = np.full(len(chains.members), math.nan)
        return replace(chains, members=replace(chains.members, p_value=untested))
    return chains


def _links(findings: Findings, run: Run) -> Links:
    chains = findings.required(findings.chains, "chains")
    chains.require_members()
    return sample_links(findings.study, chains.settings, run, int(chains.observed.pairs))


def _residuals(findings: Findings, _: Run) -> FitResiduals:
    return residuals_of(findings.required(findings.fit, "fit"))


def _quick_sweep(findings: Findings, run: Run) -> SweepResult:
    chosen = chosen_tests(findings.settings.tests)
    tests = [name for name in chosen if name in ONE_PASS_TESTS] or ONE_PASS_TESTS
    return sweep_chosen(findings.study, findings.settings.but(tests=tests), run)


def _as_set(computation: Computation[[Run], Any], findings: Findings, run: Run) -> Any:
    return computation(findings.study, findings.settings, run)


class _Part(NamedTuple):
    compute: Callable[[Findings, Run], Any]
    """It takes the findings so far."""
    weight: float
    """Its usual share of the time, for the progress bar."""
    after: str = ""
    """The part that it is made from."""
    field: str = ""
    """Its field of `Findings`, if that is not its name."""


# As on the page, a grid in the settings is for the sweep and the bands. The tests use δ and τ.
_PARTS = {
    "answer": _Part(partial(_as_set, find_answer), 10),
    "chains": _Part(_chains, 2, after="answer"),
    "links": _Part(_links, 1, after="chains"),
    "results": _Part(partial(_as_set, run_suite.fixing(**NO_GRID)), 15),
    "chains_as_set": _Part(partial(_as_set, find_chains), 2),
    "local": _Part(partial(_as_set, local_knox), 2),
    "comparison": _Part(partial(_as_set, compare_groups.fixing(**NO_GRID)), 13),
    "fit": _Part(partial(_as_set, shared_fit), 4),
    "residuals": _Part(_residuals, 1, after="fit"),
    "side_by_side": _Part(partial(_as_set, fit_side_by_side), 6),
    "bands": _Part(partial(_as_set, near_repeat), 8),
    "quick_sweep": _Part(_quick_sweep, 5, field="sweep"),
    "sweep": _Part(partial(_as_set, sweep_chosen), 45),
    "power": _Part(partial(_as_set, power_study.fixing(**NO_GRID)), 200),
}
"""In the order of work. The quick sweep has only Knox and K, and gives way to the whole one if both are asked for."""


def gathering(*parts: str) -> Computation[[Run], Findings]:
    """The computation of these parts, and of those that they are made from."""
    wanted = set(parts)
    for name in reversed(_PARTS):
        if name in wanted and _PARTS[name].after:
            wanted.add(_PARTS[name].after)
    if "sweep" in wanted:
        wanted.discard("quick_sweep")
    in_order = sorted(wanted, key=list(_PARTS).index)
    # It reads every setting, since a file spells them all out in the command that reproduces it.
    return reads(*(one.name for one in fields(Settings)))(partial(_gather, in_order))


def _gather(parts: Collection[str], study: Study, settings: Settings, run: Run) -> Findings:
    findings = Findings(study, with_stated_ranges(settings, study))
    stages = run.stages([_PARTS[name].weight for name in parts]) if parts else []
    for name, stage in zip(parts, stages, strict=True):
        part = _PARTS[name]
        try:
            findings = replace(findings, **{part.field or name: part.compute(findings, stage)})
        except ClusterError:
            raise
        except ClosePairsError as error:
            findings = replace(findings, missing=findings.missing | {part.field or name: error.notice})
    sources = (study, findings.answer, findings.results, findings.fit)
    return replace(findings, warnings=ranked(one for source in sources if source for one in source.warnings))
