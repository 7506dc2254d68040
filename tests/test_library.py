"""Close Pairs as a caller in Python meets it."""

import copy
import doctest
import inspect
import json
import pickle
import subprocess
import sys
from dataclasses import fields, replace
from datetime import timedelta
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster
from numpy.testing import assert_array_equal

import closepairs
from analysis.compute import connection
from analysis.compute.run import Run
from closepairs import ClosePairsError, Cluster, Settings, run_tests
from dashboard.cli.main import main
from tests.samples import all_values, bundled

FUNCTIONS = [name for name in closepairs.__all__ if inspect.isfunction(getattr(closepairs, name))]
QUICK = Settings(permutations=19, model_permutations=19)


@pytest.mark.parametrize("name", [*FUNCTIONS, "Settings", "Cluster"])
def test_a_docstring_has_parameters_a_result_and_an_example_that_runs(name):
    public = getattr(closepairs, name)
    text = inspect.getdoc(public)
    assert "Parameters\n---" in text and ("Returns\n---" in text or name not in FUNCTIONS)
    described = text.partition("Parameters\n---")[2].partition("Returns\n---")[0]
    assert [one for one in inspect.signature(public).parameters if one not in described] == []
    outcome = doctest.DocTestRunner().run(doctest.DocTestParser().get_doctest(text, {}, name, None, 0))
    assert outcome.attempted > 1 and outcome.failed == 0


@pytest.fixture(scope="module")
def results():
    study = bundled("imd")
    settings = QUICK.but(where="type=B", deltas_km=[20, 50], taus_days=[30], effects=[0.2], runs=2)
    names = set(FUNCTIONS) - {"load_study", "simulate_study"}
    found = {name: getattr(closepairs, name)(study, settings) for name in names}
    every_test = run_tests(study, settings.but(tests=["knox", "mantel", "k", "model", "jacquez"]))
    return found | every_test.tests


def test_every_result_prints_as_a_short_table(results):
    for name, result in results.items():
        lines = repr(result).splitlines()
        assert 3 <= len(lines) <= 25 and max(map(len, lines)) <= 110, name
        assert "type=B" in lines[0] and "array(" not in repr(result) and str(result) == repr(result), name
        assert "<table" in result._repr_html_(), name


def test_every_result_has_a_frame_and_strict_json(results):
    for name, result in results.items():
        assert len(result.to_frame().select_dtypes("number").dropna(how="all")) > 0, name
        values = json.loads(result.to_json(), parse_constant=pytest.fail)
        assert set(values) == {*result.to_dict(), "n", "seed", "simulated", "warnings", "read"}, name
        for duplicate in (pickle.loads(pickle.dumps(result)), copy.copy(result)):
            assert duplicate.to_json() == result.to_json(), name


def test_every_figure_names_its_subgroup(results):
    for name, result in results.items():
        assert "type=B" in result.plot().opts.get("plot").kwargs["title"], name


def test_the_frame_has_the_results_own_numbers(results):
    found = results["run_tests"]
    table = found.to_frame()
    assert list(table.index) == ["knox", "mantel", "k", "model"]
    for name, test in found.tests.items():
        row = table.loc[name]
        assert (row.observed, row.p_value, row.p_high) == (test.statistic, test.p_value, test.p_interval[1])


def test_to_json_is_what_the_command_prints(capsys):
    assert (
        main(["bands", "city", "--permutations", "19", "--different-subjects", "--seed", "4", "--json"]) == 0
    )
    printed = json.loads(capsys.readouterr().out)
    result = closepairs.near_repeat(bundled("city"), QUICK.but(different_subjects=True, seed=4))
    assert json.loads(result.to_json()) | {"seconds": printed["seconds"]} == printed
    assert "(simulated data)" in repr(result)
    assert "(simulated data)" in result.plot().opts.get("plot").kwargs["title"]


def test_a_result_with_no_test_says_why():
    result = run_tests(bundled("burkitt"), QUICK.but(tests="knox", delta_km=float("inf")))
    assert result.to_frame().empty and "p_value" in result.to_frame()
    assert "Knox: not run" in repr(result) and "finite" in result._repr_html_()


def test_users_text_stays_text_in_a_notebook():
    study = bundled("imd")
    study = replace(study, marks=study.marks.assign(type=study.marks["type"].replace("B", "<b>&")))
    html = run_tests(study, QUICK.but(tests="knox", where="type=<b>&"))._repr_html_()
    assert "type=&lt;b&gt;&amp;" in html


