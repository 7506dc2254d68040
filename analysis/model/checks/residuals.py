"""Where and when the events depart from a fit."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from analysis.arrays import Bools, Floats, Ints
from analysis.compute.run import Run
from analysis.describe.areas import outline_is_private
from analysis.findings import Findings
from analysis.geometry.pixels import Pixels, longer_side
from analysis.model.checks.expected import expected_events
from analysis.model.fit import Fit, fit_model, shared_fit
from analysis.model.intensity import time_residuals
from analysis.privacy.limits import disclosure_of
from analysis.privacy.people import hidden_cells, shown_counts, shown_share
from analysis.results import aggregate
from analysis.study.reads import reads
from analysis.study.settings import Settings
from analysis.study.study import Study
from analysis.units import round_range, tidy

_PIXELS_ACROSS = (5, 10, 20, 40, 80)


@dataclass(frozen=True, eq=False)
class PixelResiduals:
    """Arrays are indexed [y, x], and are NaN outside the window."""

    x_edges: Floats
    y_edges: Floats
    in_window: Bools
    observed: Floats
    expected: Floats
    """Its epidemic part peaks at the events, so it is as private as `observed`."""
    pearson: Floats
    """(observed − expected) / √expected, and NaN where no events are expected."""


@dataclass(frozen=True, eq=False)
class ResidualMap:
    """What may be shown of each pixel in the window. A hidden pixel has NaN for all three of its values.

    Places are measured from the grid's own corner.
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
    hidden: str
    """What a hidden count is, or nothing if none is."""


@dataclass(frozen=True, eq=False)
class ResidualCurve:
    """The distribution of one kind of residual in time, less the uniform one that a right model gives."""

    u: Floats
    gap: Floats
    largest_gap: float
    """Over all u, and not only those of the curve."""
    band: float
    """The gap that a right model stays within 95% of the time."""
    stays_inside: bool


@aggregate("counts in fixed, coarse squares, and curves in steps of the threshold")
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
    pearson = _pearson(observed, expected)
    inside = (pixels.window_area(fit.study.window) > 0) | (observed > 0)
    return PixelResiduals(
        x_edges=pixels.x_edges,
        y_edges=pixels.y_edges,
        in_window=inside,
        observed=np.where(inside, observed, np.nan),
        expected=np.where(inside, expected, np.nan),
        pearson=np.where(inside, pearson, np.nan),
    )


def _pearson(observed: Floats | Ints, expected: Floats) -> Floats:
    return (observed - expected) / np.sqrt(np.where(expected > 0, expected, np.nan))


def pixel_sizes(study: Study) -> list[float]:
    """The sizes on offer, in km. Aggregate-only mode has none: the list would tell the window's extent."""
    if study.aggregate_only:
        return []
    return [round_range(longer_side(study.window) / across) for across in _PIXELS_ACROSS]


def residual_map(fit: Fit, pixel_km: float | None = None) -> ResidualMap:
    """In aggregate-only mode the pixel size is fixed: two grids could be subtracted from each other."""
    study = fit.study
    pixels = _in_coarse_squares(fit) if study.aggregate_only else pixel_residuals(fit, pixel_km)
    left, next_edge = pixels.x_edges[:2]
    corner = (left, pixels.y_edges[0])
    outline = None if outline_is_private(study) else shapely.transform(study.window, lambda xy: xy - corner)
    # Without its outline, the choice of pixels would still trace the window.
    row, column = np.nonzero(pixels.in_window | (outline is None))
    return ResidualMap(
        pixel_km=tidy(float(f"{next_edge - left:.6g}")),
        row=row,
        column=column,
        observed=pixels.observed[row, column],
        expected=pixels.expected[row, column],
        pearson=pixels.pearson[row, column],
        outline=outline,
        window_id=study.regions.fingerprint,
        hidden=hidden_cells(study),
    )


def _in_coarse_squares(fit: Fit) -> PixelResiduals:
    """Without the small counts. Values are rounded, as their last digits would measure where a hull cuts a square."""
    study = fit.study
    squares = disclosure_of(study).squares
    side = squares.side_km
    whole = pixel_residuals(fit, side)
    first_row = squares.bottom - round(whole.y_edges[0] / side)
    first_column = squares.left - round(whole.x_edges[0] / side)

    def cut(values: NDArray[Any]) -> NDArray[Any]:
        """A window that ends on a line of the grid has one square more there than it has pixels."""
        padded = np.pad(values, ((0, 1), (0, 1)))
        return padded[first_row : first_row + squares.rows, first_column : first_column + squares.columns]

    observed = shown_counts(study, lambda events: squares.holding(events.xy), squares.rows * squares.columns)
    observed = observed.reshape(squares.rows, squares.columns)
    expected = np.where(np.isnan(observed), np.nan, cut(whole.expected))
    pearson = _pearson(observed, expected)
    return PixelResiduals(
        x_edges=np.arange(squares.left, squares.right + 1) * side,
        y_edges=np.arange(squares.bottom, squares.top + 1) * side,
        in_window=cut(whole.in_window),
        observed=observed,
        expected=expected.round(1),
        pearson=pearson.round(1),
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
        largest_gap = shown_share(fit.study, residuals.ks)
        curves.append(
            ResidualCurve(u, below / fit.n - u, largest_gap, band, stays_inside=residuals.ks <= band)
        )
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


def residuals_of_findings(findings: Findings, _: Run) -> FitResiduals:
    return residuals_of(findings["fit"])
