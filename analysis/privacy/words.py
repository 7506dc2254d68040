"""Notices and errors without what they say of single rows."""

import re
from functools import partial

from analysis.errors import (
    Caution,
    Cleared,
    ClosePairsError,
    Detail,
    FileError,
    Notice,
    Question,
    Remedy,
    cleared,
)

WITHHELD = cleared(
    "A notice is withheld, since it may speak of single events. Whoever holds the data can read it with "
    "aggregate-only mode off."
)
_NUMBER = r"\d{1,3}(?:,\d{3})*"
_COUNT = re.compile(
    rf"(?<![\w.,])(?P<bound>(?:than|least|most|under|over|limit of) )?(?P<number>{_NUMBER})(?: of {_NUMBER})? "
    r"(?P<noun>(?:duplicate )?row|event|date|value|code|shape|formula|(?:broken )?character)s?\b"
)
"""A count of rows, or of what a row has one of. After a `bound` it is a rule's number, and not the data's."""
_ROW = re.compile(r"\b([Rr])ow \d+")


def discreet_notice(notice: str, few_rows: float) -> Notice:
    """Counts up to `few_rows` become "some". A notice with any words that are not cleared is withheld whole."""
    parts: list[str | Remedy] = []
    for part in Notice(notice).parts:
        if isinstance(part, Detail | Cleared):
            words = part.instead if isinstance(part, Detail) else str(part)
            parts.append(_without_counts(words, few_rows, is_first=not parts))
        elif isinstance(part, Remedy):
            parts.append(part)
        elif part:
            return WITHHELD
    discreet = cleared(*parts)
    if isinstance(notice, Caution):
        return Caution(discreet, share=notice.share, topic=notice.topic)
    return discreet


def discreet_error(error: ClosePairsError, few_rows: float) -> ClosePairsError:
    """A new error of the same class. It has no traceback, whose frames hold the data."""

    def discreet(words: str) -> Notice:
        return discreet_notice(cleared(*Notice(words).parts), few_rows)

    if isinstance(error, Question):
        return Question(discreet(error.cause), error.replies)
    if isinstance(error, FileError):
        remedy = discreet(error.remedy) if error.remedy else ""
        return FileError(discreet(error.cause), remedy, option=error.option)
    return type(error)(discreet(error.notice))


def _without_counts(words: str, few_rows: float, *, is_first: bool) -> str:
    words = _COUNT.sub(partial(_hide, few_rows, is_first), words)
    return _ROW.sub(lambda match: "A row" if match[1] == "R" else "a row", words)


def _hide(few_rows: float, is_first: bool, match: re.Match[str]) -> str:
    if match["bound"] or int(match["number"].replace(",", "")) > few_rows:
        return match[0]
    return f"{'Some' if is_first and not match.start() else 'some'} {match['noun']}s"
