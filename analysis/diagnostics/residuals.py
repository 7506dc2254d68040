"""Where and when the events depart from a fit."""

from dataclasses import dataclass

import numpy as np
import shapely

from analysis.arrays import Floats, Ints
from analysis.diagnostics.areas import coarse_km, outline_is_private
from analysis.diagnostics.expected import expected_events
from analysis.diagnostics.pixels import Pixels, longer_side
from analysis.diagnostics.side_by_side import shared_fit
from analysis.engine.run import Run
from analysis.model.fit import Fit, fit_model
from analysis.model.time_residuals import time_residuals
from analysis.privacy import shown_counts
from analysis.reads import reads
from analysis.settings import Settings
from analysis.study.study import Study
from analysis.units import round_range, tidy

_PIXELS_ACROSS = (5, 10, 20, 40, 80)


@dataclass(frozen=True, eq=False)
class PixelResiduals:
    """Arrays are indexed [y, x], and are NaN outside the window. No count is hidden yet."""

    x_edges: Floats
    y_edges: Floats
    observed: Floats
    expected: Floats
    """Its epidemic part peaks at the events, so it is as private as `observed`."""
    pearson: Floats
    """(observed − expected) / √expected, and NaN where no events are expected."""


@dataclass(frozen=True, eq=False)
class ResidualMap:
    """What may be shown of each pixel in the window. A hidden pixel has NaN for all three of its values.

    Places are measured from the grid's own corner, which may lie at an outermost event.
    """

    pixel_km: float
    row: Ints
    column: Ints
    observed: Floats
    expected: Floats
    pearson: Floats
    outline: shapely.Geometry | None
    """The window, unless it is private."""
    window_id: str
    """Equal for maps of one window."""
    hidden_under: int | None
    """The threshold for counts, in aggregate-only mode."""


@dataclass(frozen=True, eq=False)
class ResidualCurve:
    """The distribution of one kind of residual in time, less the uniform one that a right model gives."""

    u: Floats
    gap: Floats
    largest_gap: float
    """Over all u, and not only those of the curve."""
    band: float
    """The gap that a right model stays within 95% of the time."""

    @property
    def stays_inside(self) -> bool:
        return self.largest_gap <= self.band


@dataclass(frozen=True, eq=False)
class FitResiduals:
    in_space: ResidualMap
    gaps: ResidualCurve
    times: ResidualCurve


def pixel_residuals(fit: Fit, pixel_km: float | None = None) -> PixelResiduals:
    """Pearson residuals on square pixels, clipped to the window. The default is about 20 pixels across."""
    pixels = Pixels.over(fit.study.window, pixel_km)
    observed = pixels.count(fit.study.xy)
    expected = expected_events(fit, pixels).total
    pearson = (observed - expected) / np.sqrt(np.where(expected > 0, expected, np.nan))
    inside = (pixels.window_area(fit.study.window) > 0) | (observed > 0)
    return PixelResiduals(
        x_edges=pixels.x_edges,
        y_edges=pixels.y_edges,
        observed=np.where(inside, observed, np.nan),
        expected=np.where(inside, expected, np.nan),
        pearson=np.where(inside, pearson, np.nan),
    )


def pixel_sizes(study: Study) -> list[float]:
    """The sizes on offer, in km. Aggregate-only mode has none: the list would tell the window's extent."""
    if study.aggregate_only:
        return []
    return [round_range(longer_side(study.window) / across) for across in _PIXELS_ACROSS]


def residual_map(fit: Fit, pixel_km: float | None = None) -> ResidualMap:
    """In aggregate-only mode the pixel size is fixed: two grids could be subtracted from each other."""
    study = fit.study
    pixels = pixel_residuals(fit, coarse_km(study) if study.aggregate_only else pixel_km)
    row, column = np.nonzero(~np.isnan(pixels.observed))
    observed = shown_counts(study, pixels.observed[row, column])
    is_hidden = np.isnan(observed)
    left, next_edge = pixels.x_edges[:2]
    corner = (left, pixels.y_edges[0])
    return ResidualMap(
        pixel_km=tidy(float(f"{next_edge - left:.6g}")),
        row=row,
        column=column,
        observed=observed,
        expected=np.where(is_hidden, np.nan, pixels.expected[row, column]),
        pearson=np.where(is_hidden, np.nan, pixels.pearson[row, column]),
        outline=None
        if outline_is_private(study)
        else shapely.transform(study.window, lambda xy: xy - corner),
        window_id=study.regions.fingerprint,
        hidden_under=study.min_count if study.aggregate_only else None,
    )


def residual_curves(fit: Fit) -> list[ResidualCurve]:
    """Of the gaps and of the times, on a fixed grid of u, because each exact value would give an event's time."""
    gaps, times, band = time_residuals(fit, fit.settings.seed)
    u = np.linspace(0, 1, 21 if fit.study.aggregate_only else 401)
    curves = []
    for residuals in (gaps, times):
        below = np.searchsorted(residuals.u, u, side="right").astype(float)
        if fit.study.aggregate_only:  # the steps of the second curve count the events in a stretch of time
            below = np.round(below / fit.study.min_count) * fit.study.min_count
        curves.append(ResidualCurve(u, gap=below / fit.n - u, largest_gap=residuals.ks, band=band))
    return curves


def residuals_of(fit: Fit, pixel_km: float | None = None) -> FitResiduals:
    return FitResiduals(residual_map(fit, pixel_km), *residual_curves(fit))


@reads(fit_model)
def fit_residuals(study: Study, settings: Settings, run: Run) -> FitResiduals:
    return residuals_of(fit_model(study, settings, run))


@reads(shared_fit)
def sized_residuals(study: Study, settings: Settings, run: Run, pixel_km: float | None) -> FitResiduals:
    """For one pixel size after another, from one fit."""
    return residuals_of(shared_fit(study, settings, run), pixel_km)
