"""A study's days along the foot of a plot: as dates, or as the file's own numbers where it has no dates."""

from matplotlib import dates
from matplotlib.axes import Axes

from analysis.arrays import Floats
from analysis.study.moments import day_zero
from analysis.study.study import Study
from dashboard.charts.journal.canvas import is_narrow, plain_numbers


def on_time_axis(study: Study, t: Floats) -> Floats:
    if study.start is not None:
        return t + float(dates.date2num(study.start.tz_localize(None).to_datetime64()))
    return t + day_zero(study)


def label_time_axis(axes: Axes, study: Study, width_mm: float) -> None:
    if study.start is None:
        axes.set_xlabel("Days since the period began" if study.aggregate_only else "Day")
        axes.locator_params("x", nbins=5 if is_narrow(width_mm) else 9)
        axes.xaxis.set_major_formatter(plain_numbers())
        return
    locator = dates.AutoDateLocator(minticks=3, maxticks=7 if is_narrow(width_mm) else 12)
    # Each tick is whole, or has its year at the axis's end: years, months, days, hours, minutes and seconds.
    formatter = dates.ConciseDateFormatter(
        locator,
        formats=["%Y", "%b\n%Y", "%d %b\n%Y", "%H:%M", "%H:%M", "%H:%M:%S"],
        zero_formats=["", "%b\n%Y", "%d %b\n%Y", "%d %b", "%H:%M", "%H:%M:%S"],
        offset_formats=["", "", "", "%Y", "%d %b %Y", "%d %b %Y"],
    )
    axes.xaxis.set(major_locator=locator, major_formatter=formatter)
