"""Near pairs by lag, as a bump over the usual level."""

from matplotlib.axes import Axes
from matplotlib.patheffects import withStroke
from matplotlib.ticker import MaxNLocator

from analysis.findings import Findings
from dashboard.charts.colours import DARK_GREY, SIGNAL
from dashboard.charts.journal.canvas import Drawing, is_narrow, new_figure, plain_numbers
from dashboard.features.answer.lags import FLOOR, FLOOR_LABEL, LagPicture, required_picture


def draw(findings: Findings, width_mm: float) -> Drawing:
    picture = required_picture(findings["answer"])
    figure = new_figure(width_mm, 55 if is_narrow(width_mm) else 65)
    axes = figure.add_subplot()
    for colour, left, right, bottom, top in picture.bars:
        axes.bar(left, top - bottom, right - left, bottom, align="edge", color=colour, linewidth=0)
    axes.plot(*picture.floor, color=FLOOR)
    axes.vlines(picture.tau, 0, picture.top, color=DARK_GREY, linestyle="dashed", linewidth=0.6)
    axes.set(xlim=picture.span, ylim=(0, 1.12 * picture.top), ylabel="Pairs")
    axes.set_xlabel(f"Time between the two events ({picture.unit})")
    axes.yaxis.set(major_locator=MaxNLocator(4, integer=True), major_formatter=plain_numbers())
    _label(axes, picture)
    return Drawing(figure, picture.caption, picture.description)


def _label(axes: Axes, picture: LagPicture) -> None:
    def above(text: str, lag: float, pairs: float, side: str, colour: str) -> None:
        label = axes.annotate(text, (lag, pairs), (0, 3), textcoords="offset points", ha=side, color=colour)
        label.set_path_effects([withStroke(linewidth=2, foreground="white")] if side == "right" else [])

    above(picture.close_label, 0, picture.top, "left", SIGNAL)
    above(FLOOR_LABEL, picture.span[1], picture.floor_at_end, "right", FLOOR)
    ticks = picture.ticks
    if picture.same_time:
        at = picture.same_time_at
        ticks = {at: picture.same_time_label.replace(" ", "\n")} | ticks
        above(f"{picture.same_time:,}", at, min(picture.same_time, picture.top), "center", FLOOR)
        if picture.is_cut:
            axes.plot([1.25 * at, 0.75 * at], [0.8 * picture.top, 0.84 * picture.top], color="white", lw=2)
    axes.set_xticks(list(ticks), list(ticks.values()))
