"""A study cut to coarse limits, for what would otherwise copy its window, its period or its calendar."""

from dataclasses import replace

import numpy as np
import pandas as pd
import shapely

from analysis.errors import ClosePairsError
from analysis.privacy.limits import coarse_days, coarse_window, has_own_window, main_intervals, within_period
from analysis.study.intervals import Intervals
from analysis.study.study import Calendar, Study
from analysis.units import DAYS_PER

_DECIMALS = 9
"""Of a day. The rounding errors beyond them would tell where the period began."""


def coarsened(study: Study) -> Study:
    """In aggregate-only mode, the events within limits that are no event's own."""
    if not study.aggregate_only:
        return study
    intervals = _coarse_period(study)
    if not len(intervals):
        raise ClosePairsError(
            "The period is too short to hide its first and last event. Give its start and end under [period]."
        )
    first, last = intervals.edges[[0, -1]].clip(0, study.duration)
    keep = intervals.of(study.t) >= 0
    if not has_own_window(study):
        window = coarse_window(study)
        keep &= shapely.intersects_xy(window, *study.xy.T)
        regions = replace(study.regions, shapes=np.array([window]), area_km2=np.array([window.area]))
        study = replace(study, window=window, regions=regions)
    return replace(
        study.take(keep),
        t=(study.t[keep] - first).round(_DECIMALS),
        duration=round(float(last - first), _DECIMALS),
        start=intervals.starts[0] if first and intervals.starts is not None else study.start,
        calendar=_calendar_between(study.calendar, first, last),
    )


def shown_calendar(study: Study) -> Calendar:
    """In aggregate-only mode that of the coarse period, which may be empty."""
    if not study.aggregate_only:
        return study.calendar
    first, last = _coarse_period(study).edges[[0, -1]].clip(0, study.duration)
    return _calendar_between(study.calendar, first, last)


def _coarse_period(study: Study) -> Intervals:
    return within_period(study, main_intervals(study, coarse_days(study)))


def _calendar_between(calendar: Calendar, first: float, last: float) -> Calendar:
    edges = (calendar.edges.clip(first, last) - first).round(_DECIMALS)
    kept = np.flatnonzero(np.diff(edges) > 0)
    covariates = calendar.covariates.iloc[kept].reset_index(drop=True)
    if _has_built_in_trend(calendar):  # It counts the years since the first event.
        days = covariates["trend"] * DAYS_PER["y"] - first
        covariates["trend"] = (days.round(_DECIMALS) + 0.0) / DAYS_PER["y"]  # The sum turns −0 into 0.
    by_region = {name: values[:, kept] for name, values in calendar.by_region.items()}
    return Calendar(np.append(edges[kept], edges[-1]), covariates, by_region)


def _has_built_in_trend(calendar: Calendar) -> bool:
    trend = calendar.covariates.get("trend")
    if trend is None or not pd.api.types.is_float_dtype(trend):
        return False
    since_midnight = calendar.edges[:-1] - trend.to_numpy() * DAYS_PER["y"]
    return bool((np.abs(since_midnight) < 1.1).all())
