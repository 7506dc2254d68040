"""The checks: the same question again, under each stricter null."""

import math
from dataclasses import dataclass
from typing import Any

from analysis.arguments import ByName
from analysis.compute.run import Run
from analysis.nulls.result import LEVEL
from analysis.study.reads import reads
from analysis.study.settings import Settings
from analysis.study.study import Study
from analysis.verdict.search import Ranges, weigh
from analysis.verdict.size import Size, size_at
from analysis.verdict.stricter import Stricter, plan_checks


@dataclass(frozen=True)
class Check:
    """A check's result. Where it cannot be made, `holds` is None and the figures are NaN."""

    plan: Stricter
    """Of several nulls, the one that gave the largest p."""
    size: Size | None = None
    """None also where aggregate-only mode hides it."""
    p_value: float = math.nan

    @property
    def holds(self) -> bool | None:
        return None if math.isnan(self.p_value) else self.p_value <= LEVEL

    @property
    def votes(self) -> bool:
        return bool(self.plan.against)

    @property
    def label(self) -> str:
        return self.plan.label

    @property
    def reason(self) -> str | None:
        return self.plan.reason or None

    @property
    def observed(self) -> float:
        return self.size.observed if self.size else math.nan

    @property
    def expected(self) -> float:
        return self.size.expected if self.size else math.nan

    @property
    def ratio(self) -> float:
        return self.size.ratio if self.size else math.nan

    @property
    def ratio_interval(self) -> tuple[float, float] | None:
        return self.size and self.size.interval

    @property
    def delta_km(self) -> float:
        return self.size.delta_km if self.size else math.nan

    @property
    def tau_days(self) -> float:
        return self.size.tau_days if self.size else math.nan

    def to_dict(self) -> dict[str, Any]:
        figures = ("delta_km", "tau_days", "observed", "expected", "ratio", "ratio_interval", "p_value")
        return {name: getattr(self, name) for name in ("label", *figures, "holds", "votes", "reason")}


@reads(weigh, size_at)
def run_checks(study: Study, settings: Settings, ranges: Ranges, run: Run) -> dict[str, Check]:
    plans = plan_checks(study, ranges)
    stages = run.stages([len(nulls) for nulls in plans.values()])
    return ByName(
        {
            name: _check(study, settings, ranges, nulls, stage)
            for (name, nulls), stage in zip(plans.items(), stages, strict=True)
        }
    )


def _check(study: Study, settings: Settings, ranges: Ranges, nulls: list[Stricter], run: Run) -> Check:
    possible = [plan for plan in nulls if not plan.reason]
    if not possible:
        return Check(nulls[0])
    stages = run.stages([1] * len(possible))
    found = {
        plan: weigh(study, plan.added_to(settings), ranges, stage)
        for plan, stage in zip(possible, stages, strict=True)
    }
    plan = max(found, key=lambda one: found[one].p_value)
    weakest = found[plan]
    size = size_at(study, plan.added_to(settings), weakest.delta_km, weakest.tau_days, run.stage(1, 1))
    return Check(plan, size, weakest.p_value)
