"""What every reader is asked for, and how it speaks of the choices that are left open."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Generic, NamedTuple, TypeVar

from analysis.errors import FileError, Notice, Question, Remedy, Reply, cleared
from analysis.files.archives import File
from analysis.files.decoding import BROKEN, read_text
from analysis.wording import count, listing

Content = TypeVar("Content")


class Decoded(NamedTuple):
    """A file's text, with what its `Table` must say of it."""

    text: str
    notes: tuple[str, ...]
    guesses: dict[str, str]


@dataclass(frozen=True)
class Request:
    """The user's choices for one file. A reader ignores those that its format has no use for."""

    part: str | None = None
    """The sheet or layer to read."""
    encoding: str | None = None
    under: str = ""
    """The table of study.toml whose keys make these choices, if any does. Only [events] has `encoding`."""

    def decode(self, file: File) -> Decoded:
        text, guess = read_text(file, self.encoding)
        if guess:
            doubt = f"{file.name} is not in Unicode, and was read as {guess}."
        elif broken := text.count(BROKEN):
            doubt = f"{file.name} has {count(broken, 'broken character')}, shown as {BROKEN}."
        else:
            return Decoded(text, (), {})
        remedy = (
            ("give ", Remedy("encoding")) if self.under == "events" else ("save it in the encoding UTF-8",)
        )
        notice = cleared(doubt, " If its letters look wrong, ", *remedy, ".")
        return Decoded(text, (notice,), {"encoding": guess} if guess else {})

    def choose(self, parts: Sequence[str], noun: str, name: str) -> str:
        """The sheet or layer that is wanted, whatever its letter case, or else the only one. `name` is the file's."""
        if self.part is None:
            if len(parts) > 1:
                raise self.which(f"{name} has several {noun}s with data: {listing(parts)}", parts)
            return parts[0]
        found = [part for part in parts if part.strip().casefold() == self.part.strip().casefold()]
        if not found:
            raise self.which(f"{name} has no {noun} '{self.part}'", parts)
        return self.part if self.part in found else found[0]

    def which(self, cause: str, parts: Sequence[str]) -> FileError:
        if self.under == "events":
            return Question(cause, [Reply(part, {"sheet": part}) for part in parts])
        if self.under:
            return Question(cause, [Reply(part, {"layer": part}, self.under) for part in parts])
        return FileError(cause, "Save the one that you need by itself, or in study.toml name a map's layer.")


@dataclass(frozen=True)
class FileFormat(Generic[Content]):
    """One format: how to tell it by its content, and how to read it."""

    recognises: Callable[[File], bool]
    read: Callable[[File, Request], Content]


def doubt_of_encoding(notes: Sequence[str]) -> str:
    """The first of these notices that `encoding` would settle. Wrong letters can be behind any later error."""
    notices = (note for note in notes if isinstance(note, Notice))
    return next((notice for notice in notices if Remedy("encoding") in notice.remedies), "")
