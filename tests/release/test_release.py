"""Programs and folders made for a release keep working. Later releases may add to these, and remove nothing."""

import json
import zipfile
from pathlib import Path
from urllib.parse import parse_qs

import pytest

import analysis
from dashboard.layout.page import TABS
from dashboard.page.link import read_query, write_query
from dashboard.page.state import State
from dashboard.server.site import Site
from tests.release import record

RELEASED = json.loads(Path(__file__).with_name("2620c67.json").read_text(encoding="utf-8"))
WORDING = ("warnings", "note")
"""Keys whose text may be improved."""
# The release counted all pairs unless told otherwise. The changelog has the step that keeps its numbers.
RELEASED["parameters"]["Settings"]["different_subjects"] = ["KEYWORD_ONLY", "None"]
OF_REGIONS = ("income", "jobless", "coverage", "from_clinic")


def assert_holds(now, then, path=""):
    """Everything in `then` is in `now`. Processors differ in the last digits of fits and of float32 sums."""
    if isinstance(then, dict):
        assert set(then) <= set(now), path
        for key in set(then) - set(WORDING):
            assert_holds(now[key], then[key], f"{path}.{key}")
    elif isinstance(then, list):
        assert len(now) == len(then), path
        for at, value in enumerate(then):
            assert_holds(now[at], value, f"{path}[{at}]")
    elif isinstance(then, float):
        assert now == pytest.approx(then, rel=1e-6, abs=1e-8), path
    else:
        assert now == then and type(now) is type(then), path


def corrected(then):
    """Wald's interval and p have keys of their own, and power is not interpolated between 0 and a lone effect."""
    then = dict(then)
    if "rate_ratios" in then:
        then["rate_ratios"] = {
            name: {key if key == "ratio" else f"wald_{key}": value for key, value in figures.items()}
            | ({} if name.removeprefix("endemic.") in OF_REGIONS else figures)
            for name, figures in then["rate_ratios"].items()
        }
    if "detectable" in then:
        then["detectable_bounds"] = {test: found and [0.0, 0.3] for test, found in then["detectable"].items()}
        then["detectable"] = dict.fromkeys(then["detectable"])
    return then


def test_names():
    assert set(RELEASED["names"]) <= set(analysis.__all__)
    assert all(callable(getattr(analysis, name)) for name in RELEASED["names"])


@pytest.mark.parametrize("name", RELEASED["parameters"])
def test_arguments_keep_their_place_and_default_and_new_ones_are_optional(name):
    now, then = record.parameters(getattr(analysis, name)), RELEASED["parameters"][name]
    assert_holds(now, then)
    by_position = [key for key, (kind, _) in then.items() if kind != "KEYWORD_ONLY"]
    assert list(now)[: len(by_position)] == by_position
    assert all(default != "required" for key, (_, default) in now.items() if key not in then)


def test_flags():
    assert_holds(record.flags(), RELEASED["flags"])


@pytest.mark.parametrize("command", RELEASED["json"])
def test_json_keys_and_numbers(command):
    all_pairs = " --all-pairs" if "{folder}" in command and "--different-subjects" not in command else ""
    assert_holds(record.run(command + all_pairs), corrected(RELEASED["json"][command]))


@pytest.mark.parametrize("command", [one for one in RELEASED["json"] if "--different-subjects" in one])
def test_different_subjects_need_no_flag(command):
    assert_holds(record.run(command.replace(" --different-subjects", "")), RELEASED["json"][command])


