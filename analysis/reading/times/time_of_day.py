"""The column with the time of day that belongs to a date."""

import re

import numpy as np
import pandas as pd

from analysis.errors import Remedy, cleared
from analysis.files.numbers import to_numbers
from analysis.reading.columns import date_part, means, sample_of, spell_columns, words
from analysis.reading.tables.table import Table
from analysis.reading.times.clock_text import is_clock
from analysis.reading.times.date_columns import respelled
from analysis.reading.times.time_names import belongs, is_duration, qualifiers


def time_of_day_columns(
    date: list[str], samples: dict[str, pd.Series], numeric: list[str], *, only_date: bool
) -> list[str]:
    """The columns with the time of day that belongs to this date."""
    own = [name for name in samples if name not in date and belongs(name, date[0], only_date=only_date)]
    clocks = [name for name in own if is_time_of_day(name, samples[name])]
    namesakes = [name for name in clocks if qualifiers(name) == qualifiers(date[0])] or clocks
    finest = [name for name in namesakes if not _are_hours(samples[name])] or namesakes
    if len(finest) != 1:
        return []
    minutes = [name for name in own if date_part(name) == "minute" and name in numeric]
    return finest + minutes if len(minutes) == 1 and _are_hours(samples[finest[0]]) else finest


def has_own_clock(sample: pd.Series) -> bool:
    """Whether dates have times of day of their own, and not just 00:00."""
    return sample.str.extract(r"([0-9]{1,2}:[0-9]{2})", expand=False).nunique() > 1


def is_time_of_day(name: str, sample: pd.Series) -> bool:
    """14:30 under any name but that of a duration. 1430 and 14 need a name that says so."""
    if not len(sample) or is_duration(name):
        return False
    if sample.str.match(r"(?i)[0-9]{1,2}(?:[:h][0-9]{2}| ?[ap]\.?m\b)").mean() > 0.5:
        return bool(np.mean([is_clock(text.lower()) for text in sample]) > 0.9)
    is_named = re.search(r"time|zeit|tijd|hhmm", name, re.I) or "tm" in words(name) or means(name, "hour")
    if not is_named or sample.str.fullmatch(r"[0-9]{1,6}([.,][0-9]+)?").mean() < 0.9:
        return False
    values = to_numbers(sample.str.replace(",", "."))
    digits = 6 if np.nanmedian(values) > 2400 else 4
    hour, rest = np.divmod(values, 10 ** (digits - 2))
    fits = (hour <= 24) & (rest % 100 < 60) & (rest // 100 < 60) & (values % 1 == 0)
    is_rating = np.isin(values, range(7)).all()
    are_hours = _are_hours(sample) and (means(name, "hour") or not is_rating)
    return bool(are_hours or (fits.mean() > 0.9 and np.nanmax(values) >= 100))


def _are_hours(sample: pd.Series) -> bool:
    return bool((to_numbers(sample.str.replace(",", ".")) <= 24).mean() > 0.9)


def notice_unused_clock(table: Table, time: list[str], taken: tuple[str, ...]) -> list[str]:
    """A notice of a time of day beside dates that have none."""
    others = [name for name in table.frame if name not in (*time, *taken)]
    clocks = [name for name in others if is_time_of_day(name, respelled(sample_of(table, name)))]
    if not clocks:
        return []
    likeliest = max(clocks, key=lambda name: belongs(name, time[0], only_date=True))
    return [
        cleared(
            f"The time of day in '{likeliest}' was not used, so lags are whole days. If it belongs to the date, give ",
            Remedy("time", spell_columns([*time, likeliest])),
            ".",
        )
    ]
