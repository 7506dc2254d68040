"""The exceptions that a caller is meant to catch, and messages that carry their remedy as data."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

_CONTROLS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


def printable(text: str) -> str:
    """With � for each character that would steer a terminal or reorder a line. Tabs and new lines stay."""
    return _CONTROLS.sub("\ufffd", text)


@dataclass(frozen=True)
class Remedy:
    """A change that would put something right. Python spells it as a keyword, the command line as a flag, and
    the page as a button or the name of a field.
    """

    setting: str
    """A field of `Settings`, or a keyword of a public function such as `load_study`."""
    value: Any = None
    """None where only the user can know it."""
    button: str = ""
    """Its label on the page. A remedy that has one follows words that say the same, and so stands in brackets."""


def as_keyword(remedy: Remedy) -> str:
    return f"{remedy.setting}={'…' if remedy.value is None else repr(remedy.value)}"


class Cleared(str):
    """Words that may leave a study in aggregate-only mode. See `cleared`."""


class Detail(str):
    """Words that speak of single rows. Aggregate-only mode puts `instead` in their place."""

    instead: str

    def __new__(cls, text: str, instead: str = "") -> Self:
        detail = super().__new__(cls, text)
        detail.instead = instead
        return detail


class Notice(str):
    """A warning, or an error's message: text with remedies in it. As a string, it has Python's spelling.

    `+` keeps the remedies. An f-string loses them, so make a longer notice as Notice("Knox: ", notice).
    """

    parts: tuple[str | Remedy, ...]

    def __new__(cls, *parts: str | Remedy) -> Self:
        flat = tuple(one for part in parts for one in (part.parts if isinstance(part, Notice) else [part]))
        notice = super().__new__(cls, _spell(flat, as_keyword))
        notice.parts = flat
        return notice

    def __add__(self, other: str) -> "Notice":
        return Notice(self, other)

    def __radd__(self, other: str) -> "Notice":
        return Notice(other, self)

    def __reduce__(self) -> tuple[Any, ...]:
        return Notice, self.parts

    @property
    def remedies(self) -> tuple[Remedy, ...]:
        return tuple(part for part in self.parts if isinstance(part, Remedy))

    def spelled(self, spell: Callable[[Remedy], str]) -> str:
        """The text with each remedy as `spell` gives it. One that it gives as "" is left out."""
        return _spell(self.parts, spell)


class Caution(Notice):
    """A notice of something in the data that can make or hide an excess.

    `share` is the part of the events, or of the close pairs, that it touches. Of several with one `topic`, only
    the last is shown.
    """

    share: float
    topic: str

    def __new__(cls, *parts: str | Remedy, share: float = 1.0, topic: str = "") -> Self:
        caution = super().__new__(cls, *parts)
        caution.share = share
        caution.topic = topic
        return caution

    def __reduce__(self) -> tuple[Any, ...]:
        return Caution, self.parts, {"share": self.share, "topic": self.topic}


def cleared(*parts: str | Remedy) -> Notice:
    """A notice whose author vouches that its words say nothing of single events. Aggregate-only mode withholds others.

    They may name files, columns and settings, give figures of all the events together, and count rows or events as
    `wording.count` does: the gate hides a small count. Anything else, such as a cell's value, must be a `Detail`.
    A notice among the parts keeps its own standing.
    """
    return Notice(*(Cleared(part) if type(part) is str else part for part in parts))


def ranked(warnings: Iterable[str]) -> tuple[str, ...]:
    """Each once: the cautions, with the weightiest first, and then the others in their order."""
    latest = {getattr(warning, "topic", "") or warning: warning for warning in warnings}
    return tuple(sorted(latest.values(), key=lambda warning: -getattr(warning, "share", -1)))


def _spell(parts: Sequence[str | Remedy], spell: Callable[[Remedy], str]) -> str:
    def text_of(remedy: Remedy) -> str:
        text = spell(remedy)
        return f" ({text})" if text and remedy.button else text

    return printable("".join(text_of(part) if isinstance(part, Remedy) else part for part in parts))


class ClosePairsError(Exception):
    """Something that the user can put right. The message names the cause and the remedy.

    Its words count as `cleared`, so any that speak of single rows must be a `Detail`.
    """

    def __init__(self, *parts: str | Remedy) -> None:
        words = Notice(*(part if isinstance(part, str | Remedy) else str(part) for part in parts))
        self.notice = cleared(*words.parts)
        super().__init__(self.notice)


class WrongType(ClosePairsError, TypeError):
    """An argument of the wrong type, or a keyword that does not exist."""


class UnknownName(ClosePairsError, AttributeError):
    """An attribute that does not exist."""


class UnknownKey(ClosePairsError, KeyError):
    """A key that does not exist."""

    def __str__(self) -> str:
        return self.notice  # KeyError would put it in quotes


class NoClosePairs(ClosePairsError):
    """No two events lie within δ, or none within τ, so there is nothing to test at these ranges."""


class ClusterError(ClosePairsError):
    """The dask cluster cannot do the work at present. The same call may succeed later."""


class Cancelled(Exception):
    """The caller withdrew the work before it finished."""


class FileError(ClosePairsError):
    """A fault in a user's data. Only `example` and a `Detail` may quote a row's value.

    `option` is the reading option that would settle it, if one would.
    """

    def __init__(
        self,
        cause: str,
        remedy: str = "",
        *,
        example: str = "",
        option: str = "",
    ) -> None:
        ending = Notice(". ", remedy) if remedy else "."
        super().__init__(cause, Detail(f", such as {example}" if example else ""), ending)
        self.cause = cause
        self.remedy = remedy
        self.example = example
        self.option = option


class Reply(NamedTuple):
    """One way to answer a `Question`."""

    label: str
    """Its button's: "They are weeks"."""
    keys: Mapping[str, str]
    """Reading options. Or keys of study.toml under `table`, which no flag sets."""
    table: str = ""

    def spelled(self) -> Notice:
        if self.table:
            given = ", ".join(f'{key} = "{value}"' for key, value in self.keys.items())
            return Notice(f"{self.label}: {given} under [{self.table}]")
        remedies = (part for key, value in self.keys.items() for part in (" ", Remedy(key, value)))
        return Notice(f"{self.label}:", *remedies)


class Question(FileError):
    """A file that can be read in several ways, with different results. The page has a button for each reply.

    `rows` are the first few that it is about, by their numbers in the file.
    """

    def __init__(
        self, cause: str, replies: Sequence[Reply], *, example: str = "", rows: Sequence[int] = ()
    ) -> None:
        ways = (part for reply in replies for part in (" ", reply.spelled(), "."))
        option = next(iter(replies[0].keys))
        super().__init__(cause, Notice("Choose one.", *ways), example=example, option=option)
        self.replies = tuple(replies)
        self.rows = tuple(rows)


class NoRows(FileError):
    """A file that is empty, or has only a header."""

    def __init__(self, name: str, *, has_header: bool = True) -> None:
        cause = f"{name} has no rows of data" if has_header else f"{name} is empty"
        super().__init__(cause, "Check that it was saved or exported in full.")
