"""Tables for a spreadsheet, and the headings that they share."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import pandas as pd

from analysis.errors import ClosePairsError


class Sheet(NamedTuple):
    """A table for a spreadsheet: headings for a reader, and every digit."""

    name: str
    """Of its CSV file."""
    title: str
    about: str
    make: Callable[[], pd.DataFrame]
    """It may raise ClosePairsError, with the reason why there is no such table."""
    of_events: bool = False
    """It has single events or chains, so aggregate-only mode withholds it."""


RANGES = {"delta_km": "Distance δ (km)", "tau_days": "Time τ (days)"}
INTERVAL = {"low": "95% low", "high": "95% high"}
PAIRS = {"observed": "Close pairs", "expected": "Expected pairs", "ratio": "Ratio (observed / expected)"}
P = {"p_value": "p"}
ADJUSTED_P = {"p_adjusted": "Adjusted p"}
DATA_ROW = "Data row"


def headed(table: pd.DataFrame, headings: dict[str, str]) -> pd.DataFrame:
    """These columns, in this order, under their headings."""
    return table[list(headings)].rename(columns=headings).reset_index(drop=True)


def require_rows(table: pd.DataFrame, why_none: str) -> pd.DataFrame:
    if not len(table):
        raise ClosePairsError(why_none)
    return table


def notices(texts: Iterable[str | None]) -> pd.Series:
    """A column that keeps each `Notice`, whose remedies pandas' own type of text would lose."""
    return pd.Series(list(texts), dtype=object)
