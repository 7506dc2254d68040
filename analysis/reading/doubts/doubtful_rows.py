"""Rows that are probably not where or when they say, and that the user can leave out by their kind."""

from typing import NamedTuple

from analysis.arrays import Bools
from analysis.errors import Caution, Detail, FileError, Remedy, cleared
from analysis.study.reading_options import DOUBTFUL_ROWS
from analysis.wording import count, suggest


class Doubt(NamedTuple):
    kind: str
    """A key of DOUBTFUL_ROWS."""
    rows: Bools
    finding: str
    """It follows "12 rows", and says why they matter."""
    is_certain: bool = False
    """No real event could be meant, so the rows are left out unasked."""
    is_worth_asking: bool = True
    """False where the rows cannot change the result, or are likely to be real."""

    def without(self, rows: Bools) -> "Doubt":
        return self._replace(rows=self.rows & ~rows)

    def notices(self, left_out: list[str]) -> list[str]:
        """The remedy keeps the kinds that are `left_out` already. If this is one, its rows came to light only then."""
        if not (number := int(self.rows.sum())):
            return []
        them = Detail("it" if number == 1 else "them", instead="them")
        remedy = cleared(
            "To leave ", them, " out, use ", Remedy("leave_out", ",".join([*left_out, self.kind])), "."
        )
        if self.kind in left_out:
            remedy = cleared("Correct or delete ", them, " in the file.")
        words = cleared(f"{count(number, 'event')} {self.finding} ", remedy)
        return [Caution(words, share=self.rows.mean(), topic=self.kind)]


def kinds_in(text: str) -> list[str]:
    """The kinds of row in a value of `leave_out`."""
    kinds = [kind.strip().lower().replace("_", "-") for kind in text.split(",") if kind.strip()]
    for kind in kinds:
        if kind not in DOUBTFUL_ROWS:
            raise FileError(
                f"'{kind}' is no kind of row to leave out", suggest(kind, DOUBTFUL_ROWS), option="leave_out"
            )
    return list(dict.fromkeys(kinds))
