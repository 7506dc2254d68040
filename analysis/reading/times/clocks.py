"""Times of day as people write them: 14:30, 2:30 PM, 14h30, 14:30:05.2+01:00, 14:30 CET, 1430, 14.30 or 0.604."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from analysis.arrays import Floats
from analysis.reading.times.day_numbers import MS_PER_DAY, ms_of_day

_HOURS_AHEAD = {
    **{"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "bst": 1, "cet": 1, "cest": 2, "eet": 2, "eest": 3},
    **{"est": -5, "edt": -4, "cst": -6, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7},
    **{"jst": 9, "kst": 9, "aest": 10, "aedt": 11, "nzst": 12, "nzdt": 13},
}
_CLOCK = (
    r"^\s*(?P<hour>\d\d?)(?:[:h](?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?)?"
    rf" ?(?:(?P<half>[ap])\.? ?m\.?|uhr)? ?(?P<zone>{'|'.join(_HOURS_AHEAD)})?"
    r" ?(?:(?P<sign>[-+])(?P<hours_ahead>\d\d?):?(?P<minutes_ahead>\d\d)?)?\s*$"
)
ODD_CLOCK = r"(?:[-0-9:.,?xuh* ]|unk)+(?:[ap]m|z|\+[0-9:]+)?"
"""An unreadable time of day that has this form stands for an unknown one. Any other may be no time of day at all."""


def written_clocks(texts: pd.Series) -> tuple[Floats, Floats]:
    """Milliseconds since midnight, and ahead of UTC. Each is NaN where the text does not say."""
    found = pc.extract_regex(pa.array(texts.str.lower(), pa.large_string()), _CLOCK)

    def part(name: str) -> pa.Array:
        return pc.struct_field(found, name).cast(pa.string())

    def number(name: str) -> Floats:
        digits = pc.binary_join_element_wise("0", pc.replace_substring(part(name), ",", "."), "")
        return np.asarray(digits.cast(pa.float64()))

    hour, half, sign = number("hour"), np.asarray(part("half")), np.asarray(part("sign"))
    is_am, is_pm = half == "a", half == "p"
    hour = np.select([is_am & (hour > 12), is_am, is_pm & (hour < 12)], [np.nan, hour % 12, hour + 12], hour)
    ahead = np.where(sign == "-", -1, 1) * (number("hours_ahead") * 60 + number("minutes_ahead"))
    by_name = np.array([_HOURS_AHEAD.get(zone, np.nan) for zone in part("zone").to_pylist()])
    ahead = np.where(sign == "", by_name * 60, ahead)
    clock = np.where(
        np.abs(ahead) > 14 * 60, np.nan, since_midnight(hour, number("minute"), number("second"))
    )
    return clock, np.where(np.isnan(clock), np.nan, ahead * 60_000)


def since_midnight(hour: Floats, minute: Floats | int = 0, second: Floats | int = 0) -> Floats:
    """In milliseconds, or NaN where there is no such time."""
    clock = np.round(((hour * 60 + minute) * 60 + second) * 1000)
    possible = np.isin(hour, range(25)) & (minute >= 0) & (minute < 60) & (second >= 0) & (second < 61)
    return np.where(possible & (clock <= MS_PER_DAY), clock, np.nan)


def digit_clocks(values: Floats, digits: int) -> Floats:
    """From HH, HHMM or HHMMSS."""
    hour_and_minute, second = np.divmod(values * 10 ** (6 - digits), 100)
    return since_midnight(*np.divmod(hour_and_minute, 100), second)


def numbered_clocks(values: Floats) -> Floats:
    """From one column of numbers, in whichever way it counts."""
    values = np.where((values >= 0) & (values % 100 < 60), values, np.nan)  # −1, 99 and 9999 mean unknown.
    known = values[~np.isnan(values)]
    if not (known % 1).any() or known.max() >= 24:
        # Some write an unknown hour as 25.
        most_are_beyond = (known > 2500).sum() > len(known) / 2
        return digit_clocks(values, 6 if most_are_beyond else 4 if (known > 25).sum() > len(known) / 5 else 2)
    if known.max() <= 1:
        return ms_of_day(values)
    # 14.30 for 14:30, or if any fraction goes beyond .59, 14.5.
    hour, fraction = np.divmod(values, 1)
    hundredths = np.round(fraction * 100, 6)
    return np.round((hour * 60 + (fraction * 60 if (hundredths >= 60).any() else hundredths)) * 60) * 1000
