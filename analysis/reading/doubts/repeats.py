"""What the rows that share a value have in common, which tells what the value names."""

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from analysis.arrays import Bools, Floats, Ints
from analysis.files.cells import as_text
from analysis.reading.columns import is_code, means, word_set, words
from analysis.reading.doubts.chance import beyond_chance
from analysis.reading.times.dates import looks_like_dates
from analysis.reading.times.time_names import is_of_time
from analysis.study.grouping import all_differ

_EVENT = word_set("case incident record event report crime occurrence accident crash collision complaint")
# A name of only these words is that of the event's own identifier.
_OWN_ID = _EVENT | word_set("id caseid key unique number no nr num ref reference uid uuid guid")
OF_PARTIES = {"offender", "victim"}
# The cases of a home, an outbreak or an area can share a date, and are still several people's.
_OF_PLACES = re.compile(
    "house|hh|famil|home|dwelling|addr|uprn|building|haushalt|hogar|menage|cluster|outbreak"
    "|zip|postcode|postal|plz|fips|geoid"
)
# These name a place too, unless an event is named beside them, as in county_case_no.
_OF_AREAS = word_set(
    "location locationid place site premise premises parcel street block segment map grid cell tract lsoa msoa "
    "area zone beat ward village parish town city commune municipality district county region gemeinde ort"
)
# Under any other name, an identifier is known by its form: 23-041877, P12 or a hash.
_FORM_OF_AN_ID = r"[-\w/#]*[0-9]{4}[-\w/#]*|[A-Za-z]+[-_]?[0-9]+|[-0-9a-fA-F]{8,}"
_BY_CHANCE = 0.001


def is_own_id(name: str) -> bool:
    return bool(words(name)) and set(words(name)) <= _OWN_ID


def may_identify(name: str, cells: pd.Series) -> bool:
    """An event or a person, going by the column's name or its form."""
    own = set(words(name))
    if any(map(_OF_PLACES.match, own)) or (own & _OF_AREAS and not own & _EVENT):
        return False
    return is_own_id(name) or is_code(name) or _has_form_of_an_id(name, cells)


def _has_form_of_an_id(name: str, cells: pd.Series) -> bool:
    """Dates and coordinates repeat within an incident too, and do not identify it."""
    if is_of_time(name) or any(means(name, role) for role in ("east", "north", "birth")):
        return False
    sample = as_text(cells, slice(None, None, max(1, len(cells) // 200))).dropna()
    has_form = len(sample) and sample.str.fullmatch(_FORM_OF_AN_ID).mean() > 0.9
    return bool(has_form) and not looks_like_dates(sample)


@dataclass(frozen=True, eq=False)
class Repeats:
    """Each row that repeats a value is compared with the first row that has it."""

    code: Ints
    """Equal for equal values, and −1 for none."""
    distinct: int
    days: Floats
    xy: Floats

    @classmethod
    def of(cls, cells: pd.Series, days: Floats, xy: Floats) -> "Repeats":
        if cells.dtype.kind in "iu" and not cells.hasnans and all_differ(cells.to_numpy()):
            return cls(np.arange(len(cells)), len(cells), days, xy)
        code, values = cells.factorize()
        return cls(code, len(values), days, xy)

    @cached_property
    def known(self) -> int:
        return int((self.code >= 0).sum())

    @property
    def rows(self) -> int:
        return self.known - self.distinct

    @property
    def are_of_an_identifier(self) -> bool:
        """With few distinct values, it is a category whatever its name."""
        return self.rows > 0 and self.distinct >= max(self.known / 20, min(self.known / 2, 5))

    @property
    def has_a_placeholder(self) -> bool:
        """One value, such as 0 or 9999, is far commoner than any other."""
        second, first = np.sort(np.append(0, np.bincount(self.code[self.code >= 0])))[-2:]
        return bool(first >= max(10, 4 * second))

    @cached_property
    def _pairs(self) -> tuple[Ints, Ints]:
        rows = np.flatnonzero(self.code >= 0)
        _, firsts = np.unique(self.code[rows], return_index=True)
        first = rows[firsts][self.code[rows]]
        return first[first != rows], rows[first != rows]

    @cached_property
    def _is_soon(self) -> Bools:
        """Within a day, and much sooner than others: in a file of one night, every row is within a day."""
        first, later = self._pairs
        usual = _usual_distance(self.days[:, None])
        return ~(np.abs(self.days[later] - self.days[first]) > min(1, usual / 20))

    @cached_property
    def _is_near(self) -> Bools:
        first, later = self._pairs
        usual = _usual_distance(self.xy)
        return ~(np.hypot(*(self.xy[later] - self.xy[first]).T) > usual / 4)

    @property
    def together(self) -> float:
        """The share that are both soon and near, as the rows of one incident are."""
        return float((self._is_soon & self._is_near).mean())

    @property
    def come_back(self) -> float:
        """The share that are near but later, as a patient's at their home are."""
        return float((~self._is_soon & self._is_near).mean())

    @property
    def pass_for_spread(self) -> bool:
        """Whether most are at the very same place, and follow each other sooner than any two rows would."""
        first, later = self._pairs
        if (self.xy[first] == self.xy[later]).all(axis=1).mean() < 0.8 or self.come_back <= 0.5:
            return False
        days = np.sort(self.days[~np.isnan(self.days)])
        short = _usual_distance(self.days[:, None]) / 5
        start = self.days[first[~self._is_soon]]
        observed = (np.abs(self.days[later[~self._is_soon]] - start) <= short).sum()
        within = np.searchsorted(days, start + short, "right") - np.searchsorted(days, start - short)
        expected = within.sum() / len(days)
        return beyond_chance(observed, expected, _BY_CHANCE)


def _usual_distance(points: Floats) -> float:
    """From the middle, of the rows that have a value."""
    sample = points[:: len(points) // 20_000 + 1]
    known = sample[~np.isnan(sample).any(axis=1)]
    return float(np.median(np.linalg.norm(known - np.median(known, axis=0), axis=1))) if len(known) else 0
