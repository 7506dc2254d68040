"""The pairs that a test leaves out whatever their times: those of one subject, and those at one place."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from analysis.arrays import Bools, Floats, Ints, compiled
from analysis.compute.cache import remember
from analysis.study.grouping import Grouping, Strata
from analysis.study.settings import Settings
from analysis.study.study import Study

LEFT_OUT = ("different_subjects", "different_places")
"""The settings that `LeftOut.of` reads."""


class SignedPairs(NamedTuple):
    """The pairs that share a code, to be added or taken away."""

    sign: int
    code: Ints
    """From 0, without gaps."""

    @property
    def groups(self) -> Strata:
        """The events that share a code, side by side."""
        return Strata.crossing(len(self.code), [Grouping("", self.code)])

    @property
    def shared_code(self) -> Ints:
        """The codes that several events have, numbered from 0 in int32, and −1 for the others."""
        is_shared = np.bincount(self.code) > 1
        return np.where(is_shared, is_shared.cumsum() - 1, -1).astype(np.int32)[self.code]


@dataclass(frozen=True, eq=False)
class LeftOut:
    """A pair is left out if its two events have the same code in any row."""

    names: tuple[str, ...]
    """The setting behind each row."""
    codes: Ints
    """Rows × events."""

    @classmethod
    def of(cls, study: Study, settings: Settings) -> "LeftOut":
        rows = {}
        if settings.only_different_subjects(study):
            rows["different_subjects"] = study.subject
        if settings.different_places:
            rows["different_places"] = place_codes(study)
        return cls(tuple(rows), np.array(list(rows.values()), np.int64).reshape(len(rows), study.n))

    @classmethod
    def nothing(cls, n: int) -> "LeftOut":
        return cls((), np.empty((0, n), np.int64))

    def keeps(self, i: Ints, j: Ints) -> Bools:
        return (self.codes[:, i] != self.codes[:, j]).all(axis=0)

    @cached_property
    def terms(self) -> list[SignedPairs]:
        """Sets of pairs whose signed sum holds each pair that is left out exactly once."""
        terms = [SignedPairs(1, pd.factorize(code)[0]) for code in self.codes]
        if len(terms) == 2:
            subject, place = self.codes
            terms.append(SignedPairs(-1, pd.factorize(subject * (place.max() + 1) + place)[0]))
        return terms

    @property
    def subjects(self) -> Strata | None:
        """The events of each subject side by side, if their pairs are left out."""
        return self.terms[0].groups if "different_subjects" in self.names else None

    def kept_sums(self, values: Floats) -> Floats:
        """For each event, the sum of these values over the events with which it makes a kept pair."""
        sums = values.sum() - values
        for sign, code in self.terms:
            sums -= sign * (np.bincount(code, values)[code] - values)
        return sums


@compiled
def is_kept_pair(codes: Ints, i: int, j: int) -> bool:
    """`LeftOut.keeps`, for one pair inside a compiled loop."""
    is_kept = True
    for row in range(len(codes)):
        is_kept &= codes[row, i] != codes[row, j]
    return is_kept


def place_codes(study: Study) -> Ints:
    """Equal for events at one place."""
    x, y = study.xy.T
    codes: Ints = remember(("places", study.fingerprint), lambda: pd.factorize(x + 1j * y)[0])
    return codes
