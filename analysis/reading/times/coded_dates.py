"""Numbers that stand for dates: a spreadsheet's serial numbers, Unix time, runs of digits, and years."""

import numpy as np
import pandas as pd

from analysis.arrays import Bools, Floats
from analysis.errors import Caution, FileError, Notice, Remedy, cleared
from analysis.reading.columns import date_part, means, means_months, means_weeks, words
from analysis.reading.times.date_text import date_readings
from analysis.reading.times.dates import ORDERS, Stamps, read_dates
from analysis.reading.times.day_numbers import (
    FIRST_SERIAL,
    LAST_SERIAL,
    MS_PER_DAY,
    SERIAL_1970,
    YEARS,
    day_numbers,
    ms_of_day,
)
from analysis.reading.times.weeks import week_starts

NO_DATE = (0, 1, -1, -99, -999, -9999, 9999, 99_999, 999_999, 99_999_999)
"""Among numbers that are dates, these stand for none."""
_NEARLY_ALL = 0.95
# The digits of the date and of the time of day, from the likeliest reading down.
_RUNS = ((8, 6), (8, 4), (8, 2), (8, 0), (6, 6), (6, 4), (6, 0))
_MOST_YEARS = 40
"""Numbers such as 2019 that span more could as well count days."""


def coded_dates(
    values: Floats, name: str, order: str | None, meaning: str | None, notes: list[str]
) -> Stamps | None:
    """The dates that the numbers in the column `name` stand for, or None if they count days.

    `meaning` is the user's word on it, from TIME_MEANINGS.
    """
    known = values[~np.isnan(values) & ~np.isin(values, NO_DATE)]

    def mostly(low: float, high: float) -> Floats | None:
        """The values in this range, with NaN for the others, if nearly all are in it."""
        fits = _nearly_all((known >= low) & (known <= high))
        return np.where((values >= low) & (values <= high), values, np.nan) if fits else None

    if 2 * len(known) < np.count_nonzero(~np.isnan(values)) and not meaning:
        return None
    if (years := mostly(YEARS.start, YEARS.stop)) is not None:
        return _from_years(years, name, meaning, notes)
    if (serial := mostly(FIRST_SERIAL, LAST_SERIAL)) is not None:
        notes.append(
            cleared(
                f"The numbers in '{name}' were read as a spreadsheet's dates, which count days from 1900."
            )
        )
        return Stamps.local(np.floor(serial) - SERIAL_1970, ms_of_day(serial % 1))
    if not (known % 1).any():
        numbered = mostly(180_001, 219_953)
        if numbered is not None and (stamps := _from_weeks_or_months(numbered, name, meaning, notes)):
            return stamps
        for date_digits, clock_digits in _RUNS:
            if _are_runs(known, date_digits, clock_digits):
                return _from_runs(values, date_digits, clock_digits, name, order, notes)
    for per_second in (1, 1000):
        if (unix := mostly(1e8 * per_second, 5e9 * per_second)) is not None:
            notes.append(cleared(f"The numbers in '{name}' were read as Unix times, which count from 1970."))
            day, clock = np.divmod(np.round(unix * (1000 / per_second)), MS_PER_DAY)
            return Stamps(day, clock, offset=np.zeros(len(values)))
    if meaning:
        raise FileError(
            f"The numbers in '{name}' cannot be read as {meaning}",
            Notice("Convert them to days or dates, and leave out ", Remedy("time_as"), "."),
            option="time_as",
            choices=["days"],
        )
    return None


def stored_coded_dates(
    values: Floats, name: str, order: str | None, meaning: str | None, notes: list[str]
) -> Stamps | None:
    """As `coded_dates`, for a stored study, which must open. Of several readings, it takes one that keeps the
    numbers' own order, and says so.
    """
    try:
        return coded_dates(values, name, order, meaning, notes)
    except FileError as question:
        if question.choices == ("years", "months"):
            return coded_dates(values, name, order, "years", notes)
        if question.choices == ("years", "days"):
            doubt = f"The numbers in '{name}' were read as days. If they are years, give "
            notes.append(Caution(cleared(doubt, Remedy("time_as", "years"), ".")))
            return None
        if order or meaning or question.option not in ("date_order", "time_as"):
            raise
        order = "ymd" if "ymd" in question.choices else None
        meaning = "weeks" if "weeks" in question.choices else None
        taken = "year, month and day" if order else meaning or "days"
        doubt = f"The numbers in '{name}' can be read in several ways, and were taken as {taken}. Check that, or give "
        notes.append(Caution(cleared(doubt, Remedy(question.option), ".")))
    return coded_dates(values, name, order, meaning, notes) if order or meaning else None


def _nearly_all(fits: Bools) -> bool:
    return bool(len(fits) and fits.mean() > _NEARLY_ALL)


