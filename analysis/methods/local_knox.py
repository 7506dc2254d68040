"""The local Knox statistic (Rogerson 2001): which events make the excess of close pairs?"""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from analysis.arrays import Bools, Floats, Ints, compiled
from analysis.compute.run import Run
from analysis.geometry.pairs import ClosePairs
from analysis.nulls.cautions import range_warnings
from analysis.nulls.chance import NULL, Null
from analysis.nulls.result import LEVEL
from analysis.nulls.scope import closeness, on_scope, scope_of
from analysis.privacy.gate import require_allowed
from analysis.requirements import require_close_pairs, require_finite
from analysis.results import Result
from analysis.sheets import DATA_ROW, P, Sheet, headed
from analysis.study.reads import RANGES, reads
from analysis.study.settings import Settings
from analysis.study.study import Study
from analysis.summary import Summary, Table
from analysis.units import reach, show_same_time
from analysis.wording import capital, count, show_number

_LISTED = 20
_HEADINGS = {
    "data_row": DATA_ROW,
    "close_neighbours": "Close neighbours",
    "expected": "Expected by chance",
    **P,
    "q_value": "Adjusted p (false discovery rate)",
    "flagged": "Stands out",
}


@dataclass(frozen=True, eq=False)
class LocalKnoxResult(Result):
    """One entry per event, in the study's order."""

    row: Ints
    """The event's position among the rows read, from 1."""
    counts: Ints
    """Its neighbours in both space and time."""
    expected: Floats
    p_values: Floats
    q_values: Floats
    """Adjusted for the false discovery rate (Benjamini and Hochberg)."""
    flagged: Bools
    """The rare events that stand out. Only `chains/standing_out.py` flags any, since that takes the answer."""
    delta_km: float
    tau_days: float
    study: Study
    objection: str = "the checks for drift and doubled records were not made"
    """Why a rare event is not flagged."""
    warnings: tuple[str, ...] = ()
    scope: str = ""
    """Which pairs and which shuffle, in words."""

    @property
    def is_rare(self) -> Bools:
        """The events with more close neighbours than shuffled dates give, at a false discovery rate of 5%."""
        return self.q_values <= LEVEL

    def to_dict(self) -> dict[str, Any]:
        """The result as the command line's JSON gives it, in the file's order."""
        order = np.argsort(self.row)
        names = ("row", "counts", "expected", "p_values", "q_values", "flagged")
        return {"n": len(order)} | {name: getattr(self, name)[order] for name in names}

    def to_frame(self) -> pd.DataFrame:
        """A row for each event, in the file's order. `data_row` counts the rows that were read, from 1."""
        columns = {
            "data_row": self.row,
            "close_neighbours": self.counts,
            "expected": self.expected,
            "p_value": self.p_values,
            "q_value": self.q_values,
            "flagged": self.flagged,
        }
        return pd.DataFrame(columns).sort_values("data_row", ignore_index=True)

    def summarise(self) -> Summary:
        top = self.to_frame().nsmallest(_LISTED, "p_value")
        text = (
            top.drop(columns="flagged").map(show_number).assign(flagged=np.where(top["flagged"], "yes", "no"))
        )
        about = "Each event's close neighbours, against chance"
        return Summary(
            f"Local Knox for {len(self.row):,} events",
            [local_answer(self), *on_scope(self.scope)],
            listing=[Table.of(text.rename(columns=_HEADINGS), f"The {len(top)} events with the smallest p")],
            sheets=[
                Sheet(
                    "local-knox",
                    "Local Knox",
                    about,
                    lambda: headed(self.to_frame(), _HEADINGS),
                    of_events=True,
                )
            ],
        )


class _Job(NamedTuple):
    pairs: ClosePairs
    null: Null
    longest_lag: float


class _Partners(NamedTuple):
    """How many of some pairs each event (row) is in, by the stratum of the other event (column)."""

    total: csr_array
    in_time: csr_array


@reads(*RANGES, *NULL, range_warnings)
def local_knox(study: Study, settings: Settings, run: Run) -> LocalKnoxResult:
    """With an event's own time held and the others permuted, each stratum adds a hypergeometric count: p is exact."""
    from scipy import stats  # half a second that the other commands need not spend

    require_allowed(study, LocalKnoxResult, "Local statistics")
    delta, tau = settings.ranges(study)
    require_finite("The local Knox test", delta, tau)
    null = Null.of(study, settings)
    longest_lag = max(reach(tau), null.too_soon)

    # 1. Each event's neighbours in space, stratum by stratum.
    near = _partners(_Job(ClosePairs.within(study, delta, null.left_out), null, longest_lag), run)
    require_close_pairs(
        study, settings, delta, tau, in_space=near.total.nnz, in_time=reach(tau) > null.too_soon
    )
    counts = near.in_time.sum(axis=1)
    event, stratum = near.total.nonzero()
    in_space = near.total.data

    # 2. In those strata, all the others that it could have had, and those of them that are close in time.
    too_soon = _within_lag(null, event, stratum, null.too_soon)
    others = _within_lag(null, event, stratum, np.inf) - too_soon
    in_time = _within_lag(null, event, stratum, longest_lag) - too_soon
    for sign, code in null.left_out.terms:
        own = _partners(
            _Job(ClosePairs.sharing(study, code), null, longest_lag), Run(cancelled=run.cancelled)
        )
        others -= sign * own.total[event, stratum]
        in_time -= sign * own.in_time[event, stratum]

    p_values = upper_tails(counts, near.total.indptr.astype(np.int64), others, in_time, in_space)
    return LocalKnoxResult(
        row=study.row + 1,
        counts=counts,
        expected=np.bincount(event, in_space * in_time / others, study.n).astype(float),
        p_values=p_values,
        q_values=stats.false_discovery_control(p_values),
        flagged=np.zeros(study.n, bool),
        delta_km=delta,
        tau_days=tau,
        study=study,
        scope=scope_of(study, settings),
        warnings=range_warnings(study, settings, delta, tau),
    )


