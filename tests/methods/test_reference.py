"""Figures from R's surveillance 1.20.3, ade4, splancs and spatstat, and from pointpats 2.5.5."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from analysis import Settings, local_knox, near_repeat, run_tests
from tests.samples import bundled


@pytest.fixture
def result(cluster):
    def compute(study, test, **settings):
        return run_tests(bundled(study), Settings(tests=[test], **settings), cluster=cluster).tests[test]

    return compute


def assert_same_p(result, p, permutations):
    """Within four Monte Carlo standard errors."""
    error = np.sqrt(max(p * (1 - p), 0.004) * (1 / permutations + 1 / result.permutations))
    assert abs(result.p_value - p) <= 4 * error


@pytest.mark.parametrize(
    ("study", "where", "delta", "tau", "table", "expected", "poisson", "p"),
    [
        ("burkitt", [], 20, 5, [[13, 39], [3416, 14110]], 10.1438161338, 0.222266673889, 0.1982),
        ("burkitt", [], 10, 180, [[138, 1200], [1024, 15216]], 88.4489703038, 6.62770486012e-07, 0.0001),
        ("hagelloch", [], 0, 14, [[315, 14267], [14, 2982]], 272.92513369, 0.0068263432818, 0.0001),
        ("hagelloch", [], 0.025, 3, [[281, 4910], [607, 11780]], 262.237342132, 0.130248673106, 0.1061),
        ("imd", [], 50, 30, [[422, 4757], [13342, 183409]], 353.012212153, 0.000196654971219, 0.0007),
        ("imd", ["type=B"], 50, 30, [[204, 1295], [6613, 48168]], 181.568638948, 0.0538616820093, 0.0686),
    ],
)
def test_knox(result, study, where, delta, tau, table, expected, poisson, p):
    knox = result(study, "knox", where=where, delta_km=delta, tau_days=tau, permutations=9999)
    assert (knox.statistic, knox.table.tolist()) == (table[0][0], table)
    assert (knox.expected, knox.p_poisson) == pytest.approx((expected, poisson), rel=1e-9)
    assert_same_p(knox, p, 9999)


@pytest.mark.parametrize(
    ("study", "settings", "r", "p", "sd"),
    [
        ("burkitt", {}, 0.0141543417274, 0.2982, 0.0280436775636),
        ("burkitt", {"reciprocal": (1, 1)}, 0.0483683515797, 0.0012, 0.00781416935131),
        ("hagelloch", {}, -0.0423678755852, 0.9385, 0.0305511080503),
        ("imd", {"where": ["type=B"]}, 0.00334780670185, 0.4332, 0.0207717231074),
    ],
)
def test_mantel(result, study, settings, r, p, sd):
    mantel = result(study, "mantel", permutations=9999, **settings)
    assert mantel.statistic == pytest.approx(r, abs=2e-7)
    assert mantel.null_sd == pytest.approx(sd, rel=0.05)
    assert_same_p(mantel, p, 9999)


def test_k_function_in_a_rectangle(result):
    k = result("burkitt", "k", deltas_km=[4, 8, 12, 16, 20], taus_days=[60, 120, 180, 240, 300])
    assert k.statistic == pytest.approx(4047895.88587, rel=1e-8)
    assert_allclose(
        k.surface.k_space,
        [199.044569348, 673.350463596, 1332.23316662, 2120.96783526, 3031.6211979],
        rtol=1e-8,
    )
    assert_allclose(
        k.surface.k_time,
        [144.521561042, 294.322448515, 449.897599272, 584.355444305, 711.224257595],
        rtol=1e-8,
    )
    assert_allclose(
        k.surface.k.diagonal(),
        [44402.2500853, 293548.208897, 874093.361303, 1483218.07939, 2416252.39997],
        rtol=1e-8,
    )
    # splancs's figure is off the exact one, which test_twins.py holds to all permutations, by up to 5e-5.
    assert_allclose(
        k.surface.d_se.diagonal(),
        [11774.8283616, 30825.2315021, 53358.0967632, 76472.1305829, 99843.9727562],
        rtol=1e-4,
    )
    assert_same_p(k, 0.001, 999)


def test_k_function_in_germany(result):
    surface = result("imd", "k", where=["type=B"]).surface
    assert_allclose(
        surface.k_space, [7819.97706677, 19860.4141134, 34284.347273, 45564.2269971, 56980.6687317], rtol=1e-8
    )


def test_model(result):
    model = result("imd", "model", where=["type=B"], model_permutations=499)
    assert model.statistic == pytest.approx(0.260705851215, rel=2e-3)
    assert model.lr_statistic == pytest.approx(103.508879343, abs=0.1)
    assert model.null_mean == pytest.approx(0.214847831784, abs=4 * 0.0223 * np.sqrt(2 / 499))
    assert_same_p(model, 0.024, 499)


def test_jacquez(result):
    subgroup = {"where": ["type=B", "first_here=yes"]}
    one, several = (
        result("imd", "jacquez", **subgroup),
        result("imd", "jacquez", neighbours=[1, 3, 9], **subgroup),
    )
    assert one.statistic == 12
    assert_same_p(one, 0.258, 999)
    assert several.by_k[3].p_value == one.p_value
    assert (
        min(several.to_dict()["p_values"]) <= several.p_value <= 3 * min(several.to_dict()["p_values"]) + 0.02
    )


def test_bands_and_their_labels(cluster):
    grid = {"deltas_km": [0, 0.025, 0.05], "taus_days": [3, 7, 14]}
    bands = near_repeat(bundled("hagelloch"), Settings(**grid), cluster=cluster)
    assert bands.counts.tolist() == [
        [113, 74, 128, 14],
        [168, 114, 199, 78],
        [500, 327, 578, 331],
        [4410, 3155, 4816, 2573],
    ]
    assert bands.distance_labels == ["Same place", "> 0 m to ≤ 25 m", "> 25 m to ≤ 50 m", "> 50 m"]
    left = near_repeat(bundled("hagelloch"), Settings(closed="left", **grid), cluster=cluster)
    assert left.distance_labels == ["Same place", "> 0 m to < 25 m", "≥ 25 m to < 50 m", "≥ 50 m"]
    assert left.lag_labels == ["0 to < 3 days", "≥ 3 days to < 7 days", "≥ 7 days to < 14 days", "≥ 14 days"]


def test_local_knox_counts_are_those_of_pointpats(cluster):
    from pointpats.spacetime import KnoxLocal

    study = bundled("burkitt")
    theirs = KnoxLocal(study.xy, study.t[:, None], delta=10, tau=180, permutations=0)
    ours = local_knox(study, cluster=cluster)
    assert_array_equal(ours.counts, theirs.nsti)
    assert ours.counts.sum() == 2 * 138
