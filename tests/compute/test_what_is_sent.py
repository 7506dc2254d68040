"""No task carries a name, an id, or a column that it does not use. The computations are found from their registries."""

import inspect
import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import shapely

import analysis
from analysis.compute.run import Run
from analysis.power import power
from dashboard.cli.commands import COMMANDS
from dashboard.cli.main import main
from tests.release.record import flags

SECRET = "secret"
"""It is in every text that no worker needs."""
WEIGHT = 87.654321
QUICK = {"permutations": 19, "model_permutations": 19, "runs": 2}
STUDY = """format = 1
title = "A secret title"
description = "A secret description"
[events]
file = "secret.csv"
unit = "km"
subject = "patient"
region = "district"
[prepare]
where = ["patient!=secret-0"]
[regions]
file = "districts.geojson"
id = "district"
population = "people"
[model]
endemic = "income"
[defaults]
delta = "1km"
tau = "14d"
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp(SECRET)
    random = np.random.default_rng(1)
    n = 300
    x, y = random.uniform(0, 10, (2, n))
    events = {
        "x": x,
        "y": y,
        "date": pd.Timestamp("2020-01-01") + pd.to_timedelta(random.integers(0, 400, n), unit="D"),
        "patient": [f"secret-{k % 200}" for k in range(n)],
        "district": np.where(x < 5, "west", "east"),
        "secret_name": [f"Ann secret {k}" for k in range(n)],
        "secret_weight": WEIGHT,
        "ward": random.choice(["secret ward A", "secret ward B"], n),
    }
    pd.DataFrame(events).to_csv(folder / "secret.csv", index=False)
    districts = ",".join(
        f'{{"type": "Feature", "geometry": {shapely.to_geojson(shapely.box(left, 0, left + 5, 10))}, "properties": '
        f'{{"district": "{name}", "people": 900, "income": {left}, "secret_rate": {WEIGHT}}}}}'
        for name, left in (("west", 0), ("east", 5))
    )
    (folder / "districts.geojson").write_text(f'{{"type": "FeatureCollection", "features": [{districts}]}}')
    (folder / "study.toml").write_text(STUDY)
    return folder


def traces(payload):
    forms = (SECRET.encode(), str(WEIGHT).encode(), np.float64(WEIGHT).tobytes())
    return [form for form in forms if form in payload]


@pytest.fixture
def leaks(monkeypatch):
    """What each task would take to a worker, by the task's name. All work goes through `Run.map`."""
    found = {}
    send = Run.map

    def spy(run, task, data, pieces):
        found.setdefault(f"{task.__module__}.{task.__name__}", []).extend(
            traces(pickle.dumps((data, pieces)))
        )
        return send(run, task, data, pieces)

    monkeypatch.setattr(Run, "map", spy)
    return found


def test_the_search_finds_each_trace_in_a_whole_study(folder):
    assert len(traces(pickle.dumps(analysis.load_study(folder)))) == 3


FUNCTIONS = [
    function
    for function in (getattr(analysis, name) for name in analysis.__all__)
    if inspect.isfunction(function) and "cluster" in inspect.signature(function).parameters
]


@pytest.mark.parametrize("function", FUNCTIONS, ids=lambda function: function.__name__)
def test_a_public_function_sends_only_what_its_tasks_need(function, folder, leaks):
    settings = analysis.Settings(**QUICK, within=["ward"], where=["secret_name!=Ann secret 1"], effects=[0.2])
    if function is analysis.compare_groups:
        settings = settings.but(within=[], by="ward")
    function(analysis.load_study(folder), settings)
    assert leaks and not any(leaks.values()), leaks


MORE = [
    "test --tests jacquez,mantel --reciprocal 1km,1d --different-subjects",
    "test --tests mantel --exact-mantel",
    "test --tests model --types ward --epidemic ward --null simulate",
    "fit --cross-checks",
    "power --scenario shift",
    "power --scenario repeats --repeats-apart",
    "power --aggregate-only --within ward",
]
NO_TASKS = ("serve", "simulate", "fit")
ONLY_GATHER = ("report", "export")


@pytest.mark.parametrize("line", [*(name for name in COMMANDS if name not in NO_TASKS + ONLY_GATHER), *MORE])
def test_a_command_sends_only_what_its_tasks_need(line, folder, leaks):
    name, *words = line.split()
    quick = {f"--{key.replace('_', '-')}": value for key, value in QUICK.items()} | {"--effects": 0.2}
    words += [f"{flag}={value}" for flag, value in quick.items() if flag in flags()[name]]
    assert main([name, str(folder), *words]) == 0
    assert leaks and not any(leaks.values()), leaks


def test_a_power_study_of_a_subgroup_sends_no_other_event(folder, monkeypatch):
    sent = []
    send = Run.map
    monkeypatch.setattr(Run, "map", lambda *given: sent.append(pickle.dumps(given[2:])) or send(*given))
    study = analysis.load_study(folder, aggregate_only=True)
    analysis.power_study(study, analysis.Settings(**QUICK, effects=[0.2], where=["ward=secret ward A"]))
    payload = b"".join(sent)
    is_sent = [x.tobytes() in payload for x in study.xy[:, 0]]
    assert is_sent == list(study.marks["ward"] == "secret ward A")


@pytest.mark.parametrize("aggregate_only", [False, True])
@pytest.mark.parametrize(
    "choices",
    [
        {"within": ["ward", "year"], "endemic": "income + trend"},
        {"within": ["district"], "endemic": "region", "scenario": "shift"},
        {"within": ["patient"], "tests": ["knox", "mantel"]},
        {"scenario": "repeats", "repeats_apart": True},
    ],
)
def test_the_bare_study_gives_the_p_values_of_the_whole(choices, aggregate_only, folder, monkeypatch):
    settings = analysis.Settings(**QUICK, effects=[0.2], **choices)
    study = analysis.load_study(folder, aggregate_only=aggregate_only and "patient" not in settings.within)

    def p_values():
        seen = []

        class Level:
            """It stands for 0.05, and so sees each p."""

            __array_ufunc__ = None

            def __ge__(self, p):
                seen.append(p)
                return p <= 0.05

        monkeypatch.setattr(power, "LEVEL", Level())
        assert not power.power_study(study, settings, Run()).failures.any()
        return seen

    of_bare = p_values()
    monkeypatch.setattr(power, "bare_study", lambda whole, _, endemic: replace(whole, endemic=endemic))
    assert len(set(of_bare)) > 1 and p_values() == of_bare
