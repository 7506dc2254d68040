"""The answer for each group of a study, and whether the groups differ."""

import math
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from analysis.arguments import ByName, unknown_attribute
from analysis.compute.run import Run
from analysis.errors import ClosePairsError, Remedy, cleared
from analysis.groups.contrast import Contrast, Side, contrasts_with
from analysis.groups.division import groups_of
from analysis.groups.summary import sentences
from analysis.groups.tables import summarise_comparison
from analysis.methods.suite import run_suite
from analysis.nulls.adjust import holm
from analysis.nulls.cautions import range_warnings
from analysis.nulls.result import LEVEL, TestResult
from analysis.nulls.scope import closeness
from analysis.requirements import MIN_EVENTS, require_events, require_finite
from analysis.results import Result, aggregate
from analysis.study.reads import RANGES, reads
from analysis.study.settings import Settings
from analysis.study.study import Study
from analysis.summary import Summary
from analysis.units import show_same_time
from analysis.verdict.answer import Answer, answer_at
from analysis.verdict.question import Question, settle, settle_first
from analysis.verdict.size import Size

_NO_ANSWER: dict[str, Any] = {
    "finding": "too_few",
    "summary": f"A test needs at least {MIN_EVENTS} events, and more than one time among them.",
    "searched": False,
    **dict.fromkeys(("observed", "expected", "ratio", "p_value"), math.nan),
    **dict.fromkeys(("share", "share_interval", "reach_km", "lag_days", "ratio_interval", "p_interval")),
    "permutations": 0,
    "checks": {},
    "warnings": (),
}
"""The keys of an answer, for a group that is too small for one."""


@aggregate("a group as large as a subgroup must be")
@dataclass(frozen=True, eq=False, repr=False)
class Group:
    """It has the attributes of its answer too."""

    n: int
    delta_km: float
    tau_days: float
    answer: Answer | None = None
    tests: dict[str, TestResult] = field(default_factory=ByName)
    errors: dict[str, str] = field(default_factory=dict)
    """Why a test has no result."""
    p_adjusted: float = math.nan
    """Holm's, over the groups that have a p."""

    def __getattr__(self, name: str) -> Any:
        if name not in _NO_ANSWER:
            raise unknown_attribute(self, name)
        return getattr(self.answer, name) if self.answer else _NO_ANSWER[name]

    @property
    def size(self) -> Size | None:
        return self.answer.size if self.answer and not self.answer.size.is_hidden else None

    @property
    def adjusted_finding(self) -> str:
        """The finding, once the number of groups is allowed for."""
        return "none" if self.checks and self.p_adjusted > LEVEL else str(self.finding)

    @property
    def side(self) -> Side:
        """The share of a group with too few pairs says nothing, and would squeeze all the others in a plot."""
        share = self.answer.followers if self.answer and self.finding != "too_few" else None
        return Side(self.size, share, self.adjusted_finding == "holds")

    def __repr__(self) -> str:
        return f"{self.n:,} events. {self.summary}"

    def to_dict(self) -> dict[str, Any]:
        own = {name: getattr(self, name) for name in ("n", *RANGES, "p_adjusted", "errors", "warnings")}
        tests = {name: result.to_dict() for name, result in self.tests.items()}
        return (self.answer.to_dict() if self.answer else _NO_ANSWER) | own | {"tests": tests}

    def table_row(self) -> dict[str, Any]:
        low, high = self.ratio_interval or (math.nan, math.nan)
        figures = (self.share, *(self.share_interval or (None, None)), self.reach_km, self.lag_days)
        how_much = zip(("share", "share_low", "share_high", "reach_km", "lag_days"), figures, strict=True)
        return {
            "n": self.n,
            "finding": self.finding,
            **{name: math.nan if figure is None else figure for name, figure in how_much},
            **{name: getattr(self, name) for name in ("observed", "expected", "ratio")},
            "low": low,
            "high": high,
            "p_value": self.p_value,
            "p_adjusted": self.p_adjusted,
            **{f"p_{name}": result.p_value for name, result in self.tests.items()},
            **{f"holds_{name}": check.holds for name, check in self.checks.items()},
        }


