"""The rate that a fit expects, over time and over the window."""

from dataclasses import dataclass, replace

import numpy as np

from analysis.arrays import Floats
from analysis.compute.run import Run
from analysis.describe.areas import outline_is_private
from analysis.describe.timeline import choose_intervals
from analysis.geometry.pixels import Pixels, longer_side
from analysis.model.checks.expected import expected_events
from analysis.model.fit import Fit, shared_fit
from analysis.model.intensity import cumulative_intensity
from analysis.privacy.limits import within_period
from analysis.privacy.people import hidden_cells, shown_counts
from analysis.results import to_digits
from analysis.study.intervals import Intervals
from analysis.study.reads import reads
from analysis.study.settings import Settings
from analysis.study.study import Study
from analysis.units import round_range

_PIXELS_ACROSS = 110
_DAYS_PER_YEAR = 365.25


@dataclass(frozen=True, eq=False)
class IntensityOverTime:
    """Events per day, between each two edges."""

    intervals: Intervals
    edges: Floats
    """Those of the intervals, cut to the period."""
    endemic: Floats
    total: Floats | None
    """With the epidemic part, if there is one and it may be shown."""
    observed: Floats
    """NaN where hidden."""
    hidden: str
    """What a hidden count is, or nothing if none is."""


@dataclass(frozen=True, eq=False)
class IntensityMap:
    pixel_km: float
    rates: Floats
    """Events per km² and year, indexed [y, x], and NaN outside the window."""
    has_epidemic_part: bool


@dataclass(frozen=True, eq=False)
class Intensity:
    in_time: IntensityOverTime | None
    """None where the period holds no whole interval, and its ends are private."""
    in_space: IntensityMap | None
    """None where even the window's outline is private."""

    def aggregated(self, least: int) -> "Intensity":
        in_time, in_space = self.in_time, self.in_space
        return Intensity(
            in_time and replace(in_time, endemic=to_digits(in_time.endemic)),
            in_space and replace(in_space, rates=to_digits(in_space.rates)),
        )


def intensity_of(fit: Fit) -> Intensity:
    return Intensity(_over_time(fit), None if outline_is_private(fit.study) else _map(fit))


@reads(shared_fit)
def fit_intensity(study: Study, settings: Settings, run: Run) -> Intensity:
    return intensity_of(shared_fit(study, settings, run))


def _shows_epidemic_part(fit: Fit) -> bool:
    """It peaks at each event, so aggregate-only mode leaves it out."""
    return fit.model.epidemic is not None and not fit.study.aggregate_only


def _over_time(fit: Fit) -> IntensityOverTime | None:
    study = fit.study
    intervals = within_period(study, choose_intervals(study))
    if not len(intervals):
        return None
    edges = intervals.edges.clip(0, study.duration)
    days = np.diff(edges)
    endemic, epidemic = np.diff(cumulative_intensity(fit, edges)) / days
    return IntensityOverTime(
        intervals=intervals,
        edges=edges,
        endemic=endemic,
        total=endemic + epidemic if _shows_epidemic_part(fit) else None,
        observed=shown_counts(study, lambda events: intervals.of(events.t), len(intervals)) / days,
        hidden=hidden_cells(study),
    )


def _map(fit: Fit) -> IntensityMap:
    study = fit.study
    pixels = Pixels.over(study.window, round_range(longer_side(study.window) / _PIXELS_ACROSS))
    expected = expected_events(fit, pixels)
    events = expected.total if _shows_epidemic_part(fit) else expected.endemic
    area = pixels.window_area(study.window)
    area[area < 0.05 * pixels.size_km**2] = np.nan  # a sliver's rate is mostly noise
    rates = events / area / study.duration * _DAYS_PER_YEAR
    return IntensityMap(pixels.size_km, rates, _shows_epidemic_part(fit))
