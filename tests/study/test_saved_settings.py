"""A study saved in format 2 reopens with every setting, and so with the same numbers."""

import json
import tomllib
import zipfile
from dataclasses import fields

import numpy as np
import pytest

import closepairs
from analysis.errors import ClosePairsError
from analysis.reading.save import save_study, with_settings
from analysis.study.settings import Settings
from dashboard.cli.commands import parse
from dashboard.cli.main import main
from dashboard.cli.serve import build_site
from dashboard.page.link import read_query
from dashboard.page.state import State
from dashboard.server.logins import Logins
from tests.release.record import FOLDER
from tests.release.test_release import EVERY_URL_NAME

OTHERS = {"different_places": True, "min_lag_days": 1, "within": ["90d"], "by": "age", "cuts": [18, 65.5]}
EVERY_SETTING = {name: value for some in EVERY_URL_NAME.values() for name, value in some.items()}
EVERY_SETTING |= OTHERS | {"exact_mantel": True, "tau_days": float("inf")}
CHOSEN = Settings(
    where="strain=A",
    delta_km=0.4,
    tau_days=9,
    deltas_km=[0.1, 0.3],
    taus_days=[4, 20],
    endemic="day_off",
    tests=["knox", "mantel", "k"],
    permutations=39,
    seed=4,
)


def saved(folder, settings, study=None):
    path = folder / f"{len(list(folder.iterdir()))}.zip"
    path.write_bytes(save_study(with_settings((study or closepairs.load_study(FOLDER)).spec, settings)))
    return str(path)


@pytest.fixture
def run(capsys):
    def run(*words):
        assert main([*map(str, words), "--json"]) == 0
        return json.loads(capsys.readouterr().out) | {"seconds": 0}

    return run


def test_every_setting_comes_back(tmp_path):
    assert {*EVERY_SETTING, "distances"} == {one.name for one in fields(Settings)}
    path = saved(tmp_path, Settings(**EVERY_SETTING))
    assert tomllib.loads(zipfile.ZipFile(path).read("study.toml").decode())["format"] == 2
    assert Settings.saved_in(closepairs.load_study(path)) == Settings(**EVERY_SETTING)
    assert Settings.saved_in(closepairs.load_study(FOLDER)) == Settings()


@pytest.mark.parametrize(
    ("command", "flags"),
    [
        ("fit", "--delta 400m --tau 9d --endemic day_off"),
        ("test", "--delta 400m --tau 9d --tests knox,mantel,k --permutations 39"),
        ("sweep", "--deltas 100m,300m --taus 4d,20d --tests knox,k --permutations 39"),
        ("bands", "--deltas 100m,300m --taus 4d,20d --permutations 39"),
    ],
)
def test_a_command_gives_the_numbers_that_the_page_had(command, flags, tmp_path, run):
    given = run(command, FOLDER, "--where", "strain=A", "--seed", 4, *flags.split())
    assert run(command, saved(tmp_path, CHOSEN)) == given


def test_a_flag_overrides_one_saved_setting_and_another_sets_all_aside(tmp_path, run, capsys):
    path = saved(tmp_path, CHOSEN)
    assert run("fit", path, "--where", "strain=Ü") == run(
        "fit", saved(tmp_path, CHOSEN.but(where="strain=Ü"))
    )
    assert run("fit", path, "--no-saved-settings") == run("fit", FOLDER)
    main(["fit", path])
    assert "The study was saved with --where strain=A" in capsys.readouterr().err


def test_python_takes_them_unless_it_is_given_others(tmp_path):
    study, original = closepairs.load_study(saved(tmp_path, CHOSEN)), closepairs.load_study(FOLDER)
    assert closepairs.fit_model(study).aic == closepairs.fit_model(original, CHOSEN).aic
    whole = Settings(delta_km=0.4, tau_days=9, endemic="day_off")
    assert closepairs.fit_model(study, Settings()).aic == closepairs.fit_model(original, whole).aic
    assert (
        closepairs.near_repeat(study).counts.tolist()
        == closepairs.near_repeat(original, CHOSEN).counts.tolist()
    )


def test_a_matrix_of_distances_goes_into_the_zip_and_stays_when_that_is_saved_again(tmp_path):
    original = closepairs.load_study("burkitt")
    line = np.random.default_rng(2).random(original.n)
    np.save(tmp_path / "travel.npy", np.abs(line[:, None] - line))
    settings = Settings(tests="mantel", permutations=19, distances=tmp_path / "travel.npy")
    r = closepairs.run_tests(original, settings).tests["mantel"].statistic
    study = closepairs.load_study(saved(tmp_path, settings, original))
    (tmp_path / "travel.npy").unlink()
    again = closepairs.load_study(saved(tmp_path, Settings.saved_in(study), study))
    assert [closepairs.run_tests(one).tests["mantel"].statistic for one in (study, again)] == [r, r]
    assert r != closepairs.run_tests(again, settings.but(distances=None)).tests["mantel"].statistic


@pytest.mark.parametrize(
    ("top", "settings", "cause"),
    [
        (2, "sede = 3", r"under \[settings\].*seed"),
        (2, "delta_km = '3km'", r"under \[settings\].*delta_km"),
        (2, "distances = 3", r"under \[settings\].*distances"),
        (1, "seed = 3", "needs format = 2"),
        (3, "seed = 3", "reads format = 1 or 2"),
    ],
)
def test_a_bad_setting_is_named(top, settings, cause, tmp_path):
    (tmp_path / "e.csv").write_text("x,y,day\n0,0,1\n1,3,2\n4,1,5\n")
    text = f'format = {top}\n[events]\nfile = "e.csv"\nunit = "km"\n[settings]\n{settings}\n'
    (tmp_path / "study.toml").write_text(text)
    with pytest.raises(ClosePairsError, match=cause):
        closepairs.run_tests(closepairs.load_study(tmp_path))


def test_in_aggregate_only_mode_the_page_opens_without_what_that_refuses(tmp_path, capsys):
    path = saved(tmp_path, Settings(where="age=51", delta_km=0.437, seed=4))
    site = build_site(parse(["serve", path, "--aggregate-only"]), Logins(None, frozenset(), False, False))
    assert "without its saved --where and --delta" in capsys.readouterr().err
    state = State(site)
    read_query(state, {}, ["overview"])
    assert state.settings == Settings(delta_km=0.25, tau_days=14, seed=4) and state.subgroup is not None
