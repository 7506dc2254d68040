"""Each doubt about the rows is settled before any analysis: by its remedy if that is certain, and else by asking.

A remedy is applied by setting its reading option, so a study that records those options has the same events.
"""

from collections.abc import Sequence

import numpy as np

from analysis.arrays import Ints
from analysis.errors import Caution, cleared
from analysis.reading.doubts.choice import Choice
from analysis.reading.doubts.doubtful_rows import kinds_in, left_out
from analysis.reading.doubts.inspection import Inspection
from analysis.reading.doubts.roles import count_choice, subject_choice
from analysis.reading.events import Events, with_role
from analysis.reading.prepare import Flow, Preparation
from analysis.reading.tables.table import Table
from analysis.study.study_file import Keys, Spec

_ROLES = {"count": count_choice, "subject": subject_choice}
_ROWS_SHOWN = 8


class Settling:
    """With `as_is` under [prepare], nothing is applied or asked, and each doubt becomes a caution."""

    def __init__(self, spec: Spec) -> None:
        self._spec = spec
        self._as_is = spec["prepare"].get("as_is", False)
        self._applied: list[Choice] = []
        self.guesses: dict[str, Keys] = {"events": {}, "prepare": {}}
        self.notes: list[str] = []
        self.rows: dict[str, Ints] = {}
        """By the topic of each remedy's notice, the rows that it left out."""

    @property
    def done(self) -> tuple[str, ...]:
        return tuple(choice.done for choice in self._applied)

    def give_roles(self, events: Events, table: Table) -> Events:
        """To a column of counts, and to one of subjects."""
        for role, find in _ROLES.items():
            if role in self._spec["events"] or not (choice := find(events)):
                continue
            if self._as_is or not choice.is_certain:
                self._raise_or_note(choice)
            else:
                self._apply(choice, "events")
                events = with_role(events, table, role, choice.remedy.keys[role])
        return events

    def take_steps(self, preparation: Preparation) -> Flow:
        """The study's own, and one certain remedy after another. Each may bring the next to light."""
        flow = preparation.take(self._steps)
        while not self._as_is:
            choices = self._open(preparation.inspect(flow), self._steps)
            if not (choice := next((choice for choice in choices if choice.is_certain), None)):
                break
            topic = self._apply(choice, "prepare")
            before, flow = flow, preparation.take(self._steps)
            self.rows[topic] = np.flatnonzero(before.keep & ~flow.keep)
        return flow

    def ask(self, seen: Inspection, table: Table) -> None:
        """About the rows that lie in the window and the period. Where those are given, nothing in them is a stray."""
        spec = self._spec
        vouched = {
            "stray-places": spec["window"] or spec["regions"] or spec["population"],
            "stray-dates": len(spec["period"]) == 2,
        }
        for choice in self._open(seen, spec["prepare"]):
            if not vouched.get(choice.topic):
                rows = seen.noticed_rows()[choice.topic][:_ROWS_SHOWN]
                self._raise_or_note(choice, table.frame.index[rows].tolist())
        for kind in left_out(self._steps):  # They were judged before these rows came to light.
            if (doubt := seen.doubts.get(kind)) and doubt.is_worth_asking and doubt.rows.any():
                more = doubt.choice({})
                words = cleared("A further ", more.finding, ". Correct or delete them in the file.")
                self.notes.append(Caution(words, share=more.share, topic=kind))

    @property
    def _steps(self) -> Keys:
        return self._spec["prepare"] | self.guesses["prepare"]

    def _open(self, seen: Inspection, replying_to: Keys) -> list[Choice]:
        """The choices that no option has made."""
        made = {*kinds_in(self._steps, "leave_out"), *kinds_in(self._steps, "keep")}
        choices = [
            doubt.choice(replying_to)
            for kind, doubt in seen.doubts.items()
            if kind not in made and doubt.is_worth_asking and doubt.rows.any()
        ]
        return [*choices, seen.one_per] if seen.one_per and "one_per" not in self._steps else choices

    def _apply(self, choice: Choice, table: str) -> str:
        topic = f"applied {len(self._applied)}"
        self._applied.append(choice)
        self.guesses[table] |= choice.remedy.keys
        self.notes.append(choice.applied(topic))
        return topic

    def _raise_or_note(self, choice: Choice, rows: Sequence[int] = ()) -> None:
        if not self._as_is:
            raise choice.question(rows)
        self.notes.append(choice.caution())
