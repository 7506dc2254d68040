"""The answer to the question: whether, how much, and whether to believe it."""

import math
from dataclasses import dataclass, replace
from typing import Any, Literal, Self

import numpy as np
import pandas as pd

from analysis.arguments import ByName
from analysis.arrays import Floats
from analysis.compute.cache import remember
from analysis.compute.run import Run
from analysis.errors import ClosePairsError, ClusterError
from analysis.methods.one_pass import ONE_PASS_TESTS
from analysis.nulls.cautions import range_warnings
from analysis.nulls.result import LEVEL, monte_carlo_interval
from analysis.nulls.scope import scope_of
from analysis.privacy.pairs import differ_by_few
from analysis.results import Result
from analysis.study.reads import reads
from analysis.study.settings import Settings
from analysis.study.study import Study
from analysis.summary import Summary
from analysis.units import show_same_time
from analysis.verdict.checks import Check, all_hold, run_checks
from analysis.verdict.lags import PairsByLag, pairs_by_lag
from analysis.verdict.reach import Reach, fit_reach
from analysis.verdict.search import Ranges, open_ranges, ranges_of, weigh
from analysis.verdict.share import Share, share_at
from analysis.verdict.size import Size, size_at
from analysis.verdict.summary import TITLES, TOO_WIDE, sentences
from analysis.verdict.tables import summarise_answer

Finding = Literal["none", "fragile", "holds", "too_few"]
_HOW_MUCH = ("share", "share_interval", "reach_km", "lag_days")
_FIGURES = ("delta_km", "tau_days", "observed", "expected", "ratio", "ratio_interval", "p_value")


@dataclass(frozen=True, eq=False)
class Answer(Result):
    """The share and the size are at δ and τ, and the p allows for both tests and all the ranges that were tried."""

    size: Size
    at_other_times: Size | None
    """At the same ranges, without the pairs that doubled records would give."""
    followers: Share | None
    reach: Reach | None
    """None unless the excess holds, and on thin evidence."""
    by_lag: PairsByLag | None
    """None in aggregate-only mode."""
    p_value: float
    permutations: int
    could_pass: bool
    all_are_close: bool
    """Whether the ranges are so wide that no order of the times could change the count."""
    ranges: Ranges
    """Those that were tested."""
    follows_data: bool
    """Whether the excess itself chose δ or τ."""
    checks: dict[str, Check]
    """They are made only if p ≤ 0.05."""
    settings: Settings
    scope: str
    """Which pairs and which shuffle, in words, where they are not the usual ones."""
    same_time: str
    """What a lag of 0 means, in words."""
    warnings: tuple[str, ...] = ()

    def aggregated(self, least: int) -> Self:
        """A check keeps its outcome, but loses its size if the pairs that it keeps or sets aside are few."""
        size = self.size.coarsened(least)
        bare = replace(self, size=size, by_lag=None, followers=None, reach=None, at_other_times=None)
        if size.is_hidden:
            return replace(bare, p_value=math.nan, checks=ByName())
        shown = [0, size.observed]

        def if_safe(other: Size | None) -> Size | None:
            if not (other and other.observed) or differ_by_few(np.array(shown), other.observed, least).any():
                return None
            shown.append(other.observed)
            return other.coarsened(least)

        checks = ByName(
            {
                name: replace(check, size=if_safe(check.size), data_rows=())
                for name, check in self.checks.items()
            }
        )
        return replace(
            bare,
            checks=checks,
            at_other_times=if_safe(self.at_other_times),
            followers=self.followers and self.followers.coarsened(least),
            reach=self.reach and self.reach.without_curves(),
        )

    @property
    def finding(self) -> Finding:
        if self.size.is_hidden:
            return "too_few"
        if self.p_value > LEVEL:
            return "none" if self.could_pass else "too_few"
        return "holds" if all_hold(self.checks) else "fragile"

    @property
    def holds(self) -> bool:
        """Only then may any analysis of these pairs claim more than chance."""
        return self.finding == "holds"

    @property
    def title(self) -> str:
        """The finding in a few words."""
        return TOO_WIDE if self.all_are_close and self.finding == "too_few" else TITLES[self.finding]

    @property
    def summary(self) -> str:
        """Two or three sentences that can be repeated by themselves."""
        return " ".join(sentences(self))

    @property
    def searched(self) -> bool:
        return self.ranges.is_search

    @property
    def tests(self) -> tuple[str, ...]:
        """Those that have a vote."""
        return ONE_PASS_TESTS

    @property
    def share(self) -> float | None:
        return self.followers.value if self.followers else None

    @property
    def share_interval(self) -> tuple[float, float] | None:
        return self.followers.interval if self.followers else None

    @property
    def reach_km(self) -> float | None:
        return self.reach.km if self.reach else None

    @property
    def lag_days(self) -> float | None:
        return self.reach.days if self.reach else None

    @property
    def probabilities(self) -> Floats | None:
        """That each event, in order of time, follows another. None unless the excess holds."""
        return self.followers.probabilities if self.followers and self.holds else None

    @property
    def delta_km(self) -> float:
        return self.size.delta_km

    @property
    def tau_days(self) -> float:
        return self.size.tau_days

    @property
    def observed(self) -> float:
        return self.size.observed

    @property
    def expected(self) -> float:
        return self.size.expected

    @property
    def ratio(self) -> float:
        return self._figure(self.size.ratio)

    @property
    def ratio_interval(self) -> tuple[float, float]:
        return self.size.interval

    @property
    def p_interval(self) -> tuple[float, float]:
        return monte_carlo_interval(self.p_value, self.permutations)

    def to_dict(self) -> dict[str, Any]:
        """The answer as the command line's JSON gives it."""
        names = (
            "finding",
            "summary",
            "searched",
            *_HOW_MUCH,
            *_FIGURES,
            "p_interval",
            "permutations",
            "tests",
        )
        checks = {name: check.to_dict() for name, check in self.checks.items()}
        return {name: getattr(self, name) for name in names} | {"checks": checks}

    def to_frame(self) -> pd.DataFrame:
        """A row for the answer itself, named "all", and one for each check."""
        main = {"label": "all close pairs"} | {name: getattr(self, name) for name in _FIGURES}
        rows: dict[str, dict[str, Any]] = {"all": main} | {
            name: check.to_dict() for name, check in self.checks.items()
        }
        for row in rows.values():
            row["low"], row["high"] = row["ratio_interval"] or (None, None)
        numbers = ["delta_km", "tau_days", "observed", "expected", "ratio", "low", "high", "p_value"]
        table = pd.DataFrame(
            rows.values(), pd.Index(list(rows), name="check"), ["label", *numbers, "holds", "reason"]
        )
        return table.astype(dict.fromkeys(numbers, float))

    def summarise(self) -> Summary:
        return summarise_answer(self)


