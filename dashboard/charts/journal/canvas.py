"""One look for every figure, and a figure as a file of exactly its width."""

import io
import logging
import re
import textwrap
import unicodedata
import warnings
from base64 import b64encode
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from matplotlib import style
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.cm import ScalarMappable
from matplotlib.colorbar import Colorbar
from matplotlib.colors import ListedColormap, LogNorm, Normalize
from matplotlib.figure import Figure, FigureBase
from matplotlib.text import Text
from matplotlib.ticker import FuncFormatter

from analysis.wording import xml_safe
from dashboard.charts.colours import MARKERS, PALE
from dashboard.charts.journal.fonts import HOUSE_FONT, Fallback, fallback_for
from dashboard.charts.scales import Scale

MM_PER_INCH = 25.4
DPI = 300
TYPE_PT = 7
LETTER_MM = 1.4
"""The mean width of a letter of that size."""
_WIDE_LETTER_MM = 2.5
"""That of a Chinese, Japanese or Korean one."""
LINE_MM = 3.0
_NARROW_MM = 120
_HEAVY_BYTES = 200_000

MARKER_CODES = dict(zip(MARKERS, "o^sDvPh", strict=True))
"""Matplotlib's name for each."""

_STYLE = {
    "font.size": TYPE_PT,
    "font.sans-serif": [HOUSE_FONT, "Arial", "Helvetica"],
    "text.parse_math": False,  # a label may be the user's text, with dollar signs
    "axes.titlesize": TYPE_PT + 1,
    "axes.titlelocation": "left",
    "axes.titlepad": 4,
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "xtick.major.width": 0.6,
    "ytick.major.width": 0.6,
    "xtick.major.size": 2.5,
    "ytick.major.size": 2.5,
    "lines.linewidth": 1,
    "lines.markersize": 4,
    "hatch.linewidth": 0.6,
    "legend.frameon": False,
    "legend.columnspacing": 1.2,
    "legend.handletextpad": 0.5,
    "legend.borderaxespad": 0.1,
    "pdf.fonttype": 42,  # TrueType, which journals ask for
    "svg.fonttype": "none",  # text stays text, which an editor can change
    "svg.hashsalt": "closepairs",  # so that the same figure is the same file
}
_NO_DATE = {"svg": {"Date": None}, "pdf": {"CreationDate": None}, "png": {}}


@contextmanager
def house_style(**changes: Any) -> Iterator[None]:
    """Matplotlib takes some choices only from its global settings. They are put back afterwards."""
    with style.context(["default", _STYLE, changes]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        font_log = logging.getLogger("matplotlib.font_manager")
        level = font_log.level
        font_log.setLevel(logging.ERROR)  # It would tell of each font of the system that has no bold face.
        try:
            yield
        finally:
            font_log.setLevel(level)


@dataclass(frozen=True)
class Drawing:
    figure: Figure
    caption: str
    """It says what is shown, and how to read it."""
    alt: str = ""
    """What a reader who cannot see it should know, if the caption does not say."""

    def as_address(self) -> str:
        """For an image in HTML. An SVG has its letters as shapes, so that it looks the same without the font."""
        kind = "svg+xml"
        svg = self.saved("svg", **({} if self.lacks_letters else {"svg.fonttype": "path"}))
        content = re.sub(rb'(?<=<path d=")[^"]*', _with_two_decimals, svg)
        if len(content) > _HEAVY_BYTES and len(png := self.saved("png")) < len(content):
            kind, content = "png", png
        return f"data:image/{kind};base64,{b64encode(content).decode()}"

    def saved(self, suffix: str, **changes: Any) -> bytes:
        file = io.BytesIO()
        if not self._fallback.is_truetype:
            # Matplotlib would embed it as if it were, which readers may refuse.
            changes["pdf.fonttype"] = 3
        with house_style(**changes):
            self._laid_out.savefig(file, format=suffix, dpi=DPI, metadata=_NO_DATE[suffix])
        return xml_safe(file.getvalue().decode()).encode() if suffix == "svg" else file.getvalue()

    @cached_property
    def _laid_out(self) -> Figure:
        """Once for all the formats, which is quicker and makes them alike."""
        for text in self.figure.findobj(Text):
            text.set_fontfamily([*text.get_fontfamily(), *self._fallback.families])
        self.figure.draw_without_rendering()
        self.figure.set_layout_engine("none")
        return self.figure

    @cached_property
    def _fallback(self) -> Fallback:
        return fallback_for(
            {letter for text in self.figure.findobj(Text) for letter in text.get_text()} - {"\n"}
        )

    @property
    def lacks_letters(self) -> bool:
        return not self._fallback.is_complete


def _with_two_decimals(path: re.Match[bytes]) -> bytes:
    """A hundredth of a point is finer than any screen or printer, and Matplotlib writes millionths."""
    return b" ".join(re.sub(rb"(\.\d\d)\d+", rb"\1", path[0]).split())


def new_figure(width_mm: float, height_mm: float) -> Figure:
    figure = Figure((width_mm / MM_PER_INCH, height_mm / MM_PER_INCH), layout="constrained")
    FigureCanvasAgg(figure)
    return figure


def is_narrow(width_mm: float) -> bool:
    return width_mm < _NARROW_MM


def wrapped(text: str, width_mm: float, most_lines: int = 3) -> str:
    """Text in lines of about this width. Characters that no file can hold become spaces."""
    printable = "".join(letter if letter.isprintable() or letter == "\u00a0" else " " for letter in text)
    wide = sum(unicodedata.east_asian_width(letter) in "WF" for letter in printable)
    letter_mm = LETTER_MM + (_WIDE_LETTER_MM - LETTER_MM) * wide / max(len(printable), 1)
    return textwrap.fill(printable, int(width_mm / letter_mm), max_lines=most_lines, placeholder="…")


def legend_below(figure: FigureBase, keys: Sequence[Artist], columns: int) -> None:
    figure.legend(handles=keys, loc="outside lower center", ncols=columns)


def coloured_by(scale: Scale) -> dict[str, Any]:
    """The keywords for whatever Matplotlib colours by value."""
    norm = (LogNorm if scale.is_log else Normalize)(scale.low, scale.high)
    return {"cmap": ListedColormap(list(scale.colours)).with_extremes(bad=PALE), "norm": norm}


def log_axis(axis: Axis, scale: Scale, least_gap: float) -> None:
    side = "x" if axis is axis.axes.xaxis else "y"
    axis.axes.set(**{f"{side}scale": "log", f"{side}lim": (scale.low, scale.high)})
    axis.set_ticks(scale.log_ticks(least_gap))
    axis.set_ticks([], minor=True)
    axis.set_major_formatter(plain_numbers())


def colour_bar(axes: Axes, colours: ScalarMappable, label: str, **options: Any) -> Colorbar:
    figure = axes.get_figure()
    assert figure is not None
    bar = figure.colorbar(colours, ax=axes, label=label, aspect=28, pad=0.025, **options)
    bar.outline.set_linewidth(0.4)
    bar.minorticks_off()
    return bar


def plain_numbers() -> FuncFormatter:
    """Ticks with no common factor or exponent at the axis's end, which a reader can miss."""
    return FuncFormatter(lambda value, _: f"{value:z,.10g}".replace("-", "−"))
