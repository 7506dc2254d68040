"""Pieces of the messages about a user's files."""

import difflib
from collections.abc import Iterable


def count(number: int, noun: str) -> str:
    """A number with its noun, such as 1 row or 1,204 rows."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def listing(names: Iterable[object], most: int = 12) -> str:
    """Names with commas between them, cut short if there are many."""
    texts = [shorten(name) for name in names]
    return ", ".join(texts[:most]) + (f" and {len(texts) - most:,} more" if len(texts) > most else "")


def shorten(value: object) -> str:
    text = " ".join(str(value).split())
    return text if len(text) <= 60 else text[:59] + "…"


def suggest(wrong: str, choices: Iterable[str]) -> str:
    """A sentence that offers the nearest choice, or else all of them."""
    by_folded = {choice.casefold(): choice for choice in choices}
    nearest = difflib.get_close_matches(wrong.casefold(), by_folded, n=1)
    if nearest:
        return f"Did you mean '{by_folded[nearest[0]]}'?"
    return f"Choose from {listing(by_folded.values())}." if by_folded else "There is none to choose from."


def setting(option: str) -> str:
    """A reading option as its flag. The Data tab swaps each flag for the name of its field."""
    return f"--{option.replace('_', '-')}"
