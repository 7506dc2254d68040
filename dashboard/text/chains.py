"""The chains as the page, the report and the command line show them."""

import numpy as np
import pandas as pd
from markupsafe import Markup

from analysis.chains.chains import ChainsResult
from analysis.chains.summary import ONLY_CLOSE, sentences, show_mean
from analysis.units import show_distance
from analysis.wording import capital, p_clause, shorten
from dashboard.text import markup

LABELS = {
    "pairs": "Close pairs",
    "chains": "Chains",
    "in_chains": "Events in chains",
    "largest": "Events in the largest",
    "followers": "Followers",
    "repeat": "Repeats",
    "near_repeat": "Near repeats",
    "first": "First events",
    "same_time": "Only at the same time",
}
ROLES_NOTE = (
    "A follower has an earlier close event: at the same place for a repeat, and otherwise it is a near repeat. "
    "A first event has only later or simultaneous ones."
)
TOTALS_ONLY = "The chains themselves describe single events, so aggregate-only mode gives only their totals."
_NOT_SEARCHED = "The answer searches a range that is left empty, but the chains take its widest value."
LIST_COLUMNS = {"chain": "Chain", "size": "Events", "first": "First", "last": "Last", "extent_km": "Extent"}


def chains_html(result: ChainsResult, *, has_empty_range: bool) -> Markup:
    note = f"{_NOT_SEARCHED} {ONLY_CLOSE}" if has_empty_range else ONLY_CLOSE
    return markup.headed(sentences(result)) + markup.note(note)


def totals_text(result: ChainsResult) -> pd.DataFrame:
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


def totals_html(result: ChainsResult) -> Markup:
    only = markup.note(TOTALS_ONLY) if result.members is None else ""
    return markup.table(totals_text(result)) + markup.tag("p", ROLES_NOTE, class_="muted spaced") + only


def chain_heading(chain: pd.Series, most_events: int) -> Markup:
    """For a row of `ChainList.to_frame`."""
    span = " to ".join(dict.fromkeys(map(show_time, (chain["first"], chain["last"]))))
    p = p_clause(chain["p_value"])
    chance = f"It is not unusual: shuffled dates can give some chain as large ({p})."
    if chain["unusual"]:
        chance = f"It is unusual: shuffled dates seldom give any chain as large ({p})."
    first = f" These are its first {most_events:,} events." if chain["size"] > most_events else ""
    title = f"Chain {chain['chain']}: {chain['size']:,} events, {span}"
    return markup.tag("h2", title) + markup.note(chance, first)


def events_html(ours: pd.DataFrame, own: pd.DataFrame) -> Markup:
    """The two parts of `ChainPicture.rows_of`."""
    columns = {
        "Role": [capital(role.replace("_", " ")) for role in ours["role"]],
        "When": ours["time"].map(show_time),
        "Data row": ours["data_row"].map(str),
    }
    cells = own.astype(object).map(shorten, na_action="ignore").fillna("")
    return markup.long_table(pd.concat([pd.DataFrame(columns), cells], axis=1), "The chain's events")
