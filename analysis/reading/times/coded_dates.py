"""Numbers that stand for dates: a spreadsheet's, R's and Stata's, Unix time, runs of digits, and years."""

import time
from dataclasses import replace

import numpy as np
import pandas as pd

from analysis.arrays import Bools, Floats
from analysis.errors import Caution, Question, Remedy, Reply, cleared
from analysis.reading.columns import date_part, means, means_months, means_weeks, words
from analysis.reading.times.clocks import digit_clocks
from analysis.reading.times.dates import read_dates
from analysis.reading.times.day_numbers import (
    MS_PER_DAY,
    SERIAL_1970,
    SERIALS,
    YEARS,
    Stamps,
    month_starts,
    ms_of_day,
)
from analysis.reading.times.spellings import Readings
from analysis.reading.times.time_names import unit_of
from analysis.reading.times.weeks import from_months, from_weeks

NO_DATE = (0, 1, -1, -99, -999, -9999, 9999, 99_999, 999_999, 99_999_999)
"""Among numbers that are dates, these stand for none."""
_NEARLY_ALL = 0.95
# The digits of the date and of the time of day, from the likeliest reading down.
_RUNS = ((8, 6), (8, 4), (8, 2), (8, 0), (6, 6), (6, 4), (6, 0))
_MOST_YEARS = 40
"""Numbers such as 2019 that span more could as well count days."""
_EPOCHS = {"since-1970": 0, "since-1960": -3653}
_LABELS = {
    "since-1970": "They count from 1970, as in R",
    "since-1960": "They count from 1960, as in Stata and SAS",
}


def coded_dates(values: Floats, name: str, order: str | None, meaning: str | None) -> Stamps | None:
    """The dates that the numbers in the column `name` stand for, or None if they only count days or the like.

    `meaning` is the user's word on it, from TIME_MEANINGS.
    """
    is_given = ~np.isnan(values)
    known = values[is_given & ~np.isin(values, NO_DATE)]

    def mostly(low: float, high: float) -> Floats | None:
        """The values in this range, with NaN for the others, if nearly all are in it."""
        fits = _nearly_all((known >= low) & (known <= high))
        return np.where((values >= low) & (values <= high), values, np.nan) if fits else None

    if meaning in ("days", "hours", "minutes", "seconds") or (
        2 * len(known) < is_given.sum() and not meaning
    ):
        return None
    if meaning in _EPOCHS and (days := mostly(-SERIALS[1], SERIALS[1])) is not None:
        return _from_days(np.where(np.isin(days, NO_DATE), np.nan, days) + _EPOCHS[meaning])
    if (years := mostly(YEARS.start, YEARS.stop)) is not None:
        return _from_years(years, name, meaning)
    if (serial := mostly(*SERIALS)) is not None:
        return _from_serials(serial, name, meaning)
    if (known == np.floor(known)).all() and meaning not in _EPOCHS:
        numbered = mostly(180_001, 219_953)
        if numbered is not None and (stamps := _from_weeks_or_months(numbered, name, meaning)):
            return stamps
        for digits in _RUNS:
            if _are_runs(known, *digits):
                return _from_runs(values, *digits, name, order)
    for per_second in (1, 1000):
        if (seconds := mostly(1e8 * per_second, 5e9 * per_second)) is not None:
            return _from_milliseconds(np.round(seconds * (1000 / per_second)), name, meaning)
    return None


def _nearly_all(fits: Bools) -> bool:
    return bool(len(fits) and fits.mean() > _NEARLY_ALL)


def _ask(name: str, *meanings: str, **labels: str) -> Question:
    labels |= _LABELS
    replies = [
        Reply(labels.get(meaning, f"They are {meaning}"), {"time_as": meaning}) for meaning in meanings
    ]
    return Question(f"The numbers in '{name}' can be read as times in several ways", replies)


def _past_epochs(days: Floats) -> list[str]:
    """Those from which these days do not reach far into the future."""
    next_year = time.time() / 86_400 + 366
    return [
        epoch for epoch, first in _EPOCHS.items() if _nearly_all(days[~np.isnan(days)] + first < next_year)
    ]


def _from_days(days: Floats) -> Stamps:
    day = np.floor(days)
    return Stamps(day, ms_of_day(days - day))


def _from_serials(serial: Floats, name: str, meaning: str | None) -> Stamps:
    unit = unit_of(name)
    if meaning is None and (epochs := _past_epochs(serial)):
        raise _ask(name, *epochs, "dates", unit, dates="They are a spreadsheet's dates, from before 1970")
    done = f"The numbers in '{name}' were read as a spreadsheet's dates, which count days from 1900. "
    note = cleared(done, f"If they only count {unit}, give ", Remedy("time_as", unit), ".")
    return _from_days(serial - SERIAL_1970).noting(note, time_as="dates")


