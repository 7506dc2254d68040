"""A fit's two terms for the season as a reader would put them: when the rate peaks, and how far."""

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

if TYPE_CHECKING:
    from analysis.model.fit import Fit

SEASON = ("sin1", "cos1")
_DAYS_PER_YEAR = 365


class Season(NamedTuple):
    peak_month: str
    peak_over_trough: float


def season_of(fit: "Fit") -> Season | None:
    """None unless the period has a year of dates, and the formula has both terms and crosses neither with another."""
    study = fit.study
    terms = {name for name in fit.coefficients if any(column in name for column in SEASON)}
    if terms != {f"endemic.{column}" for column in SEASON}:
        return None
    covariates = study.calendar.covariates
    if study.start is None or study.duration < _DAYS_PER_YEAR or not set(SEASON) <= set(covariates):
        return None
    # From the calendar's own values, since a study's file may give the two another phase.
    log_rate = sum(fit.coefficients[f"endemic.{column}"] * covariates[column].to_numpy() for column in SEASON)
    edges = study.calendar.edges
    at = int(np.argmax(log_rate))
    peak = study.start + pd.Timedelta(days=(edges[at] + edges[at + 1]) / 2)
    return Season(peak.month_name(), math.exp(np.ptp(log_rate)))
