"""Dates that a spreadsheet has changed by opening a file and saving it again. Days are counted from 1970."""

import numpy as np
import pandas as pd

from analysis.arrays import Bools, Floats
from analysis.errors import Caution, Remedy, cleared
from analysis.study.calendar_days import dates_of, day_numbers

_FEWEST_MONTHS = 6
_MOST_YEARS = 12
_LEAST_FILLED = 0.6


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