@pytest.mark.parametrize(
    ("slip", "also", "message"),
    [
        (lambda s: Settings(delta=1), TypeError, "no argument 'delta'. Did you mean 'delta_km'"),
        (lambda s: Settings(tau=1), TypeError, "Did you mean 'tau_days'"),
        (lambda s: Settings(permutation=9), TypeError, "Did you mean 'permutations'"),
        (lambda s: Settings(0.25), TypeError, "Settings cannot be called so"),
        (lambda s: Settings(delta_km="250m"), TypeError, "delta_km must be a number of km, not str"),
        (lambda s: Settings(tau_days=timedelta(7)), TypeError, "a number of days, not timedelta"),
        (lambda s: Settings(taus_days=["7d"]), TypeError, "Each of taus_days must be a number of days"),
        (lambda s: Settings(where={"type": "B"}), TypeError, 'not dict. A condition is written "type=B"'),
        (lambda s: Settings(where=pd.Series([True])), TypeError, "Each of where must be text"),
        (lambda s: Settings(untie="no"), TypeError, "untie must be True or False"),
        (lambda s: Settings(seed=None), TypeError, "seed must be a number, not None"),
        (lambda s: Settings(endemic=["a"]), TypeError, "endemic must be text"),
        (lambda s: Settings(distances=np.eye(3)), TypeError, "the path of a file, not ndarray"),
        (lambda s: Settings(link="identiy"), Exception, "Did you mean 'identity'"),
        (lambda s: Settings().delta, AttributeError, "Did you mean 'delta_km'"),
        (lambda s: run_tests(s, Settings(tests="Knox")), Exception, "Did you mean knox"),
        (lambda s: run_tests("imd"), TypeError, "study must be a Study, not str. load_study"),
        (lambda s: closepairs.fit_model(pd.DataFrame()), TypeError, "not DataFrame. load_study"),
        (lambda s: run_tests(s, {"seed": 2}), TypeError, "settings must be Settings, not dict"),
        (lambda s: run_tests(s, setings=QUICK), TypeError, "Did you mean 'settings'"),
        (lambda s: run_tests(s, delta_km=1), TypeError, r"It is a setting: give Settings\(delta_km=…\)"),
        (lambda s: run_tests(s, delta=1), TypeError, r"give Settings\(delta_km=…\)"),
        (lambda s: run_tests(), TypeError, "missing a required argument: 'study'"),
        (lambda s: run_tests(s, cluster=4), TypeError, "Cluster or a dask Client, not int"),
        (lambda s: closepairs.simulate_study(s, t_r="0.1"), TypeError, "t_r must be a number"),
        (lambda s: Cluster(workers="2"), TypeError, "workers must be a whole number"),
        (lambda s: Cluster(n_workers=2), TypeError, "Did you mean 'workers'"),
        (lambda s: closepairs.run_test, AttributeError, "Did you mean 'run_tests'"),
        (lambda s: run_tests(s, QUICK).tests["mantle"], KeyError, "Did you mean 'mantel'"),
        (lambda s: run_tests(s, QUICK).tests["knox"].pvalue, AttributeError, "Did you mean 'p_value'"),
    ],
)
def test_a_slip_gets_our_error_and_the_nearest_name(slip, also, message):
    with pytest.raises(ClosePairsError, match=message) as caught:
        slip(bundled("burkitt"))
    assert isinstance(caught.value, also)


def test_settings_take_numpys_values_and_paths():
    given = Settings(
        delta_km=np.float32(2),
        taus_days=np.array([7, 3]),
        permutations=99.0,
        seed=np.int64(4),
        untie=np.True_,
        edge_weights=0,
        tests=pd.Series(["knox"]),
        distances=Path("d.csv"),
    )
    plain = {"delta_km": 2, "taus_days": (3, 7), "permutations": 99, "seed": 4, "untie": True}
    assert given == Settings(**plain, edge_weights=False, tests="knox", distances="d.csv")
    assert {type(getattr(given, field.name)).__module__ for field in fields(given)} == {"builtins"}
    assert type(given.seed) is type(given.permutations) is int


def test_a_callers_own_client_does_the_work_and_stays_open(monkeypatch):
    study = bundled("burkitt")
    expected = run_tests(study, QUICK).tests
    local = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": None}
    local["scheduler_kwargs"] = {"dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=1, processes=False, **local) as own,
        Client(own, set_as_default=False) as client,
    ):
        monkeypatch.setattr(connection, "_MESSAGE_BYTES", 3000)  # so that the data travel in parts
        found = run_tests(study, QUICK, cluster=client).tests
        assert own.scheduler.n_tasks > 4 and client.status == "running"
    for name, result in expected.items():
        assert_array_equal(all_values(found[name]), all_values(result))
    with pytest.raises(ClosePairsError, match="Client is closed"):
        run_tests(study, QUICK, cluster=client)


@pytest.mark.filterwarnings("error:Sending large graph")
def test_large_data_reach_the_cluster_with_no_warning(cluster):
    data = np.arange(3_000_000.0)
    assert list(Run(cluster).map(np.take, data, [0, 2_999_999])) == [0, 2_999_999]


NOTHING_GLOBAL = """
import copy, logging, os, random, sys, threading, warnings
import dask, distributed, formulaic, numba, numpy, pandas, pyarrow, pyproj, scipy.stats, shapely

def everything():
    loggers = [logging.root, *logging.root.manager.loggerDict.values()]
    return {
        "logging": {
            one.name: (one.level, list(one.handlers), list(one.filters))
            for one in loggers
            if getattr(one, "level", 0) or getattr(one, "handlers", None) not in (None, [])
            if not all(isinstance(handler, logging.NullHandler) for handler in one.handlers or [None])
        },
        "warnings": list(warnings.filters),
        "environment": dict(os.environ),
        "dask": copy.deepcopy(dask.config.config),
        "random": random.getstate(),
        "numpy": (repr(numpy.random.get_state(legacy=False)["state"]["key"].tolist()), numpy.geterr()),
        "path": list(sys.path),
        "proj": pyproj.network.is_network_enabled(),
    }

def changed():
    return [name for name, value in everything().items() if value != before[name]]

pyproj.network.set_network_enabled(True)
before = everything()
import closepairs
study = closepairs.load_study("imd")
settings = closepairs.Settings(permutations=19, model_permutations=19, effects=[0.1], runs=1, taus_days=[30])
for name in "run_tests sweep near_repeat local_knox fit_model cross_check simulate_study power_study".split():
    repr(getattr(closepairs, name)(study, settings))
print(changed(), threading.active_count())
with closepairs.Cluster(workers=1) as cluster:
    closepairs.run_tests(study, settings, cluster=cluster)
print([name for name in changed() if name != "random"])  # dask's worker draws from it
"""


def test_importing_and_running_change_nothing_global():
    root = Path(__file__).parents[1]
    done = subprocess.run([sys.executable, "-c", NOTHING_GLOBAL], cwd=root, capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("[] 1\n[]\n", "")
