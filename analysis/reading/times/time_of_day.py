"""Whether the times of day beside the dates are real, and the moments or whole days that follow."""

import numpy as np
import pandas as pd

from analysis.arrays import Bools, Floats
from analysis.errors import FileError, Notice, Remedy, cleared
from analysis.reading.times.day_numbers import MS_PER_DAY, Stamps
from analysis.reading.times.time_axis import Axis, Times, in_zone
from analysis.wording import count

_1970 = pd.Timestamp("1970-01-01").as_unit("ms")
_HOUR = MS_PER_DAY // 24
_EARLIEST_MIDNIGHT = 11 * _HOUR
"""By UTC's clock, the next day begins no earlier than this, in New Zealand's summer."""
_WHOLE_DAYS = {
    "ignore": cleared(
        "Most rows have no time of day, so lags are whole days. To use it where it is known, give ",
        Remedy("time_of_day", "if-known"),
        ".",
    ),
    "round": cleared(
        "The times are local midnights that were stored as UTC, and were read as their dates. "
        "To take them as they stand, give ",
        Remedy("time_of_day", "exact"),
        ".",
    ),
}


def on_axis(stamps: Stamps, missing: Bools, zone: str | None, given: str | None) -> Times:
    """`given` is the user's word on the time of day, from TIMES_OF_DAY."""
    is_odd = (
        np.zeros(len(missing), bool) if stamps.odd_clock is None else stamps.odd_clock & ~np.isnan(stamps.day)
    )
    day = np.where(is_odd, np.nan, stamps.day) if given == "exact" else stamps.day
    # In milliseconds since 1970, with NaN for a date that has no time of day.
    written = day * MS_PER_DAY + (np.nan if stamps.clock is None else stamps.clock)
    offset = np.full(len(day), np.nan) if stamps.offset is None else stamps.offset
    has_clock = ~np.isnan(written)
    has_offset = has_clock & ~np.isnan(offset)
    local = written.copy()
    if zone:
        local[has_offset] = in_zone((written - offset)[has_offset], zone)
    local_day = np.where(has_clock, np.floor(local / MS_PER_DAY), day)
    clock = local - local_day * MS_PER_DAY
    clocks = clock[has_clock]

    # One time of day throughout, usually midnight, is how databases store plain dates.
    are_dates = not clocks.any() or (len(clocks) > 1 and np.ptp(clocks) == 0)
    dated = int(np.count_nonzero(~np.isnan(day)))
    use = given or ("if-known" if is_odd.any() else "exact")
    if not given and _are_midnights(
        local[has_clock], clocks, is_utc=not zone and not offset[has_clock].any()
    ):
        use = "round"
    elif not given and not are_dates and 2 * _count_real(clocks) < dated:
        use = "ignore"
    if use != "exact" or not are_dates:
        stamps = stamps.noting(time_of_day=use)

    axis = Axis(MS_PER_DAY, _1970)
    whole_days = are_dates or use in _WHOLE_DAYS
    if whole_days:
        ticks = (local_day + 1 + (use == "round" and clock >= _EARLIEST_MIDNIGHT)) * MS_PER_DAY
        if not given and use in _WHOLE_DAYS:
            stamps = stamps.noting(_WHOLE_DAYS[use])
    else:
        if (has_clock & ~has_offset).any() and has_offset.any() and not zone:
            raise FileError(
                "Some times have an offset from UTC and others have none",
                Notice("Give the zone of the others with ", Remedy("time_zone"), "."),
                option="time_zone",
            )
        axis = Axis(MS_PER_DAY, _1970, zone)
        ticks = _moments(np.where(has_clock, written, (day + 1) * MS_PER_DAY), offset, has_offset, axis)
        if bare := dated - len(clocks):
            done = (
                f"The time of day is missing from {count(bare, 'date')}. Each counts as the end of its day. "
            )
            stamps = stamps.noting(
                cleared(done, "For whole days, give ", Remedy("time_of_day", "ignore"), ".")
            )
    return Times(
        ticks, missing, axis, whole_days, stamps.month_only, notes=stamps.notes, guesses=stamps.guesses
    )


def _moments(written: Floats, offset: Floats, has_offset: Bools, axis: Axis) -> Floats:
    if axis.zone:
        utc = written - offset
        is_local = ~has_offset & ~np.isnan(written)
        utc[~has_offset] = np.nan
        utc[is_local] = axis.ticks(pd.DatetimeIndex(written[is_local].astype("M8[ms]")))
        return utc
    if not has_offset.any():
        return written
    # With no zone, the commonest offset holds throughout, which keeps lags true and days nearly so.
    return np.where(has_offset, written - offset + pd.Series(offset[has_offset]).mode().iloc[0], written)


def _count_real(clocks: Floats) -> int:
    """Midnight or noon stands for an unknown time of day, if it is far commoner than any other."""
    step = len(clocks) // 2000 + 1
    counts = pd.Series(clocks[::step]).value_counts()
    usual, most = counts.index[0], counts.iloc[0]
    is_filler = usual in (0, 12 * _HOUR) and most >= 5 and most >= 3 * counts.iloc[1:2].sum()
    return int((clocks != usual).sum()) if is_filler else len(clocks)


def _are_midnights(moments: Floats, clocks: Floats, *, is_utc: bool) -> bool:
    """Whether nearly all have one of two times of day, an hour apart, which take turns like summer and winter.

    In a zone with no summer time there is just one, which matters only if it falls on the day before.
    """
    step = len(clocks) // 2000 + 1
    moments, clocks = moments[::step], clocks[::step]
    counts = pd.Series(clocks).value_counts().head(2)
    usual = counts.index.to_numpy()
    if len(clocks) < 2 or counts.sum() < 0.9 * len(clocks) or (usual % (_HOUR / 4)).any():
        return False
    if len(usual) == 1 or abs(usual[0] - usual[1]) not in (_HOUR, 23 * _HOUR):
        return bool(is_utc and usual[0] > 12 * _HOUR and counts.iloc[0] >= 0.9 * len(clocks))
    moments = np.unique(moments[np.isin(clocks, usual)])
    changes = np.count_nonzero(np.diff(moments % MS_PER_DAY))
    seasons = 1 + float(np.ptp(moments)) / MS_PER_DAY / 120
    return len(moments) >= 8 and int(changes) <= min(seasons, len(moments) / 3)
