"""Pieces of sentences: counts, lists, suggestions, and numbers as a reader wants them."""

import difflib
import math
import re
from collections.abc import Iterable, Sequence

from analysis.errors import printable

_NOT_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def count(number: int, noun: str) -> str:
    """A number with its noun, such as 1 row or 1,204 rows."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def listing(names: Iterable[object], most: int = 12) -> str:
    """Names with commas between them, cut short if there are many."""
    texts = [shorten(name) for name in names]
    return ", ".join(texts[:most]) + (f" and {len(texts) - most:,} more" if len(texts) > most else "")


def shorten(value: object) -> str:
    text = printable(" ".join(str(value).split()))
    return text if len(text) <= 60 else text[:59] + "…"


def xml_safe(text: str) -> str:
    """With � for each character that XML 1.0 forbids. One is enough to keep a workbook or an SVG from opening."""
    return _NOT_XML.sub("\ufffd", text)


def nearest(wrong: str, choices: Iterable[str]) -> str | None:
    """The choice that was most likely meant: the shortest that begins with this word, or one spelt much like it."""
    by_folded = {choice.casefold(): choice for choice in choices}
    folded = wrong.casefold()
    if folded in by_folded:
        return by_folded[folded]
    completed = sorted((choice for choice in by_folded if choice.startswith(f"{folded}_")), key=len)
    meant = completed or difflib.get_close_matches(folded, by_folded, n=1)
    return by_folded[meant[0]] if meant else None


def suggest(wrong: str, choices: Iterable[str]) -> str:
    """A sentence that offers the nearest choice, or else all of them."""
    choices = list(choices)
    if (meant := nearest(wrong, choices)) is not None:
        return f"Did you mean '{meant}'?"
    return f"Choose from {listing(choices)}." if choices else "There is none to choose from."


def show_number(value: float | None, digits: int = 3) -> str:
    """Counts in full, and other figures to about `digits` significant digits."""
    if value is None or not math.isfinite(value):
        return "–"
    size = abs(value)
    if value == round(value) and size < 1e15:
        text = f"{int(value):,}"
    elif size < 1e-4 or size >= 1e9:
        text = f"{value:.{digits - 1}e}"
    elif size < 0.1:
        text = f"{value:.{digits - 2 - math.floor(math.log10(size))}f}"
    else:
        text = f"{value:,.{0 if size >= 1e4 else max(digits - 1 - math.floor(math.log10(size)), 1)}f}"
    return text.replace("-", "−")


def show_p(p: float | None) -> str:
    """Rounded so that it never seems to be 0 or to lie on the other side of 0.05."""
    if p is None or math.isnan(p):
        return "–"
    if p < 1e-5:
        return "< 0.00001"
    return f"{p:.{5 if p < 1e-4 else 4 if p < 1e-3 or 0.05 < p < 0.051 else 3 if p < 0.1 or 0.99 < p < 1 else 2}f}"


def p_clause(p: float) -> str:
    text = show_p(p)
    return f"p {text}" if text[0] == "<" else f"p = {text}"


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def and_list(items: Sequence[str]) -> str:
    """A, B and C."""
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def show_ratio(ratio: float) -> str:
    """Near 1 with two decimals, so that the side on which it lies can be seen."""
    if not math.isfinite(ratio):
        return "–"
    return f"{ratio:,.{2 if ratio < 2 else 1 if ratio < 20 else 0}f}"


def show_interval(interval: tuple[float, float]) -> str:
    return " to ".join(map(show_ratio, interval))


def show_ratio_with(ratio: float, interval: tuple[float, float]) -> str:
    return f"{show_ratio(ratio)} ({show_interval(interval)})"


def unbroken(text: str) -> str:
    """With no line break inside "p = 0.01"."""
    return re.sub(r"\bp ([=<≤]) ", "p\u00a0\\1\u00a0", text)
