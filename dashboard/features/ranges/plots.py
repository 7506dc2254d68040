"""The sweep and the bands as figures that stand alone."""

from analysis.ranges.bands import BandsResult
from analysis.ranges.sweep_result import SweepResult
from analysis.results import with_origin
from dashboard.charts import heat
from dashboard.charts.standalone import HALF, WIDE, ResultFigure, require_parts, standalone, with_note
from dashboard.text import readings


def sweep_figure(result: SweepResult) -> ResultFigure:
    require_parts(result.grids, result.errors)
    charts = [with_note(heat.effect_chart(result, name), readings.HEAT_KEY) for name in result.grids]
    size = HALF if len(charts) > 1 else WIDE
    return standalone(
        with_origin(f"The tests over a grid of ranges: {result.n:,} events", result), charts, size
    )


def bands_figure(result: BandsResult) -> ResultFigure:
    chart = with_note(
        heat.bands_chart(result),
        f"Red cells hold more pairs than chance, and blue ones fewer. {readings.STAR_KEY}",
    )
    return standalone(with_origin(f"Near repeats: {result.n:,} events", result), [chart], WIDE)
