"""Rows that are probably not where or when they say, and that the user can leave out by their kind."""

from typing import NamedTuple

import numpy as np

from analysis.arrays import Bools, Ints
from analysis.errors import Caution, FileError, Remedy
from analysis.study.reading_options import DOUBTFUL_ROWS
from analysis.wording import count, suggest


class Doubt(NamedTuple):
    kind: str
    """A key of DOUBTFUL_ROWS."""
    rows: Bools
    finding: str
    """It follows "12 rows", and says why they matter."""

    def over(self, rows: Ints, size: int) -> "Doubt":
        """The doubt about a file of `size` rows, of which this one looked at `rows`."""
        of_file = np.zeros(size, bool)
        of_file[rows] = self.rows
        return self._replace(rows=of_file)

    def notices(self, keep: Bools, left_out: list[str]) -> list[str]:
        """The remedy keeps the kinds that are `left_out` already."""
        if not (number := int((self.rows & keep).sum())):
            return []
        return [
            Caution(
                f"{count(number, 'event')} {self.finding} To leave {'it' if number == 1 else 'them'} out, give ",
                Remedy("leave_out", ",".join([*left_out, self.kind])),
                ".",
                share=number / keep.sum(),
            )
        ]


def kinds_in(text: str) -> list[str]:
    """The kinds of row in a value of `leave_out`."""
    kinds = [kind.strip().lower().replace("_", "-") for kind in text.split(",") if kind.strip()]
    for kind in kinds:
        if kind not in DOUBTFUL_ROWS:
            raise FileError(
                f"'{kind}' is no kind of row to leave out", suggest(kind, DOUBTFUL_ROWS), option="leave_out"
            )
    return list(dict.fromkeys(kinds))
