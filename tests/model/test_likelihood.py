"""The likelihood and the test's compiled loops, against plain NumPy twins."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import minimize

from analysis import ClosePairsError, Cluster, Settings
from analysis.compute.run import Run
from analysis.geometry.boundary import window_edges
from analysis.geometry.discs import disc_areas
from analysis.methods import model_test as module
from analysis.methods.model_test import model_test
from analysis.model import source_pairs as sources
from analysis.model.fit import fit_model
from analysis.model.likelihood import likelihood
from analysis.model.specification import specify
from analysis.nulls.shuffle import Shuffle
from tests.model.towns import DAYS, town
from tests.samples import free_shuffle

MODELS = [
    Settings(endemic="income * fair + zone + rain"),
    Settings(link="log", space_kernel="gaussian", time_kernel="exponential", epidemic="kind + age"),
    Settings(space_kernel="exponential", time_kernel="step:3d,6d", epidemic="kind", types="kind"),
    Settings(link="log", space_kernel="step:200m,500m", delta_column="far", tau_column="long"),
    Settings(
        link="log", space_kernel="exponential", time_kernel="exponential", delta_km=np.inf, tau_days=np.inf
    ),
]


def triggers(study, t, delta, tau):
    """[i, j]: whether j can trigger i."""
    distance, lag = np.linalg.norm(study.xy[:, None] - study.xy, axis=2), t[:, None] - t
    return (distance <= delta * (1 + 1e-9)) & (lag > 0) & (lag <= tau)


def plain_loglik(study, t, possible, types=1):
    """Of the endemic formula "income + trend" and constant kernels, as a function of β and T_R."""
    income, trend = study.regions.covariates.income.to_numpy(), study.calendar.covariates.trend.to_numpy()
    areas = disc_areas(window_edges(study.window), study.xy, np.ones(study.n))
    exposure, count = areas @ np.minimum(12, DAYS - t), possible.sum(axis=1)

    def loglik(theta):
        rate = study.regions.density[:, None] * np.exp(
            theta[0] + theta[1] * income[:, None] + theta[2] * trend
        )
        gamma = theta[3] / (np.pi * 12)
        intensity = rate[study.region, study.calendar.interval(t)] + gamma * count
        if intensity.min() <= 0:
            return -np.inf
        return np.log(intensity).sum() - types * 20 * (study.regions.area_km2 @ rate).sum() - gamma * exposure

    return loglik


@pytest.mark.parametrize("seed", range(6))
def test_sources_match_all_pairs(seed):
    random, study = np.random.default_rng(seed), town(150, seed, dates=seed % 2)
    study = replace(study, xy=study.xy.round(seed % 3))  # ties in space
    delta = random.choice([0, 1e-9, 0.55, 2.5, np.inf][: seed + 1], study.n)
    tau, kind = random.choice([3, 20, np.inf], study.n), random.integers(0, 2, study.n)
    times = study.t[free_shuffle(study.n, seed).orders(0, 3)]
    near = sources.neighbourhood(study.xy, delta, tau, kind, study.subject[None])
    pairs = sources.source_pairs(near, times, times.argsort().astype(np.int32), 0)
    allowed = (kind[:, None] == kind) & (study.subject[:, None] != study.subject)
    want = np.argwhere(np.vstack([triggers(study, t, delta, tau) & allowed for t in times]))
    assert sorted(zip(pairs.target, pairs.source, strict=True)) == list(map(tuple, want))
    assert pairs.lag_days == pytest.approx(
        times.ravel()[pairs.target] - times[pairs.target // study.n, pairs.source]
    )
    assert pairs.distance_km == pytest.approx(
        np.hypot(*(study.xy[pairs.target % study.n] - study.xy[pairs.source]).T)
    )


@pytest.mark.parametrize("settings", [*MODELS, Settings(link="log", space_kernel="powerlaw")])
@pytest.mark.parametrize("dates", [False, True])
def test_gradient_matches_finite_differences(settings, dates):
    fit = fit_model(
        town(400, dates=dates),
        replace(settings, space_kernel=settings.space_kernel.replace("powerlaw", "gaussian")),
        Run(),
    )
    vector, model = np.concatenate(fit.parameters), fit.model
    if settings.space_kernel == "powerlaw":
        model, vector = specify(town(400, dates=dates), settings), np.append(vector, 0.8)
    vector = vector * np.random.default_rng(0).uniform(0.97, 1.03, len(vector))
    gradient = likelihood(model, settings.link, vector).gradient
    for k, step in enumerate(np.diag(1e-5 * np.maximum(np.abs(vector), 1e-2))):
        ahead, behind = (likelihood(model, settings.link, vector + sign * step).value for sign in (1, -1))
        assert gradient[k] == pytest.approx((ahead - behind) / (2 * step[k]), rel=1e-5, abs=1e-4)


@pytest.mark.parametrize("settings", MODELS)
def test_a_fit_expects_as_many_events_as_it_saw(settings):
    fit = fit_model(town(400), settings, Run())
    endemic = fit.model.types * fit.model.endemic.by_region(fit.parameters.beta).sum()
    assert endemic + fit.offspring.sum() == pytest.approx(400, abs=0.01)
    assert fit.endemic_probability.sum() == pytest.approx(endemic, abs=0.01)


@pytest.mark.parametrize(
    ("dates", "clustered", "options"),
    [
        (False, 0.25, {"different_subjects": False}),
        (True, 0.0, {"different_subjects": False}),
        (False, 0.25, {}),
        (True, 0.25, {"types": "kind", "different_subjects": False}),
    ],
)
def test_each_permutation_matches_a_plain_fit(dates, clustered, options):
    study = town(250, 3, dates=dates, clustered=clustered)
    result = model_test(study, Settings(model_permutations=3, seed=9, **options), Run())
    allowed = True if "different_subjects" in options else study.subject[:, None] != study.subject
    kind = study.marks.kind.to_numpy(str)
    allowed &= kind[:, None] == kind if "types" in options else True
    shuffle = Shuffle.of(study, Settings(seed=9, within=["kind"] * ("types" in options)))
    for b, got in enumerate([result.statistic, *result.null]):
        t = study.t[shuffle.orders(b, b + 1)[0]]
        loglik = plain_loglik(study, t, triggers(study, t, 1, 12) & allowed, 1 + ("types" in options))
        limits = {"xatol": 1e-7, "fatol": 1e-11, "maxfev": 9000, "maxiter": 9000}
        best = minimize(
            lambda theta, f=loglik: -f(theta), [-9.5, 0.05, 0.05, 0.1], method="Nelder-Mead", options=limits
        )
        assert got == pytest.approx(best.x[3], abs=1e-5)
        if b == 0:
            assert result.fit.loglik == pytest.approx(-best.fun, abs=1e-7)
            assert list(result.fit.coefficients.values())[:3] == pytest.approx(best.x[:3], abs=1e-4)


@pytest.mark.parametrize(
    "settings",
    [Settings(), Settings(endemic="rain"), Settings(space_kernel="gaussian", time_kernel="exponential")],
)
def test_null_depends_on_neither_batches_nor_workers(monkeypatch, settings):
    study, settings = town(dates=True), replace(settings, model_permutations=20)
    whole = model_test(study, settings, Run())
    if whole.kernels == 1:
        assert whole.statistic == pytest.approx(whole.fit.t_r, rel=1e-4)
    monkeypatch.setattr(module, "_TASK_SECONDS", 1e-4)
    with Cluster(workers=2) as cluster:
        pieces = model_test(study, settings, Run(cluster))
    assert pieces.statistic == whole.statistic
    assert pieces.null.tolist() == whole.null.tolist()


def test_links_and_the_scale_of_a_covariate_do_not_change_the_model():
    plain = fit_model(town(), Settings(space_kernel="gaussian"), Run())
    other = fit_model(town(), Settings(space_kernel="gaussian", link="log", endemic="income + year"), Run())
    assert (other.loglik, other.t_r) == pytest.approx((plain.loglik, plain.t_r), rel=1e-5)
    for of_other, of_plain in (
        (other.coefficients, plain.coefficients),
        (other.std_errors, plain.std_errors),
    ):
        assert of_other["endemic.year"] == pytest.approx(of_plain["endemic.trend"], rel=1e-4)


def test_without_sources_gamma_is_bounded_and_no_permutation_is_dropped():
    study = town(60, 1, clustered=0)
    result = model_test(study, Settings(delta_km=0.3, tau_days=4, endemic="1"), Run())
    density = study.regions.density
    rate = study.n / (density @ study.regions.area_km2) / DAYS * density[study.region].mean()
    assert result.fit.at_bound
    assert result.statistic == pytest.approx(-rate * np.pi * 0.3**2 * 4)
    assert result.null.min() == result.statistic < result.null.max()
    assert (result.permutations, result.p_value) == (199, 1)
    assert result.null_at_bound == (result.null == result.statistic).sum() > 0
    assert result.fit.to_dict()["std_errors"]["epidemic.Intercept"] is None
    assert "lower bound" in " ".join(result.warnings)


def test_the_test_survives_a_log_link_without_excess():
    study, settings = town(60, 1, clustered=0), Settings(delta_km=0.3, tau_days=4, link="log")
    with pytest.raises(ClosePairsError, match="identity link"):
        fit_model(study, settings, Run())
    result, plain = (model_test(study, one, Run()) for one in (settings, settings.but(link="identity")))
    assert result.fit is None and "identity link" in result.warnings[0]
    assert (result.p_value, result.lr_statistic) == pytest.approx((plain.p_value, plain.lr_statistic))


def test_a_formula_that_does_not_separate_is_shuffled_within_regions():
    for formula in ("income:trend", "rain", "I(income * trend)"):
        result = model_test(town(), Settings(endemic=formula, model_permutations=19), Run())
        by_hand = Settings(endemic=formula, model_permutations=19, within="region", null="permute")
        assert result.null.tolist() == model_test(town(), by_hand, Run()).null.tolist()
        assert (result.null_kind, result.strata, result.has_own_null) == ("permute", "region", True)
        assert f"'{formula}' changes with both region and time" in " ".join(result.warnings)
    assert model_test(town(), Settings(endemic="income * zone + trend * fair"), Run()).null_kind == "permute"
    with pytest.raises(ClosePairsError, match="null='auto'"):
        model_test(town(), Settings(endemic="rain", null="permute"), Run())


def test_the_best_of_the_kernel_set_is_chosen_alike_for_observed_and_shuffled_times():
    study = town(dates=True)
    settings = Settings(space_kernel="gaussian", time_kernel="step:4d", model_permutations=3)
    result = model_test(study, settings, Run())
    assert result.kernels == 15
    for order, got in zip(free_shuffle(study.n, 1).orders(1, 4), result.null, strict=True):
        taker = np.argsort(order)
        as_if_observed = replace(
            study, xy=study.xy[taker], region=study.region[taker], subject=study.subject[taker]
        )
        assert model_test(as_if_observed, settings, Run()).statistic == pytest.approx(got, rel=1e-5)


def test_different_places_leaves_out_the_sources_at_one_place_even_once_untied():
    study = replace(town(), xy=town().xy.round() * 0.9 + 0.3)
    plain = triggers(study, study.t, 1, 12) & (study.xy[:, None] != study.xy).any(axis=2)
    settings = Settings(different_places=True, different_subjects=False)
    assert fit_model(study, settings, Run()).source_pairs == plain.sum()
    untied = specify(study, settings.but(untie=True)).epidemic.pairs
    assert len(untied.target) and (study.xy[untied.target] != study.xy[untied.source]).any(axis=1).all()


def test_too_many_sources_are_refused_with_the_limit(monkeypatch):
    monkeypatch.setattr(sources, "MAX_SOURCE_PAIRS", 5000)
    with pytest.raises(ClosePairsError, match=r"5,000 pairs.*smaller δ or τ"):
        fit_model(town(), Settings(delta_km=np.inf, tau_days=np.inf), Run())
