"""A fit's kernels in metres and days, since their parameters are logarithms and rates."""

import math
from typing import TYPE_CHECKING

from analysis.arrays import Floats
from analysis.model.kernels import Decay, Kernel, PowerLaw, Step
from analysis.results import to_digits
from analysis.units import show_distance, show_duration
from analysis.wording import and_list, show_number

if TYPE_CHECKING:
    from analysis.model.fit import Fit

_NO_REACH = (
    "Clustered addresses shape the kernels too, so take the reach and the lag from the study's answer."
)


def kernel_values(fit: "Fit") -> dict[str, str]:
    """By the name of each kernel's coefficient, what it says of that kernel: "has σ = 250 m"."""
    epidemic = fit.model.epidemic
    if epidemic is None:
        return {}
    kernels = (("space", epidemic.space, fit.parameters.space), ("time", epidemic.time, fit.parameters.time))
    return {
        f"{part}.{name}": words
        for part, kernel, theta in kernels
        if kernel.names
        for name, words in zip(kernel.names, _in_words(kernel, theta), strict=True)
    }


def kernels_note(fit: "Fit") -> str:
    """Empty if no kernel has a parameter."""
    values = kernel_values(fit)
    sentences = [
        f"The kernel in {part} {and_list(own)}."
        for part in ("space", "time")
        if (own := [words for name, words in values.items() if name.startswith(part)])
    ]
    return " ".join([*sentences, _NO_REACH]) if sentences else ""


def _in_words(kernel: Kernel, theta: Floats) -> list[str]:
    """One for each parameter."""
    if isinstance(kernel, Step):
        show = show_distance if kernel.in_space else show_duration
        return [
            f"steps to {show_number(height, 2)} of its first height after {show(knot)}"
            for knot, height in zip(kernel.knots, kernel.heights(theta)[1:].tolist(), strict=True)
        ]
    if isinstance(kernel, Decay):
        alpha = float(theta[0])
        if alpha == 0:
            return ["is constant"]
        days = to_digits(math.log(2) / abs(alpha), 2)
        return [f"{'halves' if alpha > 0 else 'doubles'} every {show_duration(days)}"]
    width = f"has σ = {show_distance(to_digits(math.exp(theta[0]), 2))}"
    if isinstance(kernel, PowerLaw):
        return [width, f"falls with the power d = {show_number(math.exp(theta[1]), 2)}"]
    return [width]
