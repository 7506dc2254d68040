"""Chains: the groups of events that close pairs connect, beside those that chance makes."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from analysis.arguments import Fields
from analysis.arrays import Floats
from analysis.chains.counts import (
    COUNTS,
    FIRST,
    FOLLOWERS,
    LARGEST,
    NEAR_REPEAT,
    PAIRS,
    REPEAT,
    SAME_TIME,
    ChainCounter,
)
from analysis.chains.events import event_table
from analysis.chains.members import ROLES, ChainList
from analysis.chains.summary import sentences
from analysis.chains.tables import summarise_chains
from analysis.chains.unusual import unusual_chains
from analysis.compute.run import Run
from analysis.errors import Caution, cleared
from analysis.nulls.cautions import range_warnings
from analysis.nulls.chance import NULL, Null
from analysis.nulls.result import LEVEL, TestResult
from analysis.privacy.gate import allows, require_allowed
from analysis.privacy.pairs import TooFewPairs, require_enough_pairs
from analysis.requirements import require_close_pairs, require_finite
from analysis.results import Result, to_digits
from analysis.study.reads import RANGES, reads
from analysis.study.settings import Settings
from analysis.study.study import Study
from analysis.summary import Summary
from analysis.units import reach
from analysis.verdict.answer import Answer, answer_if_any
from analysis.verdict.question import settle, settle_first

TOTALS = tuple(name for name in COUNTS if name not in ROLES)
_TOO_WIDE = Caution(
    cleared(
        "One chain holds most of the events, so the ranges are too wide to tell chains apart. Choose a smaller δ or τ."
    )
)


@dataclass(frozen=True, eq=False)
class ChainsResult(Result):
    delta_km: float
    tau_days: float
    counts: Floats
    """COUNTS (columns) for the observed order (row 0) and each permutation. NaN is a hidden count."""
    expected_pairs: float
    """Knox's exact mean."""
    members: ChainList | None
    """None in aggregate-only mode."""
    has_unusual_chain: bool
    answer: Answer | None
    """It says how much, and whether anything may be claimed."""
    study: Study
    settings: Settings
    """At the answer's ranges."""
    warnings: tuple[str, ...] = ()

    def aggregated(self, least: int) -> Self:
        """The roles go in twos, since each two add up to what the totals give."""
        counts = self.counts.astype(float)
        observed = counts[0]
        require_enough_pairs(observed[PAIRS], least)
        if 0 < observed[FOLLOWERS] < least:
            raise TooFewPairs(
                f"Fewer than {least} events have an earlier close one, so aggregate-only mode withholds the "
                "chains. Try wider ranges."
            )
        for two in ([REPEAT, NEAR_REPEAT], [FIRST, SAME_TIME]):
            if observed[two].min() < least:
                observed[two] = np.nan
        return replace(self, counts=counts, expected_pairs=to_digits(self.expected_pairs, is_count=True))

    def test(self, name: str) -> TestResult:
        """One of COUNTS against chance."""
        values = self.counts[:, COUNTS.index(name)]
        exact_mean = self.expected_pairs if name == "pairs" else None
        observed = values[0] if np.isnan(values[0]) else int(values[0])
        return TestResult(
            statistic=observed,
            null=values[1:],
            exact_mean=exact_mean,
            close_pairs=observed,
            is_rounded=self.is_rounded,
        )

    @property
    def permutations(self) -> int:
        return len(self.counts) - 1

    @property
    def observed(self) -> Fields[float]:
        return Fields({name: self.test(name).statistic for name in TOTALS})

    @property
    def by_chance(self) -> Fields[float]:
        return Fields({name: self.test(name).expected for name in TOTALS})

    @property
    def roles(self) -> Fields[float]:
        return Fields({name: self.test(name).statistic for name in ROLES})

    @property
    def roles_by_chance(self) -> Fields[float]:
        return Fields({name: self.test(name).expected for name in ROLES})

    @property
    def unusual_from(self) -> int | None:
        """The least size that an unusual chain must have. None if the permutations are too few."""
        may_be_as_large = int(LEVEL * len(self.counts) + 1e-9) - 1
        if may_be_as_large < 0:
            return None
        return max(int(np.sort(self.counts[1:, LARGEST])[-1 - may_be_as_large]) + 1, 2)

    @property
    def chains(self) -> list[Fields[Any]] | None:
        """None in aggregate-only mode."""
        if self.members is None:
            return None
        return list(map(Fields, self.members.to_frame().to_dict("records")))

    @property
    def summary(self) -> str:
        return " ".join(sentences(self))

    def require_members(self) -> ChainList:
        require_allowed(self.study, ChainList, "Lists and maps of chains")
        assert self.members is not None
        return self.members

    def to_dict(self) -> dict[str, Any]:
        """The result as the command line's JSON gives it."""
        counts = ("observed", "by_chance", "roles", "roles_by_chance")
        names = ("summary", *RANGES, "permutations", *counts, "unusual_from", "has_unusual_chain", "chains")
        shares = {name: getattr(self.answer, name, None) for name in ("share", "share_interval")}
        return shares | {name: getattr(self, name) for name in names}

    def to_frame(self) -> pd.DataFrame:
        """A row for each chain. In aggregate-only mode, `totals()`."""
        return self.totals().reset_index() if self.members is None else self.members.to_frame()

    def totals(self) -> pd.DataFrame:
        """A row for each count, with its mean by chance, and `low` and `high` around 95% of the permutations."""
        low, high = np.quantile(self.counts[1:], [0.025, 0.975], axis=0, method="inverted_cdf").astype(int)
        columns = {
            "observed": [self.test(name).statistic for name in COUNTS],
            "by_chance": [self.test(name).expected for name in COUNTS],
            "low": low,
            "high": high,
        }
        return pd.DataFrame(columns, pd.Index(COUNTS, name="count"))

    def events(self) -> pd.DataFrame:
        """A row for each event, in the file's order: its own columns, its `chain`, `role` and `probability`."""
        return event_table(self.require_members()).frame

    def summarise(self) -> Summary:
        return summarise_chains(self)


@reads(settle, answer_if_any, *NULL, "permutations", range_warnings)
def find_chains(study: Study, settings: Settings, run: Run) -> ChainsResult:
    require_finite("The search for chains", *settings.ranges(study))
    question, run = settle_first(study, settings, run)
    settled = question.put_in(settings)
    delta, tau = settled.ranges(study)
    null = Null.of(study, settled)
    counter = ChainCounter.of(study, null, delta, tau)
    counter.announce(run, settled.permutations)
    searching, permuting, answering, checking = run.stages([1, 4, 4, 4])
    in_space, expected_pairs = counter.in_space(searching)
    require_close_pairs(study, settled, delta, tau, in_space=in_space, in_time=reach(tau) > null.too_soon)

    counts = counter.permute(permuting, settled.permutations)
    members = ChainList.of(study, counter.observe(run.quiet()), counts[1:, LARGEST])
    answer = answer_if_any(study, settings, answering)
    if answer and answer.holds:
        members = replace(members, unusual=unusual_chains(members, settled, checking))
    if answer and answer.probabilities is not None:
        members = replace(members, probability=answer.probabilities)
    too_wide = [_TOO_WIDE] if 2 * counts[0, LARGEST] > study.n else []
    return ChainsResult(
        delta_km=delta,
        tau_days=tau,
        counts=counts,
        expected_pairs=expected_pairs,
        members=members if allows(study, ChainList) else None,
        has_unusual_chain=bool(members.unusual.any()),
        answer=answer,
        study=study,
        settings=settled,
        warnings=(*too_wide, *range_warnings(study, settled, delta, tau)),
    )
