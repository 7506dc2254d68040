"""A model's terms and ratios as a reader knows them."""

import math
from collections.abc import Sequence

import numpy as np

from analysis.arrays import Floats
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


def useful_steps(names: Sequence[str], columns: Floats) -> tuple[float, ...]:
    """For each column of a design, the change for which a reader is given its ratio.

    It is the power of ten nearest to the column's standard deviation, or 1 for a category or the calendar's own terms.
    """

    def step(name: str, column: Floats) -> float:
        has_own_unit = all(part in COVARIATES or part.endswith("]") for part in name.split(":"))
        if has_own_unit or np.isin(column, (0, 1)).all():
            return 1.0
        return float(f"1e{round(math.log10(column.std()))}")

    return tuple(map(step, names, columns.T))


def show_step(step: float) -> str:
    return f"{step:,.0f}" if 1 <= step < 1e9 else f"{step:g}"


def step_label(name: str, step: float) -> str:
    """As `term_label`, with a step other than 1: popdensity, per 1,000."""
    return term_label(name) + (f", per {show_step(step)}" if step != 1 else "")


def ratio_text(ratio: float, low: float, high: float, gap: str = " ") -> str:
    """With enough decimals to tell the interval's ends apart."""
    if math.isnan(low):
        return f"{show_number(ratio)}{gap}(no interval)"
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