def _ask(name: str, first: str, second: str) -> FileError:
    return FileError(
        f"The numbers in '{name}' could be {first} or {second}",
        Notice("Say which with ", Remedy("time_as"), "."),
        option="time_as",
        choices=[first, second],
    )


def _from_years(values: Floats, name: str, meaning: str | None, notes: list[str]) -> Stamps | None:
    """2024, 2024.37, or 2024.05 for May or for the fifth week."""
    known = values[~np.isnan(values)]
    year, fraction = np.divmod(values, 1)
    month = np.round(fraction * 100, 6)
    could_be_months = np.isin(month[~np.isnan(values)], range(1, 13)).all()
    if could_be_months and (meaning == "months" or (meaning is None and means_months(name))):
        return Stamps.local(day_numbers(year, month, 1))

    could_be_weeks = (known % 1).any() and np.isin(month[~np.isnan(values)], range(1, 54)).all()
    if could_be_weeks and (meaning == "weeks" or (meaning is None and means_weeks(name))):
        return Stamps.local(week_starts(year, month, name, notes))

    says_years = date_part(name) == "year" or means(name, "year")
    if meaning is None and not says_years:
        if means(name, "day") or "days" in words(name) or known.min() < 1800 or known.max() > 2100:
            return None
        if np.ptp(known) > _MOST_YEARS:
            raise _ask(name, "years", "days")
        doubt = f"The numbers in '{name}' were read as years. If they count days, give "
        notes.append(Caution(cleared(doubt, Remedy("time_as", "days"), ".")))
    if meaning is None and could_be_months:
        raise _ask(name, "years", "months")

    start = day_numbers(year, 1, 1)
    if not (known % 1).any():
        return Stamps.local(start)
    seconds = np.round(fraction * (day_numbers(year + 1, 1, 1) - start) * 86_400)
    days, second = np.divmod(seconds, 86_400)
    return Stamps.local(start + days, second * 1000)


def _from_weeks_or_months(values: Floats, name: str, meaning: str | None, notes: list[str]) -> Stamps | None:
    """202405 as a week or a month. None if it is rather a date with a two-digit year."""
    year, number = np.divmod(values, 100)
    known = ~np.isnan(values)
    if meaning == "dates" or not _nearly_all(np.isin(number[known], range(1, 54))):
        return None
    if meaning is None and means_weeks(name):
        meaning = "weeks"
    if meaning == "months" or (meaning is None and _nearly_all(number[known] <= 12)):
        return Stamps.local(day_numbers(year, number, 1))
    if meaning is None and _are_runs(values[known], 6, 0):
        if np.ptp(year[known]) > 0:  # Weeks would not stop at the 31st, year after year.
            return None
        raise _ask(name, "weeks", "dates")
    return Stamps.local(week_starts(year, number, name, notes))


def _clock_ms(values: Floats, digits: int) -> Floats:
    """From the last digits, as HH, HHMM or HHMMSS. NaN where they are no time of day."""
    hour_and_minute, second = np.divmod(values % 10**digits * 10 ** (6 - digits), 100)
    hour, minute = np.divmod(hour_and_minute, 100)
    milliseconds = ((hour * 60 + minute) * 60 + second) * 1000
    return np.where((milliseconds <= MS_PER_DAY) & (minute < 60) & (second < 60), milliseconds, np.nan)


def _date_text(number: float, digits: int) -> str:
    """With any leading zero that was lost."""
    text = f"{number:0{digits}.0f}"
    return f"{text[:2]}/{text[2:4]}/{text[4:]}" if len(text) == digits == 6 else text


def _are_runs(known: Floats, date_digits: int, clock_digits: int) -> bool:
    """Whether the numbers are dates of so many digits in some order, followed by a time of day."""
    sample = known[:: max(1, len(known) // 500)]
    dates = sample // 10**clock_digits
    if not _nearly_all((dates >= 10 ** (date_digits - 2)) & (dates < 10**date_digits)):
        return False
    readings = [date_readings(_date_text(date, date_digits)) for date in dates]
    has_clock = ~np.isnan(_clock_ms(sample, clock_digits))
    return any(
        _nearly_all(has_clock & [order in reading or "any" in reading for reading in readings])
        for order in ORDERS
    )


def _from_runs(
    values: Floats, date_digits: int, clock_digits: int, name: str, order: str | None, notes: list[str]
) -> Stamps:
    codes, dates = pd.factorize(values // 10**clock_digits)
    texts = pd.array([_date_text(date, date_digits) for date in dates], dtype="str")
    column = pd.Series(texts.take(codes, allow_fill=True), pd.RangeIndex(1, len(values) + 1), name=name)
    day = read_dates(column, order, notes, meaning="dates").day
    if not clock_digits:
        return Stamps.local(day)
    clock = _clock_ms(values, clock_digits)
    return Stamps.local(np.where(np.isnan(clock), np.nan, day), clock)
