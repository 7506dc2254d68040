import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

from analysis import Settings
from analysis.compute.run import Run
from analysis.geometry.boundary import window_edges
from analysis.geometry.edge_weights import edge_weights
from analysis.methods.cross_checks import cross_check
from analysis.model.fit import fit_model
from analysis.reading.load import load_study
from tests.model.towns import DAYS, WINDOW, town
from tests.samples import free_shuffle


def test_the_regression_matches_statsmodels():
    study = town()
    got = cross_check(study, Settings(endemic="log(income) + zone + trend + rain"), Run()).regression
    regions = study.regions
    columns = pd.get_dummies(regions.covariates.zone, drop_first=True, dtype=float)
    columns = np.column_stack([np.ones(6), np.log(regions.covariates.income), columns])
    family, exposure = sm.families.Poisson(), regions.population * DAYS
    want = sm.GLM(np.bincount(study.region), columns, family, exposure=exposure).fit(tol=1e-13)
    assert list(got.coefficients) == ["Intercept", "log(income)", "zone[T.old]", "zone[T.port]"]
    assert list(got.coefficients.values()) == pytest.approx(want.params, rel=1e-6)
    assert list(got.std_errors.values()) == pytest.approx(want.bse, rel=1e-6)
    assert got.dispersion == pytest.approx(want.pearson_chi2 / want.df_resid, rel=1e-6)
    assert got.rate_ratios().wald_p_value.tolist() == pytest.approx(want.pvalues[1:], rel=1e-5)
    assert got.rate_ratios()[["wald_low", "wald_high"]].to_numpy() == pytest.approx(
        np.exp(want.conf_int()[1:]), rel=1e-5
    )


@pytest.mark.parametrize("weighted", [True, False])
def test_inhomogeneous_k_matches_its_formula(weighted):
    study = town(120)
    settings = Settings(deltas_km=[0.5, 2], taus_days=[5, 30], model_permutations=2, edge_weights=weighted)
    got = cross_check(study, settings, Run()).inhomogeneous_k
    beta = list(fit_model(study, Settings(endemic_only=True), Run()).coefficients.values())
    i, j = np.nonzero(study.subject[:, None] != study.subject)
    distance = np.hypot(*(study.xy[i] - study.xy[j]).T)
    i, j, distance = (column[distance <= 2] for column in (i, j, distance))
    w = edge_weights(window_edges(WINDOW), study.xy, i.astype(np.int32), distance)
    for t, statistic in zip(
        study.t[free_shuffle(study.n, settings.seed).orders(0, 3)], [got.statistic, *got.null], strict=True
    ):
        income, trend = study.regions.covariates.income.to_numpy()[study.region], t // 20 * 20 / 365
        rate, lag = (
            study.regions.density[study.region] * np.exp(beta[0] + beta[1] * income + beta[2] * trend),
            abs(t[i] - t[j]),
        )
        terms = (w * (1 + (np.minimum(t[i], DAYS - t[i]) <= lag)) if weighted else 1) / (rate[i] * rate[j])
        k = [
            terms[(distance <= d) & (lag <= u)].sum() / WINDOW.area / DAYS for d in (0.5, 2) for u in (5, 30)
        ]
        assert statistic == pytest.approx(sum(k), rel=1e-7)


def test_inhomogeneous_k_is_the_cylinder_for_poisson_data():
    k = cross_check(
        town(3000, clustered=0), Settings(endemic="region", model_permutations=1), Run()
    ).inhomogeneous_k
    assert k.k[-1, -1] == pytest.approx(k.k_poisson[-1, -1], rel=0.05)


def test_one_check_runs_when_the_other_cannot():
    checks = cross_check(load_study("hagelloch"), Settings(), Run())
    assert "needs regions" in checks.errors["regression"]
    assert checks.inhomogeneous_k.p_value <= 0.05
