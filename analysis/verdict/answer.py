"""The answer to the question: whether, how much, and whether to believe it."""

import math
from dataclasses import dataclass, replace
from typing import Any, Literal, Self

import numpy as np
import pandas as pd

from analysis.arguments import ByName
from analysis.arrays import Floats
from analysis.compute.run import Run
from analysis.errors import ClosePairsError, ClusterError, NoClosePairs, cleared
from analysis.methods.registry import TESTS
from analysis.nulls.cautions import range_warnings
from analysis.nulls.result import LEVEL, monte_carlo_interval
from analysis.nulls.scope import scope_of
from analysis.privacy.pairs import differ_by_few
from analysis.ranges.one_pass import ONE_PASS_TESTS
from analysis.results import Result
from analysis.study.reads import reads
from analysis.study.settings import Settings
from analysis.study.study import Study
from analysis.summary import Summary
from analysis.units import short_of, show_same_time
from analysis.verdict.checks import Check, run_checks
from analysis.verdict.search import Ranges, ranges_of, weigh
from analysis.verdict.size import Size, size_at
from analysis.verdict.summary import TITLES, sentences
from analysis.verdict.tables import summarise_answer

Finding = Literal["none", "fragile", "holds", "too_few"]
_MODEL = TESTS["model"].compute
_FIGURES = ("delta_km", "tau_days", "observed", "expected", "ratio", "ratio_interval", "p_value")


@dataclass(frozen=True, eq=False)
class Answer(Result):
    """The size is that of Knox's count, and the p allows for all the tests and ranges that were tried."""

    size: Size
    at_other_times: Size | None
    """At the same ranges, without the pairs that doubled records would give."""
    p_value: float
    permutations: int
    """Those that the tests share."""
    could_pass: bool
    ranges: Ranges
    tests: tuple[str, ...]
    """Those that have a vote."""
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
        if size.is_hidden:
            return replace(self, size=size, at_other_times=None, p_value=math.nan, checks=ByName())
        shown = [0, size.observed]

        def if_safe(other: Size | None) -> Size | None:
            if not (other and other.observed) or differ_by_few(np.array(shown), other.observed, least).any():
                return None
            shown.append(other.observed)
            return other.coarsened(least)

        checks = ByName(
            {name: replace(check, size=if_safe(check.size)) for name, check in self.checks.items()}
        )
        return replace(self, size=size, checks=checks, at_other_times=if_safe(self.at_other_times))

    @property
    def finding(self) -> Finding:
        if self.size.is_hidden:
            return "too_few"
        if self.p_value > LEVEL:
            return "none" if self.could_pass else "too_few"
        # The check for doubled records cannot be made only if every close pair is such as they would give.
        fails = any(check.votes and check.holds is False for check in self.checks.values())
        return "holds" if self.checks["other_times"].holds and not fails else "fragile"

    @property
    def title(self) -> str:
        """The finding in a few words."""
        return TITLES[self.finding]

    @property
    def summary(self) -> str:
        """Two or three sentences that can be repeated by themselves."""
        return " ".join(sentences(self))

    @property
    def searched(self) -> bool:
        return self.ranges.is_search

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
        names = ("finding", "summary", "searched", *_FIGURES, "p_interval", "permutations", "tests")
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


@reads(ranges_of, weigh, run_checks, _MODEL, range_warnings)
def find_answer(study: Study, settings: Settings, run: Run) -> Answer:
    """Knox and K vote, and at given ranges the model too. Mantel ignores δ and τ, and has no vote."""
    ranges = ranges_of(study, settings)
    warnings = range_warnings(study, settings, ranges.deltas_km[-1], ranges.taus_days[-1], ranges.deltas_km)

    of_model: list[Floats] = []
    if not (ranges.is_search or settings.min_lag_days):
        of_model, why_not = _vote_of_model(study, settings, run.stage(0, 0.2))
        warnings += why_not
    shared = min([settings.permutations, *(len(values) - 1 for values in of_model)])  # no others count
    evidence = weigh(study, settings.but(permutations=shared), ranges, run.stage(0.2, 0.3), of_model)
    cell = (evidence.delta_km, evidence.tau_days)
    size = size_at(study, settings, *cell, run.stage(0.3, 0.3))

    checks = run_checks(study, settings, ranges, run.stage(0.3, 1)) if evidence.p_value <= LEVEL else {}
    at_other_times = None
    if (check := checks.get("other_times")) and check.size:
        at_other_times = check.size
        if (check.delta_km, check.tau_days) != cell:
            at_other_times = size_at(study, check.plan.added_to(settings), *cell, run.stage(1, 1))
    return Answer(
        size=size,
        at_other_times=at_other_times,
        p_value=evidence.p_value,
        permutations=evidence.permutations,
        could_pass=evidence.could_pass,
        ranges=ranges,
        tests=(*ONE_PASS_TESTS, "model") if of_model else ONE_PASS_TESTS,
        checks=checks,
        settings=settings,
        scope=scope_of(study, settings),
        same_time=show_same_time(study.time_step),
        warnings=warnings,
    )


def _vote_of_model(study: Study, settings: Settings, run: Run) -> tuple[list[Floats], tuple[str, ...]]:
    """Its statistics, if it shares Knox's null, and a warning if it should have run and could not."""
    delta, tau = settings.ranges(study)
    if (
        not delta
        or not tau
        or tau < short_of(study.time_step)
        or settings.delta_column
        or settings.tau_column
    ):
        return [], ()  # the model has no such ranges
    try:
        result = _MODEL(study, settings, run)
    except ClusterError:
        raise
    except NoClosePairs:
        return [], ()
    except ClosePairsError as error:
        return [], (cleared("The model-based test has no vote in the answer. ", error.notice),)
    return [] if result.has_own_null else [result.values], ()