@reads(ranges_of, weigh, run_checks, fit_reach, share_at, pairs_by_lag, range_warnings)
def find_answer(study: Study, settings: Settings, run: Run) -> Answer:
    """It is worked out once, since the other analyses take their ranges from it, and their leave to claim an excess."""
    return remember(("answer", study.fingerprint, settings), lambda: _answer(study, settings, run))


def _answer(study: Study, settings: Settings, run: Run) -> Answer:
    weighing, checking, fitting, measuring = run.stages([2, 12, 2, 1])
    ranges = ranges_of(study, settings)
    evidence = weigh(study, settings, ranges, weighing)
    checks = run_checks(study, settings, ranges, checking) if evidence.p_value <= LEVEL else {}

    delta, tau = (evidence.delta_km, evidence.tau_days) if checks else settings.ranges(study)
    reach = None
    if checks and all_hold(checks):
        seen = checks.get("handful", checks["other_times"])
        reach = fit_reach(
            seen.plan.events_of(study),
            settings,
            fitting,
            delta_km=seen.delta_km,
            tau_days=seen.tau_days,
            least_lag_days=seen.plan.added_to(settings).min_lag_days,
        )
        learnt_km, learnt_days = reach.ranges if reach else (seen.delta_km, seen.tau_days)
        searched = open_ranges(study, settings)
        delta = learnt_km if "delta_km" in searched else delta
        tau = learnt_days if "tau_days" in searched else tau

    measures = _measures(study, settings, checks, delta, tau, measuring)
    follows_data = ranges.is_search and bool(checks)
    if follows_data and study.aggregate_only and measures["size"].observed < study.min_count:
        # p may be withheld, and ranges other than the defaults would tell that it is small.
        measures = _measures(study, settings, checks, *settings.ranges(study), run.quiet())
        follows_data, reach = False, None
    return Answer(
        **measures,
        follows_data=follows_data,
        reach=reach,
        p_value=evidence.p_value,
        permutations=evidence.permutations,
        could_pass=evidence.could_pass,
        all_are_close=evidence.all_are_close,
        ranges=ranges,
        checks=checks,
        settings=settings,
        scope=scope_of(study, settings),
        same_time=show_same_time(study.time_step),
    )


def _measures(
    study: Study, settings: Settings, checks: dict[str, Check], delta_km: float, tau_days: float, run: Run
) -> dict[str, Any]:
    """The fields of an answer that belong to its δ and τ."""
    at_other_times = None
    if (check := checks.get("other_times")) and check.size:
        at_other_times = check.size
        if (check.delta_km, check.tau_days) != (delta_km, tau_days):
            events, null = check.plan.events_of(study), check.plan.added_to(settings)
            at_other_times = size_at(events, null, delta_km, tau_days, run.quiet())
    return {
        "size": size_at(study, settings, delta_km, tau_days, run),
        "at_other_times": at_other_times,
        "followers": share_at(study, settings, delta_km, tau_days, run.quiet()),
        "by_lag": pairs_by_lag(study, settings, delta_km, tau_days, run.quiet()),
        "warnings": range_warnings(study, settings, delta_km, tau_days),
    }


@reads(find_answer)
def answer_at(study: Study, settings: Settings, delta_km: float, tau_days: float, run: Run) -> Answer:
    """For a group, at the whole study's ranges. Its p and checks repeat any search, since it helped to pick those."""
    answer = find_answer(study, settings, run)
    if (answer.delta_km, answer.tau_days) == (delta_km, tau_days):
        return answer
    return replace(answer, **_measures(study, settings, answer.checks, delta_km, tau_days, run.quiet()))


@reads(find_answer)
def answer_if_any(study: Study, settings: Settings, run: Run) -> Answer | None:
    """Other analyses can go on where there is none, as with an infinite δ."""
    try:
        return find_answer(study, settings, run)
    except ClusterError:
        raise
    except ClosePairsError:
        return None
