import csv
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import shapely

import analysis
from analysis import ClosePairsError, Settings
from analysis.compute.run import Run
from analysis.methods.model_test import model_test
from analysis.model.fit import fit_model
from analysis.model.simulation.simulate import process_of, simulate_study
from tests.model.towns import DAYS, WINDOW, town


@pytest.mark.parametrize(
    "settings",
    [
        Settings(endemic="income + rain"),
        Settings(
            link="log", space_kernel="gaussian", time_kernel="exponential", epidemic="kind", types="kind"
        ),
    ],
)
def test_intervals_cover_the_true_values_about_95_times_in_100(settings):
    truth = fit_model(town(1000, clustered=0.35), settings, Run())
    process, errors = process_of(truth.model, truth.parameters, truth.eta), []
    for seed in range(200):
        study, marks_from = process.draw(np.random.default_rng(seed))
        fit = fit_model(
            replace(study, marks=truth.study.marks.iloc[marks_from].reset_index(drop=True)), settings, Run()
        )
        errors.append(
            [
                (fit.coefficients[name] - value) / fit.std_errors[name]
                for name, value in truth.coefficients.items()
            ]
        )
    covered = (np.abs(errors) < 1.96).mean(axis=0)
    assert covered.min() >= 0.90  # 3.2 Monte Carlo errors below 0.95
    assert covered.mean() == pytest.approx(0.95, abs=0.02)
    assert np.abs(np.mean(errors, axis=0)).max() < 0.3


@pytest.mark.parametrize("null", ["permute", "simulate"])
def test_the_null_centres_on_zero_for_data_from_the_endemic_fit(null):
    study, means = town(600), []
    for seed in range(30):
        drawn = simulate_study(study, Settings(seed=seed), 0, Run())
        result = model_test(drawn, Settings(null=null, model_permutations=49, seed=seed), Run())
        means.append(result.null_mean / result.null_sd)
    assert abs(np.mean(means)) < 0.2


@pytest.mark.parametrize("dates", [False, True])
def test_a_chosen_t_r_is_recovered_and_keeps_the_number_of_events(dates):
    study = town(1000, dates=dates)
    drawn = [simulate_study(study, Settings(seed=seed), 0.4, Run()) for seed in range(12)]
    assert np.mean([one.n for one in drawn]) == pytest.approx(1000, rel=0.04)
    assert np.mean([fit_model(one, Settings(), Run()).t_r for one in drawn]) == pytest.approx(0.4, abs=0.035)
    one = drawn[0]
    assert one.simulated and one.marks.columns.empty and one.subject is None
    assert shapely.intersects_xy(WINDOW, *one.xy.T).all()
    assert shapely.intersects_xy(one.regions.shapes[one.region], *one.xy.T).all()
    assert (np.diff(one.t) >= 0).all() and 0 < one.t[0] < one.t[-1] <= DAYS
    assert (one.t % 1 == 0).all() == dates


@pytest.mark.parametrize(
    ("t_r", "words"), [(3, "explodes"), (1e12, "explodes"), (-0.1, "cannot be"), (np.nan, "cannot be")]
)
def test_an_impossible_t_r_stops_with_a_message(t_r, words):
    with pytest.raises(ClosePairsError, match=words):
        simulate_study(town(), Settings(), t_r, Run())


@pytest.mark.parametrize("name", ["imd", "city", "hagelloch", "burkitt", "town"])
def test_the_folder_opens_as_the_same_study(name, tmp_path):
    study = town() if name == "town" else analysis.load_study(name)
    settings = (
        Settings(endemic="zone + rain + fair", epidemic="kind", link="log") if name == "town" else Settings()
    )
    drawn = analysis.simulate_study(study, settings, t_r=0.3, out=tmp_path / "new")
    opened = analysis.load_study(tmp_path / "new" / "study.toml")
    assert opened.simulated and "Simulated" in opened.title
    assert (opened.n, opened.start, opened.time_step) == (drawn.n, drawn.start, drawn.time_step)
    assert (opened.crs is None) == (drawn.crs is None)
    assert list(opened.marks) == list(drawn.marks)
    want, got = (fit_model(one, replace(settings, endemic=None), Run()) for one in (drawn, opened))
    assert got.loglik == pytest.approx(want.loglik, abs=1e-4)
    assert got.coefficients == pytest.approx(want.coefficients, rel=1e-5)
    with pytest.raises(ClosePairsError, match="not an empty folder"):
        analysis.simulate_study(study, settings, out=tmp_path / "new")


def test_decay_is_recovered_from_dates():
    settings = Settings(time_kernel="exponential")
    fit = fit_model(town(2000, dates=True), settings, Run())
    truth = fit.parameters._replace(time=np.array([0.8]))
    process = process_of(fit.model, truth, np.full(2000, 0.4 * 0.8 / np.pi)).keeping_total(2000, 0)
    fits = [fit_model(process.draw(np.random.default_rng(seed))[0], settings, Run()) for seed in range(10)]
    assert np.mean([fit.coefficients["time.alpha"] for fit in fits]) == pytest.approx(0.8, abs=0.06)
    assert np.mean([fit.t_r for fit in fits]) == pytest.approx(0.4, abs=0.02)
    assert "Use whole days" in fit_model(fit.study, Settings(tau_days=3.5), Run()).warnings[0]


def test_dates_without_decay_give_an_alpha_near_zero(city):
    fit = fit_model(city, Settings(time_kernel="exponential"), Run())
    assert abs(fit.coefficients["time.alpha"]) < 2 * fit.std_errors["time.alpha"]


def test_users_text_stays_text_in_the_folder_and_reads_back_the_same(tmp_path):
    study = town()
    texts = np.resize(["=1+1", "'=2+2", "@cmd", "-5", "'-5", "-x", "O'Neil"], study.n)
    regions = replace(study.regions, ids=tuple(f"+R{name}" for name in study.regions.ids))
    calendar = replace(study.calendar, covariates=study.calendar.covariates.assign(**{"@term": "=a"}))
    study = replace(study, marks=study.marks.assign(**{"=kind": texts}), regions=regions, calendar=calendar)
    drawn = analysis.simulate_study(study, Settings(types="=kind"), t_r=0, out=tmp_path / "new")

    for path in (tmp_path / "new").glob("*.csv"):
        cells = {cell for row in csv.reader(path.read_text(encoding="utf-8").splitlines()) for cell in row}
        assert not [cell for cell in cells if re.match(r"[=+@]|-[a-z]", cell)], path.name
    opened = analysis.load_study(tmp_path / "new")
    assert opened.marks["=kind"].tolist() == drawn.marks["=kind"].tolist()
    assert set(opened.marks["=kind"]) == set(texts)
    assert opened.regions.ids == regions.ids and np.array_equal(opened.region, drawn.region)
    assert set(opened.calendar.covariates["@term"]) == {"=a"} and opened.calendar.by_region


def test_a_simulation_across_continents_opens_again(tmp_path):
    random = np.random.default_rng(3)
    centres = np.repeat([(8.5, 47.4), (151.2, -33.9)], [120, 80], axis=0)
    longitude, latitude = (centres + random.normal(0, 0.2, (200, 2))).T
    events = pd.DataFrame({"longitude": longitude, "latitude": latitude, "day": random.uniform(0, 300, 200)})
    drawn = analysis.simulate_study(analysis.load_study(events), t_r=0, out=tmp_path / "new")
    assert drawn.on_globe and analysis.load_study(tmp_path / "new").n == drawn.n
