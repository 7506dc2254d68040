"""One entry gives an analysis its command, JSON, sheet and section. tests/browser/test_toy.py has its tab."""

import json
import subprocess
import sys
from pkgutil import resolve_name

import openpyxl
import pytest

from analysis import Settings, fit_model, run_tests
from analysis.methods.checked_fit import CheckedFit
from dashboard.features.entries import ANALYSES
from dashboard.text.summaries import sentences_html
from tests.export.towns import findings_for, written
from tests.samples import bundled
from tests.test_layout import ROOT

RUN_WITH_TOY = """
import contextlib, io, json, sys
from tests import toy_analysis
from dashboard.cli.main import main

def run(line):
    printed = io.StringIO()
    with contextlib.redirect_stdout(printed), contextlib.redirect_stderr(printed):
        main(line.split())
    return printed.getvalue()

def everything(name, flags=""):
    quick = "--permutations 19 --model-permutations 19 --tests knox --deltas 10km --taus 180d --workers 1"
    files = f"--report {sys.argv[1]}/{name}.html --workbook {sys.argv[1]}/{name}.xlsx"
    exported = run(f"export burkitt {files} {quick} --json {flags}")
    return {"text": run(f"halves burkitt {flags}"), "json": run(f"halves burkitt --json {flags}"), "export": exported}

printed = {"open": everything("open"), "undeclared": everything("undeclared", "--aggregate-only")}
toy_analysis.declare()
print(json.dumps(printed | {"declared": everything("declared", "--aggregate-only")}))
"""
QUESTION = "Which half of the period is busier?"


@pytest.fixture(scope="module")
def toy(tmp_path_factory):
    """In a process of its own, since the tables of commands and files are made on import."""
    folder = tmp_path_factory.mktemp("toy")
    outputs = json.loads(subprocess.check_output([sys.executable, "-c", RUN_WITH_TOY, folder], cwd=ROOT))
    for name, output in outputs.items():
        output["report"] = (folder / f"{name}.html").read_text("utf-8")
        output["section"] = output["report"].split(QUESTION)[1].split("<h2>")[0]
        output["book"] = openpyxl.load_workbook(folder / f"{name}.xlsx")
    return outputs


@pytest.mark.parametrize(("mode", "digits"), [("open", 0), ("declared", -1)])
def test_a_toy_analysis_gets_every_output(toy, mode, digits):
    study = bundled("burkitt")
    early = sum(t <= study.duration / 2 for t in study.t)
    assert early % 10
    early, late = round(early, digits), round(study.n - early, digits)
    output = toy[mode]
    for text in (output["text"], output["section"]):
        assert f"The early half has {early} events." in text and "Events of the half" in text
    keys = json.loads(output["json"][output["json"].index("{") :])
    assert (keys["early"], keys["late"], keys["n"]) == (early, late, 188)
    assert list(output["book"]["Halves"].values)[1:] == [("Early", early), ("Late", late)]
    exported = json.loads(output["export"][output["export"].index("{") :])
    assert exported["halves"] == {"early": early, "late": late}
    assert "each half (Toy 2000)." in output["report"] and "Toy A (2000). Two Halves." in output["report"]


def test_it_is_withheld_until_it_declares_an_aggregated_form(toy):
    output = toy["undeclared"]
    reasons = dict(row[:2] for row in output["book"].worksheets[0].values)
    for text in (output["text"], output["json"], output["section"], reasons["Halves"]):
        assert "off in aggregate-only mode" in text and "early" not in text
    assert "Halves" not in output["book"] and "Answer" in output["book"]
    assert reasons["Power"].startswith("The power study was not run")


@pytest.mark.parametrize("analysis", ANALYSES.values(), ids=ANALYSES)
def test_an_entry_names_only_code_that_exists(analysis):
    names = [
        analysis.function,
        analysis.methods,
        analysis.tab and analysis.tab.viewer,
        *analysis.plots.values(),
        *(command.task for command in analysis.commands.values()),
        *(figure.draw for figure in analysis.figures.values()),
        *(step.function for step in analysis.steps.values()),
    ]
    assert all(callable(resolve_name(name)) for name in names if name)


@pytest.mark.parametrize("tests", [["knox"], ["model"]])
def test_the_report_words_the_model_as_the_page_does(tests):
    study = bundled("burkitt")
    settings = Settings(tests=tests, model_permutations=19)
    on_page = CheckedFit(fit_model(study), run_tests(study, settings.but(tests="model")).tests["model"])
    sentences = sentences_html(on_page.summarise())
    assert "shuffled dates, which have no interaction, give" in sentences
    findings = findings_for(study, settings.but(permutations=19, deltas_km=[10], taus_days=[180]))
    assert sentences in written("report", findings).decode()
    assert written("methods", findings).decode().count("The model-based test (Meyer") == 1
