"""Dates that a spreadsheet has changed, and that still say which they were."""

from dataclasses import replace

import numpy as np

from analysis.arrays import Bools, Floats
from analysis.errors import Caution, Question, Remedy, Reply, cleared
from analysis.reading.times.day_numbers import Stamps, dates_of, month_starts

_UNDO = cleared(". To take them as they stand, give ", Remedy("time_as", "dates"), ".")
# Of dates that were months such as Mar-22.
_FEWEST_MONTHS = 6
_MOST_YEARS = 12
_LEAST_FILLED = 0.6


def swapped_back(stamps: Stamps, was_text: Bools, name: str) -> Stamps:
    """Undo what a spreadsheet does that expects the other order of day and month.

    It turns the dates that it can read, those up to the 12th, into wrong ones, and leaves the others as text.
    """
    known = ~np.isnan(stamps.day)
    converted = known & ~was_text
    if min(converted.sum(), (known & was_text).sum()) < 3:
        return stamps
    wrong, others = stamps.day[converted], stamps.day[known & was_text]
    dates = dates_of(wrong)
    if (dates.day > 12).any() or (dates_of(others).day <= 12).any():
        return stamps
    right = month_starts(dates.year.to_numpy(), dates.day.to_numpy()) + dates.month.to_numpy() - 1

    def outside_the_others(days: Floats) -> int:
        return int(((days < others.min() - 31) | (days > others.max() + 31)).sum())

    changed = int((right != wrong).sum())
    if not changed or outside_the_others(right) > outside_the_others(wrong):
        return stamps
    day = stamps.day.copy()
    day[converted] = right
    done = (
        f"In '{name}', a spreadsheet seems to have swapped day and month in the dates up to the 12th, so "
        f"{changed:,} dates were swapped back"
    )
    return replace(stamps, day=day).noting(Caution(cleared(done, _UNDO), share=changed / len(day)))


def with_years_restored(stamps: Stamps, name: str, *, are_months: bool) -> Stamps:
    """Undo what a spreadsheet does to Mar-22, which it takes for 22 March of the present year.

    Visits early in each month can look the same, so it is a question unless the dates are known to be months.
    """
    day = stamps.day
    if not np.fmax.reduce(day) - np.fmin.reduce(day) <= 366:
        return stamps
    known = ~np.isnan(day)
    dates = dates_of(np.unique(day[known]))
    years = np.unique(2000 + dates.day)
    are_successive = 2 <= len(years) == np.ptp(years) + 1 <= _MOST_YEARS
    is_one_later_year = dates.year.nunique() == 1 and years.max() <= dates.year[0]
    # The middles of months, or their first working days, would leave most of those years' months empty.
    are_filled = len(dates) >= _LEAST_FILLED * (np.ptp(12 * dates.day + dates.month) + 1)
    if not (are_successive and is_one_later_year and are_filled and dates.month.nunique() >= _FEWEST_MONTHS):
        return stamps

    finding = f"In '{name}', a spreadsheet seems to have taken months such as Mar-22 for days of one year"
    if not are_months:
        raise Question(
            finding, [Reply(f"They are {kind}", {"time_as": kind}) for kind in ("months", "dates")]
        )
    written = dates_of(day[known])
    day = day.copy()
    day[known] = month_starts(2000 + written.day.to_numpy(), written.month.to_numpy())
    done = f"{finding}, so {known.sum():,} dates were read as months again"
    return replace(stamps, day=day).noting(Caution(cleared(done, _UNDO)))
