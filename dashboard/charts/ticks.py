"""Round values for an axis, each with its label."""

import math

from analysis.units import round_range

Ticks = list[tuple[float, str]]


def log_ticks(low: float, high: float) -> Ticks:
    powers = range(math.floor(math.log10(low)), int(math.log10(high)) + 1)
    steps = (1, 2, 5) if high / low < 500 else (1,)
    values = (step * 10.0**power for power in powers for step in steps)
    return [(value, f"{value:g}") for value in values if low <= value <= high]


def linear_ticks(low: float, high: float) -> Ticks:
    step = round_range((high - low) / 5)
    values = (round(step * k, 10) for k in range(math.ceil(low / step), int(high / step) + 1))
    return [(value, f"{value:g}") for value in values]
