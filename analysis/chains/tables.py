"""The chains as tables, for a reader and for a spreadsheet."""

from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from analysis.chains.members import ALONE
from analysis.chains.summary import ONLY_CLOSE, sentences, show_mean
from analysis.nulls.scope import closeness
from analysis.sheets import DATA_ROW, P, Sheet, headed, require_rows
from analysis.study.moments import as_known
from analysis.study.study import Study
from analysis.summary import Part, Section, Summary, Table
from analysis.units import show_distance, show_same_time
from analysis.verdict.question import CHOSEN_BY_SEARCH
from analysis.wording import capital

if TYPE_CHECKING:
    from analysis.chains.chains import ChainsResult

LABELS = {
    "pairs": "Close pairs",
    "chains": "Chains",
    "in_chains": "Events in chains",
    "largest": "Events in the largest",
    "followers": "With an earlier close event",
    "repeat": "Repeats",
    "near_repeat": "Near repeats",
    "first": "First events",
    "same_time": "Only at the same time",
}
_ROLES_NOTE = (
    "A repeat has an earlier close event at the same place, and a near repeat only elsewhere. A first event has only "
    "later or simultaneous ones. These are plain counts, which drift and doubled records raise too."
)
_TOTALS_ONLY = "The chains themselves describe single events, so aggregate-only mode gives only their totals."
_NO_PAIR = "No two events are a close pair."
_LISTED = 10
_FIRST_YEAR = 1900
"""A spreadsheet has no earlier dates."""
LIST_COLUMNS = {"chain": "Chain", "size": "Events", "first": "First", "last": "Last", "extent_km": "Extent"}


def totals_text(result: "ChainsResult") -> pd.DataFrame:
    return pd.DataFrame(
        {
            "Count": LABELS[str(row.Index)],
            "Observed": "withheld" if np.isnan(row.observed) else f"{row.observed:,.0f}",
            "By chance": show_mean(row.by_chance),
            "95% of shuffles": f"{row.low:,} to {row.high:,}",
        }
        for row in result.totals().loc[list(LABELS)].itertuples()
    )


def show_time(time: str | float) -> str:
    """One of `as_known`, without its seconds."""
    return time[: len("2024-01-31 14:30")] if isinstance(time, str) else f"day {time:.6g}"


def list_text(chains: pd.DataFrame) -> pd.DataFrame:
    """Some rows of `ChainList.to_frame`."""
    columns = {
        "chain": np.where(
            chains["unusual"], chains["chain"].map("{} (unusual)".format), chains["chain"].map(str)
        ),
        "size": chains["size"].map("{:,}".format),
        "first": chains["first"].map(show_time),
        "last": chains["last"].map(show_time),
        "extent_km": [show_distance(float(f"{km:.2g}")) if km else "one place" for km in chains["extent_km"]],
    }
    return pd.DataFrame(columns).rename(columns=LIST_COLUMNS)


def summarise_chains(result: "ChainsResult") -> Summary:
    totals: list[Part] = [Table.of(totals_text(result)), _ROLES_NOTE]
    if result.answer and result.answer.follows_data:
        totals[-1] = f"{_ROLES_NOTE} {CHOSEN_BY_SEARCH}"
    listing: list[Part] = []
    if result.members is None:
        totals.append(_TOTALS_ONLY)
    elif len(result.members):
        listing.append(Table.of(list_text(result.to_frame().head(_LISTED)), "The largest chains"))
    of_chains = "The events that the answer's close pairs connect, the largest set first"
    of_totals = "Their counts, beside those of shuffled dates"
    of_events = (
        "Their chain, role and, if the excess holds, probability. Data rows count from 1, below the header"
    )
    return Summary(
        f"Chains {closeness(result.delta_km, result.tau_days, show_same_time(result.study.time_step))}",
        sentences(result),
        [Section("Each count beside chance", totals)],
        listing,
        [
            Sheet("chain-list", "Chains", of_chains, partial(_chains_sheet, result), of_events=True),
            Sheet("chain-totals", "Chain totals", of_totals, partial(_totals_sheet, result)),
            Sheet(
                "chain-events", "Events in chains", of_events, partial(_events_sheet, result), of_events=True
            ),
        ],
        caution=ONLY_CLOSE,
    )


def _moments(study: Study, known: Any) -> Any:
    """Times from `as_known` as dates, where a spreadsheet has them."""
    if study.start is None or study.start.year <= _FIRST_YEAR:
        return np.asarray(known)
    return pd.to_datetime(np.asarray(known), format="ISO8601")


def _time_heading(study: Study, heading: str) -> str:
    return f"{heading} (day)" if study.start is None else heading


def _chains_sheet(result: "ChainsResult") -> pd.DataFrame:
    study = result.study
    table = require_rows(result.require_members().to_frame(), _NO_PAIR)
    table = table.assign(first=_moments(study, table["first"]), last=_moments(study, table["last"]))
    headings = {
        "chain": "Chain",
        "size": "Events",
        "first": _time_heading(study, "First event"),
        "last": _time_heading(study, "Last event"),
        "extent_km": "Extent (km)",
    }
    return headed(table, headings | P | {"unusual": "Unusual"})


def _totals_sheet(result: "ChainsResult") -> pd.DataFrame:
    headings = {
        "label": "Count",
        "observed": "Observed",
        "by_chance": "Mean by chance",
        "low": "95% of shuffles, from",
        "high": "95% of shuffles, to",
    }
    return headed(result.totals().loc[list(LABELS)].assign(label=list(LABELS.values())), headings)


def _events_sheet(result: "ChainsResult") -> pd.DataFrame:
    study = result.study
    members = result.require_members()
    table = pd.DataFrame(
        {
            "Chain": members.chain,
            DATA_ROW: study.row + 1,
            _time_heading(study, "Time"): _moments(study, as_known(study, study.t)),
            "Role": members.role_names.rename_categories(lambda role: capital(role.replace("_", " "))),
            "Probability of following another": members.probability,
        }
    )
    return require_rows(table[members.chain != ALONE].sort_values("Chain", kind="stable"), _NO_PAIR)
