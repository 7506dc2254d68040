"""Several rows for one incident: one for each victim, offence or vehicle."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.special import gammainc

from analysis.arrays import Floats, Ints
from analysis.errors import Detail, Notice, Remedy, cleared
from analysis.reading.columns import is_code, means, word_set, words
from analysis.reading.ordering import subject_codes
from analysis.reading.times.dates import looks_like_dates
from analysis.reading.times.time_names import is_of_time
from analysis.study.grouping import later_rows, place_time_codes
from analysis.study.reading_options import ONE_PER_PLACE_AND_TIME
from analysis.study.study import Incidents
from analysis.wording import count

# A name of only these words is that of the event's own identifier.
_OWN_ID = word_set(
    "case incident record event report crime occurrence accident crash complaint "
    "id caseid key unique number no nr num ref reference uid uuid guid"
)
# Under any other name, an identifier is known by its form: one word with a run of digits, such as 23-041877.
_FORM_OF_AN_ID = r"[-\w/#]*[0-9]{4}[-\w/#]*"
_FEWEST_REPEATS_BY_FORM = 3
_BY_CHANCE = 0.01


def find_incidents(t: Floats, xy: Floats, marks: pd.DataFrame, step: float) -> Incidents | None:
    """The grouping that explains most rows. An identifier wins a tie, as it also finds coordinates that were moved.

    The arrays hold rows in their canonical order, and `step` is the resolution of their times in days.
    """
    found = list(_by_identifier(t, xy, marks))
    code = place_time_codes(t, xy)
    repeats = len(t) - 1 - int(code[-1])
    if (step < 1 and repeats) or (step == 1 and repeats > 1 and ties_beyond_chance(t, xy)):
        when = "date" if step == 1 else "moment"
        finding = _repeating(repeats, f"place and {when}")
        found.append(Incidents(code, finding, _keep_one(ONE_PER_PLACE_AND_TIME)))
    return max(found, key=lambda incidents: later_rows(incidents.code).sum(), default=None)


def counted_together(row: Ints) -> Incidents | None:
    """The events that a column of counts has made of one row."""
    if not (shared := int(pd.Series(row).duplicated(keep=False).sum())):
        return None
    remedy = cleared(
        "To ask whether events follow each other, set such pairs aside",
        Remedy("min_lag_days", 1.0, button="Set aside pairs under a day apart"),
        ".",
    )
    return Incidents(
        row, cleared(f"{shared:,} events share their row, and so their place and time, with another."), remedy
    )


def _by_identifier(t: Floats, xy: Floats, marks: pd.DataFrame) -> Iterator[Incidents]:
    """Those whose names say that they are identifiers come first."""
    names = list(map(str, marks))
    own = set(filter(_is_own_id, names))
    named = own | set(filter(is_code, names))
    for name in sorted(names, key=lambda name: name not in named):
        if means(name, "subject") or not (name in named or _has_form_of_an_id(name, marks[name])):
            continue
        known = marks[name].count()
        distinct = marks[name].nunique()
        repeats = known - distinct
        # With few distinct values, it is a category whatever its name.
        if not repeats or distinct < max(known / 20, min(known / 2, 5)):
            continue
        if name not in named and (repeats < _FEWEST_REPEATS_BY_FORM or distinct < known / 4):
            continue
        code = subject_codes(marks[name])
        if (name in own and distinct > known / 2) or _lie_together(code, t, xy):
            yield Incidents(code, _repeating(repeats, f"'{name}'"), _keep_one(name))


def _is_own_id(name: str) -> bool:
    return bool(words(name)) and set(words(name)) <= _OWN_ID


def _has_form_of_an_id(name: str, cells: pd.Series) -> bool:
    """Dates and coordinates repeat within an incident too, and do not identify it."""
    if is_of_time(name) or any(means(name, role) for role in ("east", "north", "birth")):
        return False
    sample = cells.iloc[:: max(1, len(cells) // 200)].dropna()
    has_form = len(sample) and sample.str.fullmatch(_FORM_OF_AN_ID).mean() > 0.9
    return bool(has_form) and not looks_like_dates(sample)


def _lie_together(code: Ints, t: Floats, xy: Floats) -> bool:
    """Whether rows that share a code nearly always come within a day, and much nearer than others do."""
    order = np.argsort(code, kind="stable")
    shares_code = np.diff(code[order]) == 0
    soon = ~(np.diff(t[order])[shares_code] > 1)
    apart = np.hypot(*np.diff(xy[order], axis=0)[shares_code].T)
    usual = np.median(np.hypot(*(xy - np.median(xy, axis=0)).T))
    return bool(soon.mean() >= 0.8 and np.median(apart) <= usual / 4)


def ties_beyond_chance(t: Floats, xy: Floats) -> bool:
    """Where places are few, some events share both a place and a date even if the two are unrelated."""

    def pairs(values: Floats | Ints) -> float:
        sizes = pd.Series(values).value_counts(sort=False).to_numpy(float)
        return float((sizes * (sizes - 1) / 2).sum())

    x, y = xy.T
    expected = pairs(x + 1j * y) * pairs(t) / (len(t) * (len(t) - 1) / 2)
    observed = pairs(place_time_codes(t, xy))
    return observed >= 2 * expected and gammainc(observed, expected) < _BY_CHANCE


def _repeating(rows: int, what: str) -> Notice:
    verb = Detail("repeats" if rows == 1 else "repeat", instead="repeat")
    return cleared(f"{count(rows, 'row')} ", verb, f" another's {what}, as a row per victim would.")


def _keep_one(value: str) -> Notice:
    return cleared("To keep one row for each, use ", Remedy("one_per", value), ".")
