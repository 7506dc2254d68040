"""The checks: the same question again, under each stricter null."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from analysis.arguments import ByName
from analysis.arrays import Floats
from analysis.compute.run import Run
from analysis.nulls.result import LEVEL
from analysis.requirements import MIN_EVENTS
from analysis.study.reads import RANGES, reads
from analysis.study.settings import Settings
from analysis.study.study import Study
from analysis.units import reach
from analysis.verdict.handful import handful_behind
from analysis.verdict.search import Ranges, open_ranges, weigh
from analysis.verdict.size import Size, size_at
from analysis.verdict.sparse_places import beyond_drift
from analysis.verdict.stricter import SPARSE_PLACES, Stricter, least_lag, plan_checks, plan_other_times

LONGEST_LAG_DAYS = 31
"""Longer lags need periods within which hot spots drift, so strata alone would pass most drifting towns."""
CANNOT_VARY = "that would leave too little to shuffle"
_FITS_BOTH = "τ is over a month, and these data fit drift and spread alike"


@dataclass(frozen=True)
class Check:
    """A check's result. Where it cannot be made, `holds` is None and the figures are NaN."""

    plan: Stricter
    """Of several nulls, the one that gave the largest p."""
    size: Size | None = None
    """None also where aggregate-only mode hides it."""
    p_value: float = math.nan
    data_rows: tuple[int, ...] = ()
    """Those that it leaves out, from 1. Empty in aggregate-only mode."""
    is_needed: bool = False
    """Whether the excess is fragile if it cannot be made."""

    @property
    def holds(self) -> bool | None:
        return None if math.isnan(self.p_value) else self.p_value <= LEVEL

    @property
    def votes(self) -> bool:
        return bool(self.plan.against)

    @property
    def objects(self) -> bool:
        return self.is_needed if self.holds is None else self.votes and not self.holds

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
        keys = {name: getattr(self, name) for name in ("label", *figures, "holds", "votes", "reason")}
        return keys | ({"data_rows": self.data_rows} if self.data_rows else {})


def all_hold(checks: dict[str, Check]) -> bool:
    return not any(check.objects for check in checks.values())


@reads(*RANGES, weigh, size_at, beyond_drift, handful_behind)
def run_checks(study: Study, settings: Settings, ranges: Ranges, run: Run) -> dict[str, Check]:
    """The check at other times goes first. The others then search only up to its lag, with strata that suit that."""
    first_stage, later_stage = run.stages([1, 6])
    lag = least_lag(study, settings.ranges(study)[1])
    plan = plan_other_times(study, lag, float(ranges.taus_days[-1]))
    # Without it, the pairs may all be doubled records.
    first = replace(_check(study, settings, ranges, [plan], first_stage), is_needed=True)
    # A search finds drift clearest at its longest lag, whose strata would be too long to take it away.
    # But months or years need two steps: in strata of two, nearly every pair at other times is one step apart.
    longest = max(LONGEST_LAG_DAYS, ranges.taus_days.item(0), reach(2 * study.time_step))
    shorter = ranges.up_to(min(first.tau_days, longest)) if first.holds else ranges
    tau = shorter.taus_days.item(-1)
    plans = plan_checks(study, plan, shorter.deltas_km.item(-1), tau)
    stages = later_stage.stages([len(nulls) for nulls in plans.values()])
    checks = ByName({"other_times": first})
    for (name, nulls), stage in zip(plans.items(), stages, strict=True):
        checks[name] = _check(study, settings, shorter, nulls, stage)
    if not (first.holds and first.size):
        return checks

    once, apart = plan.events_of(study), plan.added_to(settings)
    if tau > LONGEST_LAG_DAYS and all_hold(checks):
        deltas = ranges.deltas_km[ranges.deltas_km <= first.delta_km]
        sparse = _in_sparse_places(once, apart, deltas, tau, run.quiet())
        # Nobody has vouched for a searched τ, and drift draws a search to such long ones.
        checks["sparse_places"] = replace(sparse, is_needed="tau_days" in open_ranges(study, settings))
    handful = handful_behind(once, apart, first.size, run)
    if handful is not None:
        others = once.take(~np.isin(np.arange(once.n), handful))
        nulls = [_without_handful(null) for null in (plan, *plans["together"])]
        check = _check(others, settings, ranges, nulls, run.stage(1, 1))
        p_value = 1.0 if check.holds is None else check.p_value  # too little to test is no support either
        rows = tuple(np.sort(once.row[handful] + 1).tolist())
        checks["handful"] = Check(check.plan._replace(reason=""), check.size, p_value, rows)
    return checks


def _in_sparse_places(
    study: Study, settings: Settings, deltas_km: Floats, tau_days: float, run: Run
) -> Check:
    """At the widest δ that can tell. Drift draws a search to its widest, where all places are much alike."""
    for delta in deltas_km[::-1].tolist():
        if found := beyond_drift(study, settings, delta, tau_days, run):
            return Check(SPARSE_PLACES, *found)
    return Check(SPARSE_PLACES._replace(reason=_FITS_BOTH))


def _without_handful(null: Stricter) -> Stricter:
    return null._replace(
        label="without the few events that make it",
        against="a handful of events",
        next_step="check those records before you quote a figure",
    )


def _check(study: Study, settings: Settings, ranges: Ranges, nulls: list[Stricter], run: Run) -> Check:
    found = {}
    for plan, stage in zip(nulls, run.stages([1] * len(nulls)), strict=True):
        if study.n and not plan.reason and (events := plan.events_of(study)).n >= MIN_EVENTS:
            found[plan] = weigh(events, plan.added_to(settings), ranges, stage)
    could_pass = [plan for plan in found if found[plan].could_pass or found[plan].p_value <= LEVEL]
    if not could_pass:
        return Check(nulls[0]._replace(reason=nulls[0].reason or CANNOT_VARY))
    plan = max(could_pass, key=lambda one: found[one].p_value)
    weakest = found[plan]
    cell = (weakest.delta_km, weakest.tau_days)
    return Check(
        plan, size_at(plan.events_of(study), plan.added_to(settings), *cell, run.stage(1, 1)), weakest.p_value
    )
