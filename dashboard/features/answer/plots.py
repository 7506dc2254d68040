"""The answer as a figure that stands alone."""

import holoviews as hv

from analysis.results import with_origin
from analysis.verdict.answer import Answer
from analysis.verdict.tables import rows_of
from dashboard.charts.colours import SIGNAL
from dashboard.charts.forest import forest_chart
from dashboard.charts.standalone import WIDE, ResultFigure, require_parts, standalone
from dashboard.charts.style import Chart, layer, styled
from dashboard.features.answer.lags import FLOOR, FLOOR_IN_WORDS, FLOOR_LABEL, LagPicture, lag_picture


def answer_figure(answer: Answer) -> ResultFigure:
    table = answer.to_frame().assign(label=[row.label for row in rows_of(answer)]).dropna(subset="ratio")
    require_parts(len(table), {"": answer.summary})
    charts = [forest_chart(table.set_index("label"), "The size under each check", answer.summary)]
    if picture := lag_picture(answer):
        charts.append(_lags_chart(picture))
    return standalone(with_origin(answer.title, answer), charts, WIDE).cols(1)


def _lags_chart(picture: LagPicture) -> Chart:
    def above(text: str, lag: float, pairs: float, side: str, colour: str = FLOOR) -> hv.Text:
        label = hv.Text(lag, pairs + 0.01 * picture.top, text, halign=side, valign="bottom", fontsize=9)
        return layer(label, text_color=colour)

    layers = [
        *(
            layer(hv.Rectangles((left, bottom, right, top)), color=colour, line_color=None)
            for colour, left, right, bottom, top in picture.bars
        ),
        layer(hv.Curve(picture.floor), color=FLOOR, line_width=1.5),
        above(picture.close_label, 0, picture.top, "left", SIGNAL),
        above(FLOOR_LABEL, picture.span[1], picture.floor_at_end, "right"),
    ]
    ticks = picture.ticks
    if picture.same_time:
        at = picture.same_time_at
        ticks = {at: picture.same_time_label} | ticks
        layers.append(above(f"{picture.same_time:,}", at, min(picture.same_time, picture.top), "center"))
    plot = styled(
        hv.Overlay(layers),
        xlim=picture.span,
        ylim=(0, 1.1 * picture.top),
        xticks=list(ticks.items()),
        xlabel=f"Time between the two events ({picture.unit})",
        ylabel="Pairs",
    )
    return Chart(picture.title, plot, FLOOR_IN_WORDS, description=picture.description)
