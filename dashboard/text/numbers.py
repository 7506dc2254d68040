"""Numbers as a reader wants them."""

import math
from collections.abc import Sequence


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


def time_left(share: float, seconds: float) -> str:
    """Empty until there is enough to go on."""
    if share <= 0 or seconds < 1.5:
        return ""
    left = seconds * (1 - share) / share
    return f"about {math.ceil(left)} s left" if left < 90 else f"about {round(left / 60)} min left"


def listing(items: Sequence[str]) -> str:
    """A, B and C."""
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))
