import json
from dataclasses import replace

import pandas as pd
import pytest

from analysis import Settings
from analysis.compute.run import Run
from analysis.methods.registry import TESTS
from dashboard.cli.main import main
from tests.samples import bundled


def run_json(capsys, *words):
    assert main([*words, "--json"]) == 0
    return json.loads(capsys.readouterr().out)


def test_fit_gives_the_documented_keys_and_a_table_of_events(capsys, tmp_path):
    out = run_json(
        capsys, "fit", "imd", "--where", "type=B", "--cross-checks", "--out", str(tmp_path / "events.csv")
    )
    assert {"n", "seed", "warnings", "seconds", "loglik", "aic", "std_errors", "residual_ks"} <= set(out)
    assert out["t_r"] == pytest.approx(0.26067, rel=2e-3)
    assert set(out["rate_ratios"]) == {"endemic.trend", "endemic.sin1", "endemic.cos1"}
    assert out["regression"]["dispersion"] > 1 and out["inhomogeneous_k"]["permutations"] == 199
    events = pd.read_csv(tmp_path / "events.csv")
    assert events.offspring.mean() == pytest.approx(out["mean_offspring"])
    assert events.row[:2].tolist() == [1, 3]  # the file's second row is of type C
    assert main(["fit", "imd", "--out", str(tmp_path / "events.csv")]) == 2
    assert "Choose a new file" in capsys.readouterr().err


def test_fit_prints_a_readable_table(capsys):
    assert main(["fit", "imd", "--where", "type=B", "--cross-checks"]) == 0
    text = " ".join(capsys.readouterr().out.split())
    assert (
        "reproduction number is 0.261, but" in text
        and "1.50 (1.25 to 1.80)" in text
        and "AIC 9,893.40" in text
    )


def test_simulate_writes_a_study_that_fit_opens(capsys, tmp_path):
    made = run_json(capsys, "simulate", "imd", "--t-r", "0.3", "--out", str(tmp_path / "new"))
    fit = run_json(capsys, "fit", made["study"])
    assert (fit["n"], fit["simulated"]) == (made["n"], True)
    assert fit["t_r"] == pytest.approx(0.3, abs=0.1)


def test_an_explosion_is_one_message_and_leaves_no_folder(capsys, tmp_path):
    assert main(["simulate", "imd", "--t-r", "5", "--out", str(tmp_path / "new")]) == 2
    assert "explodes" in capsys.readouterr().err
    assert not (tmp_path / "new").exists()


def test_power_gives_the_documented_rows(capsys):
    words = [
        "power",
        "imd",
        "--where",
        "type=B",
        "--effects",
        "0,0.3",
        "--runs",
        "4",
        "--tests",
        "knox,model",
    ]
    rows = run_json(capsys, *words)["rows"]
    assert [(row["effect"], row["test"], row["runs"]) for row in rows] == [
        (effect, test, 4) for effect in (0, 0.3) for test in ("knox", "model")
    ]
    assert (rows[-1]["rejected"], rows[-1]["high"]) == (1, 1) and rows[-1]["low"] == pytest.approx(
        0.3976, abs=1e-4
    )
    assert main(words) == 0
    assert "four times in five" in " ".join(capsys.readouterr().out.split())


@pytest.mark.parametrize(
    ("endemic", "named", "words"),
    [
        (None, "trend", "(Trend, per year)"),
        ("sin1", "sin1", "(Season, sine wave)"),
        ("", "1", "no endemic covariates"),
    ],
)
def test_the_methods_name_the_endemic_formula_that_was_fitted(endemic, named, words):
    study = replace(bundled("imd"), endemic="trend")
    settings = Settings(endemic=endemic, model_permutations=9)
    test = TESTS["model"]
    result = test.compute(study, settings, Run())
    assert words in test.methods(study, settings, result)
    assert result.statistic == test.compute(study, settings.but(endemic=named), Run()).statistic
