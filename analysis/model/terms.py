"""A model's terms and ratios as a reader knows them."""

import math

from analysis.wording import show_number

COVARIATES = {
    "trend": "Trend, per year",
    "sin1": "Season, sine wave",
    "cos1": "Season, cosine wave",
    "weekend": "Weekend",
    "holiday": "Holiday",
    "day_off": "Weekend or holiday",
}
"""Those of the calendar, for a reader."""
_PARTS = {"endemic": "Background", "epidemic": "Offspring", "space": "By distance", "time": "By time"}


def term_label(name: str) -> str:
    """A coefficient's name for a reader: epidemic.type[T.C] becomes type = C (offspring)."""
    group, _, term = name.partition(".")
    parts = (COVARIATES.get(part, part) for part in term.split(":"))
    term = " × ".join(parts).replace("[T.", " = ").replace("[", " = ").replace("]", "")
    return f"{term} (offspring)" if group == "epidemic" else term


def ratio_text(ratio: float, low: float, high: float, gap: str = " ") -> str:
    """With enough decimals to tell the interval's ends apart."""
    if not 1e-3 < low <= high < 1e4:
        return f"{show_number(ratio)}{gap}({show_number(low)} to {show_number(high)})"
    finest = max(min(high - low, low), 1e-9)
    digits = min(max(1 - math.floor(math.log10(finest)), 2), 8)
    return f"{ratio:.{digits}f}{gap}({low:.{digits}f} to {high:.{digits}f})"


def parameter_label(name: str) -> str:
    """Any coefficient's name for a reader, with the part of the model that it belongs to."""
    group, _, term = name.partition(".")
    words = term.replace("_", " ") if group in ("space", "time") else term_label(f"endemic.{term}")
    return f"{_PARTS[group]}: {words}"
