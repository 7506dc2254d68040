"""The colours of the page, of `plot()` and of the figures for a journal."""

from collections.abc import Sequence

import numpy as np

from analysis.arrays import Floats

INK = "#1d2733"
MUTED = "#566271"
DARK_GREY = "#7b8896"
GREY = "#a9b4c0"
LIGHT_GREY = "#c5cdd6"
PALE = "#dde3ea"
BLUE = "#0072b2"
ORANGE = "#d55e00"
PALE_ORANGE = "#f2c4a0"
SIGNAL = "#b04a00"
"""An orange that is dark enough for letters."""
PINK = "#cc79a7"
SKY = "#56b4e9"
CATEGORIES = (BLUE, "#e69f00", "#009e73", PINK, SKY, ORANGE, INK)
"""Okabe and Ito's, which readers with any common colour blindness can tell apart."""
MARKERS = ("circle", "triangle", "square", "diamond", "inverted_triangle", "plus", "hex")
"""One for each category, for print in grey."""

EVENT = DARK_GREY
PAIRED = ORANGE
REPEAT = INK
CHOSEN = "#ffd34d"
"""For what the visitor has chosen. Amber would be too like orange."""
AREA = f"{DARK_GREY}1a"
"""Translucent, so that a background shows through."""
BORDER = LIGHT_GREY
LAND = "#f7f5ee"
SEA = "#dcebf6"


def _blend(stops: Sequence[str], shares: Floats) -> list[str]:
    """The colours at these shares of the way from the first stop to the last."""
    channels = np.transpose([list(bytes.fromhex(stop.removeprefix("#"))) for stop in stops])
    mixed = [np.interp(shares, np.linspace(0, 1, len(stops)), channel) for channel in channels]
    return [f"#{colour.tobytes().hex()}" for colour in np.column_stack(mixed).round().astype(np.uint8)]


SEQUENTIAL = _blend(["#f3f8fe", "#cfe1f2", "#8fc2de", "#2f7fbc"], np.linspace(0, 1, 64) ** 0.6)
"""It darkens quickly at first, because a few high rates would leave all others white."""
DIVERGING = _blend(["#4f94c8", "#f7f7f7", "#e88254"], np.linspace(0, 1, 63))
"""Its middle step is what chance gives. Dark text can be read on each."""
