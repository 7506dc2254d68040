import json
import os
import subprocess
import sys

import pytest
from numpy.testing import assert_allclose

import analysis
from dashboard.cli.main import main
from tests.samples import bundled


@pytest.fixture
def answer(capsys):
    def run(line):
        assert main([*line.split(), "--json"]) == 0
        found = json.loads(capsys.readouterr().out)
        assert {"n", "seed", "warnings", "seconds"} <= set(found)
        return found

    return run


def test_the_command_and_the_api_give_the_same_numbers(answer, cluster):
    found = answer("test imd --where type=B --delta 20km --tau 2w --seed 4 --workers 1")["tests"]
    settings = analysis.Settings(where=["type=B"], delta_km=20, tau_days=14, seed=4)
    results = analysis.run_tests(bundled("imd"), settings, cluster=cluster).tests
    assert list(found) == list(results) == ["knox", "mantel", "k", "model"]
    for name, result in results.items():
        for key in ("statistic", "p_value", "null_mean", "null_sd", "permutations"):
            assert found[name][key] == getattr(result, key)


def test_the_json_of_sweep_bands_and_local(answer):
    grid = "hagelloch --deltas 0m,25m --taus 3d,7d,14d"
    cells = answer(f"sweep {grid} --tests knox")["cells"]
    assert {"test", "delta_km", "tau_days", "statistic", "p_value", "p_adjusted"} <= set(cells[0])
    assert [cell["statistic"] for cell in cells] == [113, 187, 315, 281, 469, 796]
    bands = answer(f"bands {grid}")
    assert bands["counts"][0] == [113, 74, 128, 14] and len(bands["p_values"]) == 3
    assert_allclose(bands["ratios"][0][0], 113 / bands["expected"][0][0])
    local = answer("local hagelloch --delta 0m --tau 3d")
    assert sum(local["counts"]) == 2 * 113 and local["row"] == list(range(1, 189))


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("test imd --delta -5m", "cannot be negative"),
        ("test imd --delta 250", "a number and a unit"),
        ("test imd --where type=Z", "No event has type=Z. Choose from B, C."),
        ("test imd --where typ=B", "type"),
        ("test imd --tests knocks", "Did you mean knox?"),
        ("test imd --tests knox --tau 0d", "no close pairs"),
        ("test imd --permutations 0", "from 1 to 99,999"),
        ("test imd --different-subjects", "whom each event belongs to"),
        ("test imd --workers 1 --scheduler tcp://127.0.0.1:1", "not both"),
        ("test imd --colour red", "does not take --colour red"),
        ("test nowhere.toml", "nowhere.toml"),
        ("sweep imd --deltas 1m:99m:1m", "from 1 to 40 values"),
        ("sweep imd --tests mantel", "no δ or τ to sweep"),
        ("report imd --out events.csv", "must end in .html"),
        ("serve --port 99999", "from 0 to 65535"),
        ("serve --num-procs 2", "use --workers or --scheduler"),
        ("serve --colour red", "--colour"),
    ],
)
def test_a_mistake_exits_with_one_message(capsys, line, message):
    assert main(line.split()) == 2
    out, err = capsys.readouterr()
    assert out == "" and message in err and err.count("\n") == 1


def test_an_argument_that_the_locale_cannot_decode_gets_a_message():
    command = [sys.executable, "-m", "dashboard.cli", "test", "imd", "--where", "type=\udcfc"]
    done = subprocess.run(command, env=os.environ | {"PYTHONIOENCODING": "ascii"}, capture_output=True)
    assert (done.returncode, done.stdout) == (2, b"")
    assert done.stderr.startswith(rb"closepairs: --where: 'type=\udcfc' holds a byte")


def test_the_other_tests_run_when_one_cannot(capsys):
    assert main(["test", "imd", "--endemic", "rainfall"]) == 0
    out = " ".join(capsys.readouterr().out.split())
    assert "Knox (close pairs)" in out and "Model-based: not run" in out and "rainfall" in out


def test_the_reports_command_reproduces_it(answer, tmp_path):
    first = answer(
        f"report city --where diagnosis=F2 --tests knox --tau 1w --aggregate-only --out {tmp_path}"
    )
    text = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "These data are simulated" in text
    line = text[text.index("closepairs report") :].partition("<")[0].removeprefix("closepairs ")
    assert "--aggregate-only" in line
    assert answer(f"{line} --out {tmp_path}")["tests"] == first["tests"]


@pytest.mark.parametrize(
    ("code", "unwanted"),
    [
        ("from dashboard.cli.main import main; main([])", "numpy pandas dask panel"),
        (
            "import analysis; [getattr(analysis, name) for name in analysis.__all__]",
            "panel holoviews dashboard",
        ),
        (
            "import dashboard.cli.export, dashboard.features.tests.command, dashboard.features.model.command",
            "panel holoviews",
        ),
    ],
)
def test_nothing_is_loaded_before_it_is_needed(code, unwanted):
    script = f"{code}; import sys; print('loaded:', *sys.modules)"
    out = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, check=True, encoding="utf-8"
    ).stdout
    assert set(out.split("loaded:")[1].split()) & {"analysis", *unwanted.split()} == {"analysis"}
