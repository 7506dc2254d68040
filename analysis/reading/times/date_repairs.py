"""Cells that are no date as they stand, or that a spreadsheet has changed, and yet say which date they mean.

Days are counted from 1970.
"""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from analysis.arrays import Bools, Floats
from analysis.errors import Caution, Remedy, cleared
from analysis.reading.times.clock_text import is_clock
from analysis.reading.times.date_text import date_readings
from analysis.reading.times.day_numbers import dates_of, day_numbers

_UNTIL = re.compile(r"\s*(?:--|\.\.|[-–—/~]|\b(?:to|until|till|through|bis|au|al?|tot|hasta)\b)\s*")
_FROM = re.compile(r"^(?:from|between|vom|von|du|del|dal|van)\s+")
_DATE_AND_CLOCK = re.compile(
    r"(.*?)(?:[ t,]+[0-9]{1,2}[:h][0-9]{2}(?::[0-9.]+)? ?(?:[ap]m|z)?(?:\+[0-9:]+)?)?"
)
_COMPACT_CLOCK = re.compile(
    r"(?P<date>[-0-9./]{8,10})[t _-]"
    r"(?P<hour>[0-9]{2})(?P<minute>[0-9]{2})(?P<second>[0-9]{2}(?:\.[0-9]+)?)?(?P<zone>z|[-+].*)?"
)
_NO_DAY = r"(?:00?|99|xx?|\?\??|unk?|uk|nk|--)"
_UNKNOWN_DAY = (
    re.compile(rf"(?P<rest>[0-9]{{4}}[-/.]?[0-9]{{2}})[-/.]?{_NO_DAY}"),
    re.compile(rf"{_NO_DAY}[-/. ](?P<rest>(?:[0-9]{{1,2}}|[a-z]+)[-/. ][0-9]{{4}})"),
    re.compile(rf"(?P<month>[0-9]{{1,2}})/{_NO_DAY}(?P<rest>/[0-9]{{4}})"),
)
_LONGEST = 80

# Of dates that were months such as Mar-22.
_FEWEST_MONTHS = 6
_MOST_YEARS = 12
_LEAST_FILLED = 0.6


class Repair(NamedTuple):
    text: str
    was_range: bool = False


def repair(text: str) -> Repair:
    """A range as its start, 20240131T1430 with its colons, and 2024-01-00 as its month. `text` is in lower case."""
    if len(text) > _LONGEST:
        return Repair(text)
    if (match := _COMPACT_CLOCK.fullmatch(text)) and _is_full_date(match["date"]):
        clock = f"{match['hour']}:{match['minute']}:{match['second'] or '00'}{match['zone'] or ''}"
        return Repair(f"{match['date']} {clock}")
    for pattern in _UNKNOWN_DAY:
        if match := pattern.fullmatch(text):
            return Repair(re.sub(r"^([0-9]{4})([0-9]{2})$", r"\1-\2", "".join(match.groups())))
    span = _FROM.sub("", text)
    for until in _UNTIL.finditer(span):
        if start := _start_of_range(span[: until.start()], span[until.end() :]):
            return Repair(start, was_range=True)
    return Repair(text)


def _start_of_range(start: str, end: str) -> str | None:
    start_date, end_date = _date_in(start), _date_in(end)
    # 30 Dec is not December 2030.
    has_year = len(_parts(start_date)) > 2 or re.search("[0-9]{4}", start_date)
    if has_year and date_readings(start_date) and date_readings(end_date):
        return start
    if _is_full_date(start_date):  # 2024-01-06/08, or 2024-01-06 22:00 - 23:30
        return start if is_clock(end) or re.fullmatch("[0-9]{1,2}(-[0-9]{2})?", end) else None

    # The start leaves out what it shares with the end: 6–8 Jan 2024, 06.01.–08.01.2024, Jan 6–8, 2024.
    own, ending = _parts(start), _parts(end)
    if not (0 < len(own) < 3 and len(ending) >= 2):
        return None
    whole_start = " ".join([*own, *ending[len(own) - 3 :]])
    whole_end = " ".join([*own[: 3 - len(ending)], *ending])
    if len(ending) == 2 and not own[0].isalpha():
        return None
    first, last = date_readings(whole_start), date_readings(whole_end)
    return (
        whole_start if any(0 < last[order] - first[order] < 62 for order in first if order in last) else None
    )


