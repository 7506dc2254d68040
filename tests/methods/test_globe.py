"""A study that spans continents, against geodesic distances from PROJ."""

import numpy as np
import pandas as pd
import pyproj
import pytest
from scipy.spatial.distance import pdist, squareform

from analysis import Settings, load_study, local_knox, near_repeat, run_tests
from analysis.geometry.globe import on_the_ground, points_of

RNG = np.random.default_rng(4)
TOWNS = np.repeat([(10, 50), (179.99, -17), (-70, -33), (135, 35)], [60, 30, 30, 30], axis=0)
DEGREES = TOWNS + RNG.normal(0, 0.15, TOWNS.shape)
DEGREES[:, 0] = (DEGREES[:, 0] + 180) % 360 - 180
STUDY = load_study(pd.DataFrame({"lon": DEGREES[:, 0], "lat": DEGREES[:, 1], "day": RNG.uniform(0, 99, 150)}))
FIRST, SECOND = (DEGREES[STUDY.row][ends].T for ends in np.triu_indices(STUDY.n, 1))
TRUE_KM = pyproj.Geod(ellps="WGS84").inv(*FIRST, *SECOND)[2] / 1000
LAGS = pdist(STUDY.t[:, None])
SETTINGS = Settings(delta_km=20, tau_days=15, permutations=19, model_permutations=19)
CLOSE = (TRUE_KM <= 20) & (LAGS <= 15)


def test_distances_are_true_where_the_planes_are_not():
    measured = on_the_ground(pdist(points_of(STUDY)))
    near = TRUE_KM < 100
    np.testing.assert_allclose(measured[near], TRUE_KM[near], rtol=1e-6)
    np.testing.assert_allclose(measured, TRUE_KM, rtol=0.01)
    assert ((pdist(STUDY.xy) <= 20) & (LAGS <= 15)).sum() < 0.9 * CLOSE.sum()


def test_every_test_uses_them_or_says_that_it_does_not(cluster):
    results = run_tests(
        STUDY, SETTINGS.but(tests=["knox", "mantel", "k", "model", "jacquez"]), cluster=cluster
    )
    assert results.tests["knox"].statistic == CLOSE.sum() and results.errors == {}
    assert results.tests["mantel"].statistic == pytest.approx(np.corrcoef(TRUE_KM, LAGS)[0, 1], abs=1e-4)
    space, time = (np.argsort(np.argsort(squareform(one), axis=1), axis=1) <= 3 for one in (TRUE_KM, LAGS))
    assert results.tests["jacquez"].statistic == (space & time).sum() - STUDY.n
    assert "across longitudes −180.0° to 180.0° and latitudes −33" in STUDY.read_line
    (notice,) = (warning for warning in STUDY.warnings if "No window" not in warning)
    assert "The model, and the K-function's area and edge correction, still use the plane" in notice


def test_bands_and_local_counts(cluster):
    settings = SETTINGS.but(deltas_km=[20], taus_days=[15], different_places=True)
    assert near_repeat(STUDY, settings, cluster=cluster).counts[0, 0] == CLOSE.sum()
    assert local_knox(STUDY, SETTINGS, cluster=cluster).counts.sum() == 2 * CLOSE.sum()
    assert "in a plane" in near_repeat(STUDY, settings.but(metric="manhattan"), cluster=cluster).warnings[-1]


def test_a_few_events_on_another_continent_get_true_distances_too():
    rows = np.r_[:60, 90:95]
    frame = pd.DataFrame({"lon": DEGREES[rows, 0], "lat": DEGREES[rows, 1], "day": rows})
    assert load_study(frame, leave_out="stray-places").n == 60
    study = load_study(frame, keep="stray-places")
    true_km = pyproj.Geod(ellps="WGS84").inv(*DEGREES[93], *DEGREES[94])[2] / 1000
    assert on_the_ground(pdist(points_of(study)[-2:])) == pytest.approx(true_km, rel=1e-6)


@pytest.mark.parametrize("name", ["imd", "city"])
def test_small_studies_stay_in_their_plane(name):
    study = load_study(name)
    assert points_of(study) is study.xy
