"""A doubt about the rows, with its two readings."""

from collections.abc import Sequence
from typing import NamedTuple

from analysis.errors import Caution, Detail, Notice, Question, Remedy, Reply, cleared
from analysis.wording import and_list, capital


class Choice(NamedTuple):
    """Each reply sets one reading option."""

    finding: Notice
    """It has no full stop."""
    remedy: Reply
    refusal: Reply
    done: str
    """What the remedy does: "stray dates are left out"."""
    is_certain: bool
    """Only the remedy is sensible, so it is applied unasked."""
    share: float
    """Of the rows that it touches."""
    topic: str = ""

    def question(self, rows: Sequence[int] = ()) -> Question:
        """`rows` are some that it is about, by their numbers in the file."""
        named = (
            f". See {'row' if len(rows) == 1 else 'rows'} {and_list(list(map(str, rows[:3])))}"
            if rows
            else ""
        )
        return Question(self.finding + Detail(named), (self.remedy, self.refusal), rows=rows)

    def caution(self) -> Caution:
        """For rows that are taken as they stand."""
        action = self.remedy.label[0].lower() + self.remedy.label[1:]
        words = cleared(self.finding, f". To {action}, use ", _as_remedy(self.remedy), ".")
        return Caution(words, share=self.share, topic=self.topic)

    def applied(self, topic: str) -> Caution:
        undo = _as_remedy(self.refusal)
        words = cleared(f"{capital(self.done)}: ", self.finding, ". To undo that, use ", undo, ".")
        return Caution(words, share=0, topic=topic)


def _as_remedy(reply: Reply) -> Remedy:
    ((option, value),) = reply.keys.items()
    return Remedy(option, value)