def _date_in(text: str) -> str:
    match = _DATE_AND_CLOCK.fullmatch(text)
    return match[1] if match else ""


def _parts(text: str) -> list[str]:
    return re.findall(r"[0-9]+|[^\W\d_]+", text)


def _is_full_date(text: str) -> bool:
    return bool(date_readings(text)) and (len(_parts(text)) >= 3 or text.isdigit())


def swapped_back(day: Floats, was_text: Bools, name: str, notes: list[str]) -> Floats:
    """Undo what a spreadsheet does that expects the other order of day and month.

    It turns the dates that it can read, those up to the 12th, into wrong ones, and leaves the others as text.
    """
    known = ~np.isnan(day)
    converted = known & ~was_text
    if min(converted.sum(), was_text.sum()) < 3:
        return day
    dates = dates_of(np.where(known, day, 0))
    if (dates.day[converted] > 12).any() or (dates.day[was_text & known] <= 12).any():
        return day
    wrong = dates[converted]
    right = pd.to_datetime({"year": wrong.year, "month": wrong.day, "day": wrong.month})
    swapped = day.copy()
    swapped[converted] = right.to_numpy().astype("M8[D]").astype(float)

    def outside_the_others(days: Floats) -> int:
        others = day[was_text & known]
        return int(((days < others.min() - 31) | (days > others.max() + 31)).sum())

    changed = int((swapped != day)[converted].sum())
    if not changed or outside_the_others(swapped) > outside_the_others(day):
        return day
    notes.append(
        Caution(
            cleared(
                f"In '{name}', a spreadsheet seems to have swapped day and month in the dates up to the 12th, so "
                f"{changed:,} dates were swapped back. To take them as they stand, give ",
                Remedy("time_as", "dates"),
                ".",
            ),
            share=changed / len(day),
        )
    )
    return swapped


def with_years_restored(day: Floats, name: str, notes: list[str], *, are_months: bool) -> Floats:
    """Undo what a spreadsheet does to Mar-22, which it takes for 22 March of the present year.

    Visits early in each month can look the same, so the dates change only if they are known to be months.
    """
    known = ~np.isnan(day)
    if not known.any() or np.ptp(day[known]) > 366:
        return day
    dates = dates_of(np.unique(day[known]))
    years = np.unique(2000 + dates.day)
    are_successive = 2 <= len(years) == np.ptp(years) + 1 <= _MOST_YEARS
    is_one_later_year = dates.year.nunique() == 1 and years.max() <= dates.year[0]
    # The middles of months, or their first working days, would leave most of those years' months empty.
    are_filled = len(dates) >= _LEAST_FILLED * (np.ptp(12 * dates.day + dates.month) + 1)
    if not (are_successive and is_one_later_year and are_filled and dates.month.nunique() >= _FEWEST_MONTHS):
        return day

    finding = f"In '{name}', a spreadsheet seems to have taken months such as Mar-22 for days of one year"
    if not are_months:
        remedy = cleared(", which mixes the years. If so, give ", Remedy("time_as", "months"), ".")
        notes.append(Caution(cleared(finding, remedy)))
        return day
    remedy = cleared(". To take them as they stand, give ", Remedy("time_as", "dates"), ".")
    notes.append(Caution(cleared(finding, f", so {known.sum():,} dates were read as months again", remedy)))
    written = dates_of(day[known])
    restored = day.copy()
    restored[known] = day_numbers(2000 + written.day.to_numpy(), written.month.to_numpy(), 1)
    return restored