def test_the_results_in_python(cluster):
    study = analysis.load_study(record.FOLDER)
    settings = analysis.Settings(
        deltas_km=[0.25], taus_days=[14], effects=[0.2], runs=1, model_permutations=19
    )
    results = analysis.run_tests(study, settings, cluster=cluster)
    assert list(results.tests) == ["knox", "mantel", "k", "model"] and results.errors == {}
    for test in results.tests.values():
        values = test.to_dict()
        for key in ("statistic", "p_value", "p_interval", "null_mean", "null_sd", "permutations"):
            assert getattr(test, key) == values[key]
        assert test.null.shape == (test.permutations,)
    assert results.tests["knox"].expected == results.to_dict()["tests"]["knox"]["expected"]

    fit = analysis.fit_model(study, settings)
    assert list(fit.rate_ratios())[:4] == ["ratio", "low", "high", "p_value"]
    assert list(fit.events())[:2] == ["offspring", "endemic_probability"] and fit.events().index.name == "row"
    assert fit.aic == fit.to_dict()["aic"]
    assert isinstance(analysis.simulate_study(study, settings, t_r=0.1), analysis.Study)

    keys = {
        analysis.sweep: {"cells", "overall", "k_function", "errors"},
        analysis.near_repeat: {"counts", "expected", "ratios", "p_values", "p_adjusted"},
        analysis.local_knox: {"row", "counts", "expected", "p_values", "q_values", "flagged"},
        analysis.power_study: {"rows", "detectable"},
        analysis.cross_check: {"regression", "inhomogeneous_k"},
    }
    for function, released in keys.items():
        result = function(study, settings, cluster=cluster)
        assert released <= set(result.to_dict()) and isinstance(result.warnings, tuple)


def test_a_format_1_study_opens_whole_as_a_folder_a_file_and_a_zip(tmp_path):
    with zipfile.ZipFile(tmp_path / "study.zip", "w") as archive:
        for path in record.FOLDER.iterdir():
            archive.write(path, path.name)
    for source in (record.FOLDER, record.FOLDER / "study.toml", tmp_path / "study.zip"):
        assert_holds(record.contents(analysis.load_study(source)), RELEASED["format-1"])


EVERY_URL_NAME = {
    "where=type=B&where=sex=female": {"where": ("type=B", "sex=female")},
    "different-subjects=true": {"different_subjects": True},
    "delta=250m&tau=2w": {"delta_km": 0.25, "tau_days": 14},
    "deltas=1km:3km:1km&taus=12h,7d": {"deltas_km": (1, 2, 3), "taus_days": (0.5, 7)},
    "tests=knox,jacquez&neighbours=1,3": {"tests": ("knox", "jacquez"), "neighbours": (1, 3)},
    "permutations=99&model-permutations=39&seed=7": {"permutations": 99, "model_permutations": 39, "seed": 7},
    "no-edge-weights=true&null=simulate": {"edge_weights": False, "null": "simulate"},
    "reciprocal=1km,1d&approximate-mantel=true": {"reciprocal": (1, 1), "approximate_mantel": True},
    "metric=manhattan&closed=left": {"metric": "manhattan", "closed": "left"},
    "endemic=1%20%2B%20x&epidemic=type&link=log": {"endemic": "1 + x", "epidemic": "type", "link": "log"},
    "endemic-only=true&untie=true&types=type": {"endemic_only": True, "untie": True, "types": "type"},
    "space-kernel=gaussian&time-kernel=step:3d": {"space_kernel": "gaussian", "time_kernel": "step:3d"},
    "delta-column=a&tau-column=b": {"delta_column": "a", "tau_column": "b"},
    "effects=0,0.05&runs=20": {"effects": (0, 0.05), "runs": 20},
    "scenario=repeats&repeats-apart=true": {"scenario": "repeats", "repeats_apart": True},
}


@pytest.fixture(scope="module")
def follow():
    site = Site()

    def follow(query):
        state = State(site)
        read_query(state, parse_qs(query), TABS)
        assert state.notices == []
        return state

    return follow


@pytest.mark.parametrize(("query", "fields"), EVERY_URL_NAME.items())
def test_urls_set_what_they_did(query, fields, follow):
    state = follow(f"study=imd&{query}")
    assert {name: getattr(state.settings, name) for name in fields} == fields
    assert follow(write_query(state)).settings == state.settings


def test_urls_name_the_same_studies_and_tabs(follow):
    for study in ("imd", "hagelloch", "burkitt", "city"):
        assert follow(f"study={study}").name_of_study == study
    for tab in ("overview", "ranges", "model", "power", "data"):
        assert follow(f"study=imd&tab={tab}").tab == tab