def _within_lag(null: Null, event: Ints, stratum: Ints, limit: float) -> Ints:
    """For each event, how many others of the stratum beside it lie within this lag."""
    if limit < 0:
        return np.zeros(len(event), np.int64)
    t = null.t
    strata = null.strata
    # Events are numbered in time order, so (stratum, event) as one number is sorted along the members.
    keys = strata.code[strata.members] * len(t) + strata.members
    first, stop = (
        np.searchsorted(keys, stratum.astype(np.int64) * len(t) + bound[event])
        for bound in (np.searchsorted(t, t - limit), np.searchsorted(t, t + limit, side="right"))
    )
    return stop - first - (strata.code[event] == stratum)


def _partners(job: _Job, run: Run) -> _Partners:
    blocks = run.map(_count_block, job, range(job.pairs.parts))
    total, in_time = next(blocks)
    for block in blocks:
        total += block.total
        in_time += block.in_time
    return _Partners(total, in_time)


def _count_block(job: _Job, part: int) -> _Partners:
    i, j, _ = job.pairs.block(part)
    strata = job.null.strata
    shape = (len(strata.code), strata.count)
    lag = np.abs(job.null.t[i] - job.null.t[j])

    def tally(chosen: Bools) -> csr_array:
        event = np.concatenate([i[chosen], j[chosen]])
        if strata.count == 1:  # much quicker than the sparse sum
            return csr_array(np.bincount(event, minlength=shape[0])[:, None])
        other = np.concatenate([j[chosen], i[chosen]])
        return csr_array((np.ones(len(event), np.int64), (event, strata.code[other])), shape)

    is_kept = lag > job.null.too_soon
    return _Partners(total=tally(is_kept), in_time=tally(is_kept & (lag <= job.longest_lag)))


def local_answer(result: LocalKnoxResult) -> str:
    flagged = int(result.flagged.sum())
    refused = int(result.is_rare.sum()) - flagged
    claim = "no single event stands out"
    if flagged:
        claim = (
            f"{count(flagged, 'event')} {'has' if flagged == 1 else 'have'} more close neighbours than chance "
            "explains, at a false discovery rate of 5%"
        )
    within = closeness(result.delta_km, result.tau_days, show_same_time(result.study.time_step))
    sentence = capital(f"{within}, {claim}.")
    if not refused:
        return sentence
    others = count(refused, "other" if flagged else "event")
    return f"{sentence} The adjusted p is small for {others}, but {result.objection}."


def local_in_methods(*_: object) -> list[str]:
    return [
        "Each event's own close pairs were tested against their exact distribution under the same null, at a "
        "false discovery rate of 5% (Benjamini and Hochberg 1995). An event was said to stand out only if the main "
        "excess held, and it passed that test also with each incident counted once, a least lag, and each kind of "
        "strata."
    ]


_NEGLIGIBLE = 1e-17


@compiled
def upper_tails(counts: Ints, starts: Ints, others: Ints, marked: Ints, drawn: Ints) -> Floats:
    """P(X ≥ counts[i]), where X adds up the urns from starts[i] to before starts[i + 1].

    An urn's count is how many of `drawn` are among the `marked`, of `others` in all.
    """
    tails = np.ones(len(counts))
    for i in range(len(counts)):
        own = counts[i]
        if not own:
            continue
        # The distribution of the sum so far. Its last entry holds all from `own` up, so nothing cancels.
        so_far = np.zeros(own + 1)
        so_far[0] = 1
        for urn in range(starts[i], starts[i + 1]):
            if marked[urn] and drawn[urn]:
                so_far = _capped_sum(
                    so_far, _capped_hypergeometric(others[urn], marked[urn], drawn[urn], own)
                )
        tails[i] = min(so_far[own], 1.0)
    return tails


@compiled
def _capped_hypergeometric(others: int, marked: int, drawn: int, cap: int) -> Floats:
    """The distribution of min(X, cap)."""
    chances = np.zeros(cap + 1)
    least = max(marked + drawn - others, 0)
    most = min(marked, drawn)
    log_chance = (
        _log_choose(marked, least) + _log_choose(others - marked, drawn - least) - _log_choose(others, drawn)
    )
    for k in range(least, most + 1):
        chance = math.exp(log_chance)
        chances[min(k, cap)] += chance
        if k == most or chance < _NEGLIGIBLE * chances[cap]:
            break
        log_chance += math.log((marked - k) * (drawn - k) / ((k + 1) * (others - marked - drawn + k + 1)))
    return chances


@compiled
def _capped_sum(first: Floats, second: Floats) -> Floats:
    cap = len(first) - 1
    total = np.zeros(cap + 1)
    for a in range(cap + 1):
        for b in range(cap + 1 if first[a] else 0):
            total[min(a + b, cap)] += first[a] * second[b]
    return total


@compiled
def _log_choose(n: int, k: int) -> float:
    return math.lgamma(n + 1) - math.lgamma(k + 1) - math.lgamma(n - k + 1)
