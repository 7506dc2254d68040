from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import shapely
from scipy.stats import kstest, kstwo

from analysis import ClosePairsError, Settings
from analysis.compute.run import Run
from analysis.geometry.pixels import Pixels
from analysis.model.checks.expected import expected_events
from analysis.model.checks.residuals import pixel_residuals
from analysis.model.fit import fit_model
from analysis.model.intensity import cumulative_intensity, time_residuals
from analysis.model.time_steps import spread_times, time_steps_of
from tests.model.test_likelihood import MODELS
from tests.model.towns import DAYS, WINDOW, town


@pytest.mark.parametrize("settings", [*MODELS, Settings(endemic_only=True)])
@pytest.mark.parametrize("size", [None, 0.13, 40])
def test_pixel_expectations_sum_to_the_total(settings, size):
    residuals = pixel_residuals(fit_model(town(400), settings, Run()), size)
    assert np.nansum(residuals.observed) == 400
    assert np.nansum(residuals.expected) == pytest.approx(400, abs=0.01)


def test_pixels_are_indexed_y_then_x_and_clipped_to_the_window():
    study = town()
    residuals = pixel_residuals(fit_model(study, Settings(), Run()), 1.0)
    counts = np.histogram2d(study.xy[:, 1], study.xy[:, 0], (residuals.y_edges, residuals.x_edges))[0]
    assert np.nan_to_num(residuals.observed).tolist() == counts.tolist()
    assert np.isnan(residuals.pearson[2:4, 2]).all()  # the lake
    assert (
        residuals.pearson[0, 0] == (counts[0, 0] - residuals.expected[0, 0]) / residuals.expected[0, 0] ** 0.5
    )
    with pytest.raises(ClosePairsError, match="at most 400 pixels"):
        Pixels.over(WINDOW, 1e-4)


def test_offspring_fall_in_the_pixels_that_their_discs_cover():
    fit, pixels = fit_model(town(100), Settings(), Run()), Pixels.over(WINDOW, 2.0)
    x, y = np.meshgrid(pixels.x_edges[:-1], pixels.y_edges[:-1])
    discs = shapely.intersection(shapely.buffer(shapely.points(fit.study.xy), 1.0, quad_segs=64), WINDOW)
    shares = shapely.area(
        shapely.intersection(shapely.box(x, y, x + 2, y + 2)[..., None], discs)
    ) / shapely.area(discs)
    assert expected_events(fit, pixels)[1] == pytest.approx(shares @ fit.offspring, rel=0.01, abs=0.002)


@pytest.mark.parametrize("alpha", [None, 0.4, -0.4])
@pytest.mark.parametrize("settings", MODELS[1:3])
def test_cumulative_intensity_matches_a_plain_sum(settings, alpha):
    fit, times = fit_model(town(400), settings, Run()), np.linspace(0, DAYS, 57)
    if alpha and settings.time_kernel == "exponential":
        fit = replace(fit, parameters=fit.parameters._replace(time=np.array([alpha])))
    part, (_, _, theta_f, theta_g) = fit.model.epidemic, fit.parameters
    elapsed = (times[:, None] - fit.study.t).clip(0, 12)
    want = part.time.integral(theta_g, elapsed) @ (fit.eta * part.in_window(theta_f).value)
    assert cumulative_intensity(fit, times)[1] == pytest.approx(want, rel=1e-9)


@pytest.mark.parametrize("dates", [False, True])
def test_a_right_model_stays_within_the_bands_even_with_tied_dates(dates):
    residuals = time_residuals(fit_model(town(2000, clustered=0, dates=dates), Settings(), Run()), seed=1)
    assert residuals.band == pytest.approx(kstwo.ppf(0.95, 2000), rel=3e-3)
    for kind in (residuals.gaps, residuals.times):
        assert kind.ks == pytest.approx(kstest(kind.u, "uniform").statistic)
        assert kind.ks < residuals.band


@pytest.mark.parametrize(
    ("step", "recorded", "lows", "highs"),
    [
        (1.0, [1, 1, 7, 400], [0, 0, 6, 399], [1, 1, 7, 400]),
        (7.0, [1, 8, 393], [0, 7, 392], [7, 14, 399]),
        (30.4375, [15, 45.4375, 75.875], [0, 31, 59], [31, 59, 90]),
    ],
)
def test_a_recorded_time_stands_for_its_day_week_or_month(step, recorded, lows, highs):
    t = np.repeat(np.array(recorded, float), 200)
    study = replace(town(len(t)), t=t, time_step=step, start=pd.Timestamp("2001-01-01"))
    spread = spread_times(study, np.random.default_rng(0))
    assert spread.reshape(-1, 200).min(axis=1) == pytest.approx(lows, abs=step / 20)
    assert spread.reshape(-1, 200).max(axis=1) == pytest.approx(highs, abs=step / 20)
    assert time_steps_of(study).record(spread).tolist() == t.tolist()
