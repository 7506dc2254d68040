"""What a reader is, and what it is asked for."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar

from analysis.files.archives import File

Content = TypeVar("Content")


@dataclass(frozen=True)
class Request:
    """The user's choices for one file. A reader ignores those that its format has no use for."""

    notes: list[str]
    """The reader adds whatever it guessed or skipped."""
    part: str | None = None
    """The sheet or layer to read."""
    part_option: str = ""
    """The reading option that chooses `part`, for messages. Empty where it is a key of study.toml."""
    encoding: str | None = None


@dataclass(frozen=True)
class Reader(Generic[Content]):
    """One format: how to tell it by its content, and how to read it."""

    recognises: Callable[[File], bool]
    read: Callable[[File, Request], Content]