def _from_milliseconds(elapsed: Floats, name: str, meaning: str | None) -> Stamps:
    day = np.floor(elapsed / MS_PER_DAY)
    clock = elapsed - day * MS_PER_DAY
    if meaning == "since-1960":  # Stata and SAS count local time.
        return Stamps(day + _EPOCHS[meaning], clock)
    if meaning is None and _past_epochs(day) == ["since-1960"]:
        raise _ask(name, "since-1960", "since-1970")
    done = f"The numbers in '{name}' were read as Unix times, which count from 1970. "
    note = cleared(done, "If they are Stata's or SAS's, give ", Remedy("time_as", "since-1960"), ".")
    return Stamps(day, clock, offset=np.zeros(len(day))).noting(note, time_as="since-1970")


def _from_years(values: Floats, name: str, meaning: str | None) -> Stamps | None:
    """2024, 2024.37, or 2024.05 for May or for the fifth week."""
    is_known = ~np.isnan(values)
    known = values[is_known]
    year, fraction = np.divmod(values, 1)
    number = np.round(fraction * 100, 6)
    could_be_months, could_be_weeks = (
        np.isin(number[is_known], range(1, last + 1)).all() for last in (12, 53)
    )
    if could_be_months and (meaning == "months" or (meaning is None and means_months(name))):
        return from_months(year, number)
    if could_be_weeks and (meaning == "weeks" or (meaning is None and means_weeks(name))):
        return from_weeks(year, number, name)

    notes = []
    if meaning is None and date_part(name) != "year" and not means(name, "year"):
        if means(name, "day") or "days" in words(name) or known.min() < 1800 or known.max() > 2100:
            return None
        if np.ptp(known) > _MOST_YEARS:
            raise _ask(name, "years", "days")
        doubt = f"The numbers in '{name}' were read as years. If they count days, give "
        notes.append(Caution(cleared(doubt, Remedy("time_as", "days"), ".")))
    if meaning is None and could_be_months:
        raise _ask(name, "years", "months")
    start = month_starts(year, 1)
    days, second = np.divmod(np.round(fraction * (month_starts(year + 1, 1) - start) * 86_400), 86_400)
    return Stamps(start + days, second * 1000).noting(*notes, time_as="years")


def _from_weeks_or_months(values: Floats, name: str, meaning: str | None) -> Stamps | None:
    """202405 as a week or a month. None if it is rather a date with a two-digit year."""
    year, number = np.divmod(values, 100)
    known = ~np.isnan(values)
    if meaning == "dates" or not _nearly_all(np.isin(number[known], range(1, 54))):
        return None
    if meaning is None and means_weeks(name):
        meaning = "weeks"
    if meaning == "months" or (meaning is None and _nearly_all(number[known] <= 12)):
        return from_months(year, number)
    if meaning is None and _are_runs(values[known], 6, 0):
        if np.ptp(year[known]) > 0:  # Weeks would not stop at the 31st, year after year.
            return None
        raise _ask(name, "weeks", "dates")
    return from_weeks(year, number, name)


def _date_texts(numbers: Floats, digits: int) -> list[str]:
    """With any leading zero that was lost."""
    texts = (f"{number:0{digits}.0f}" for number in numbers)
    return [f"{text[:2]}/{text[2:4]}/{text[4:]}" if len(text) == digits == 6 else text for text in texts]


def _are_runs(known: Floats, date_digits: int, clock_digits: int) -> bool:
    """Whether the numbers are dates of so many digits in some order, followed by a time of day or by nines."""
    dates, clocks = np.divmod(known[:: max(1, len(known) // 500)], 10**clock_digits)
    if not _nearly_all((dates >= 10 ** (date_digits - 2)) & (dates < 10**date_digits)):
        return False
    has_clock = ~np.isnan(digit_clocks(clocks, clock_digits)) | (clocks == 10**clock_digits - 1)
    days = Readings(_date_texts(dates, date_digits)).days
    return any(_nearly_all(has_clock & ~np.isnan(in_one_order)) for in_one_order in days.T)


def _from_runs(values: Floats, date_digits: int, clock_digits: int, name: str, order: str | None) -> Stamps:
    dates, clocks = np.divmod(values, 10**clock_digits)
    codes, numbers = pd.factorize(dates)
    texts = pd.array(_date_texts(numbers, date_digits), dtype="str").take(codes, allow_fill=True)
    stamps = read_dates(pd.Series(texts, pd.RangeIndex(1, len(values) + 1), name=name), order, "dates")
    if clock_digits:
        clock = digit_clocks(clocks, clock_digits)
        stamps = replace(stamps, clock=clock, odd_clock=np.isnan(clock))
    return stamps.noting(time_as="dates")
