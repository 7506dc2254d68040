"""Rows that are probably not where or when they say, and that the user can leave out by their kind."""

from typing import NamedTuple

from analysis.arrays import Bools
from analysis.errors import Detail, FileError, Reply, cleared
from analysis.reading.doubts.choice import Choice
from analysis.study.reading_options import DOUBTFUL_ROWS, in_words
from analysis.study.study_file import Keys
from analysis.wording import count, suggest


class Doubt(NamedTuple):
    kind: str
    """A key of DOUBTFUL_ROWS."""
    rows: Bools
    finding: str
    """It follows "12 events are", and says why they matter."""
    is_certain: bool = False
    """No real event could be meant, so the rows are left out unasked."""
    is_worth_asking: bool = True
    """False where the rows cannot change the result, or are likely to be real."""

    def without(self, rows: Bools) -> "Doubt":
        return self._replace(rows=self.rows & ~rows)

    def choice(self, steps: Keys) -> Choice:
        """Each reply also names the kinds that have been given that way already."""
        number = int(self.rows.sum())
        verb = Detail(" is " if number == 1 else " are ", instead=" are ")
        return Choice(
            cleared(count(number, "event"), verb, self.finding.removesuffix(".")),
            Reply("Leave them out", {"leave_out": ",".join([*left_out(steps), self.kind])}),
            Reply("Keep them", {"keep": ",".join([*kinds_in(steps, "keep"), self.kind])}),
            done=f"{in_words(self.kind)} are left out",
            is_certain=self.is_certain,
            share=self.rows.mean(),
            topic=self.kind,
        )


def left_out(steps: Keys) -> list[str]:
    """The kinds that [prepare] leaves out. `keep` wins, so that it can undo what a saved study records."""
    kept = kinds_in(steps, "keep")
    return [kind for kind in kinds_in(steps, "leave_out") if kind not in kept]


def kinds_in(steps: Keys, option: str) -> list[str]:
    """The kinds of row under `leave_out` or `keep`."""
    text = steps.get(option, "")
    kinds = [kind.strip().lower().replace("_", "-") for kind in text.split(",") if kind.strip()]
    for kind in kinds:
        if kind not in DOUBTFUL_ROWS:
            raise FileError(
                f"'{kind}' is no kind of doubtful row", suggest(kind, DOUBTFUL_ROWS), option=option
            )
    return list(dict.fromkeys(kinds))