@dataclass(frozen=True, eq=False)
class Comparison(Result):
    by: str
    delta_km: float
    tau_days: float
    groups: dict[str, Group]
    contrasts: list[Contrast]
    """Each other group against the one with the most events."""
    closeness: str
    """Such as "within 200 m and 7 days"."""
    warnings: tuple[str, ...] = ()

    def aggregated(self, least: int) -> Self:
        """A group whose size the gate has hidden loses its p and its contrasts too, and likewise for its share."""
        groups = self.groups

        def shown(contrast: Contrast) -> Contrast:
            sides = [groups[name].side for name in contrast.groups]
            if not all(side.size for side in sides):
                return Contrast(contrast.groups)
            return contrast if all(side.share for side in sides) else contrast.without_shares()

        return replace(
            self,
            groups=ByName(
                {name: one if one.size else replace(one, p_adjusted=math.nan) for name, one in groups.items()}
            ),
            contrasts=list(map(shown, self.contrasts)),
        )

    @property
    def contrasts_with_intervals(self) -> list[Contrast]:
        return [contrast for contrast in self.contrasts if contrast.share_difference_interval]

    @property
    def differs(self) -> bool:
        return any(contrast.differs for contrast in self.contrasts)

    @property
    def summary(self) -> str:
        return " ".join(sentences(self))

    def to_dict(self) -> dict[str, Any]:
        """The result as the command line's JSON gives it."""
        return {name: getattr(self, name) for name in ("by", *RANGES, "summary")} | {
            "groups": {name: group.to_dict() for name, group in self.groups.items()},
            "contrasts": [contrast.to_dict() for contrast in self.contrasts],
        }

    def to_frame(self) -> pd.DataFrame:
        """A row for each group. The columns that start with `contrast` compare it with the largest group."""
        rows = {name: group.table_row() for name, group in self.groups.items()}
        for contrast in self.contrasts:
            name, reference = contrast.groups
            low, high = contrast.ratio_interval or (math.nan, math.nan)
            shares = (contrast.share_difference, *(contrast.share_difference_interval or (None, None)))
            difference, least, most = (math.nan if one is None else one for one in shares)
            figures = {
                "with": reference,
                "share_difference": difference,
                "share_low": least,
                "share_high": most,
                "share_p_adjusted": contrast.share_p_adjusted,
                "differs": contrast.differs,
                "ratio": contrast.ratio,
                "low": low,
                "high": high,
                "p_adjusted": contrast.p_adjusted,
            }
            rows[name] |= {f"contrast_{key}": value for key, value in figures.items()}
        table = pd.DataFrame(rows.values(), pd.Index(list(rows), name="group"))
        return table[sorted(table, key=lambda name: (name.startswith("contrast"), name.startswith("holds")))]

    def summarise(self) -> Summary:
        return summarise_comparison(self)


@reads(settle, groups_of, require_events, answer_at, run_suite)
def compare_groups(study: Study, settings: Settings, run: Run) -> Comparison:
    """Each group is answered by itself, and then measured at the whole study's ranges."""
    require_finite("A comparison", *settings.ranges(study))
    by, studies, warnings = groups_of(study, settings)
    question, run = settle_first(study, settings, run)
    delta, tau = question.delta_km, question.tau_days
    stages = run.stages([group.n for group in studies.values()])
    groups = [
        _group(one, settings, question, stage) for one, stage in zip(studies.values(), stages, strict=True)
    ]

    adjusted = holm(np.array([group.p_value for group in groups])).tolist()
    named = {
        name: replace(group, p_adjusted=p) for name, group, p in zip(studies, groups, adjusted, strict=True)
    }
    largest = max(named, key=lambda name: named[name].n)
    contrasts = contrasts_with(largest, {name: group.side for name, group in named.items()})
    warnings += _too_few_permutations(groups)
    warnings += range_warnings(study, settings, delta, tau)
    close = closeness(delta, tau, show_same_time(study.time_step))
    return Comparison(by, delta, tau, ByName(named), contrasts, close, warnings)


def _group(study: Study, settings: Settings, question: Question, run: Run) -> Group:
    group = Group(study.n, question.delta_km, question.tau_days)
    try:
        require_events(study, settings)
    except ClosePairsError:
        return group
    answer = answer_at(study, settings, question.delta_km, question.tau_days, run.stage(0, 0.5))
    results = run_suite(study, question.put_in(settings), run.stage(0.5, 1))
    return replace(group, answer=answer, tests=results.tests, errors=results.errors)


def _too_few_permutations(groups: list[Group]) -> tuple[str, ...]:
    """A warning if even the smallest p that a group can have would not survive the adjustment."""
    permutations = [group.permutations for group in groups if group.answer]
    needed = round(len(permutations) / LEVEL) - 1
    if min(permutations, default=needed) >= needed:
        return ()
    enough = 999 if needed < 500 else 1999
    return (
        cleared(
            f"With {min(permutations):,} permutations, {len(permutations)} groups are too many for an adjusted p "
            "to reach 0.05. Use more permutations",
            Remedy("permutations", enough, button=f"Use {enough:,}"),
            ".",
        ),
    )
