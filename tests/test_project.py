"""The package as a user gets it, and the examples in its manual."""

import doctest
import json
import os
import re
import shlex
import shutil
import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path

import pandas as pd
import pytest
import yaml
from packaging.specifiers import SpecifierSet

from dashboard.cli.commands import parse
from dashboard.cli.main import main
from dashboard.cli.serve import panel_options

ROOT = Path(__file__).parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
PYTHONS = SpecifierSet(PROJECT["requires-python"])
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
COMMANDS = [
    shlex.split(line, comments=True)[1:]
    for page in PAGES
    for block in re.findall(r"```sh\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)
    for line in block.replace("\\\n", " ").splitlines()
    if line.startswith("closepairs ")
]


def test_environment_yml_has_the_pins_of_pyproject():
    python, _, pip = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    assert pip["pip"] == [*PROJECT["dependencies"], "--editable ."]
    assert all("==" in pin for pin in PROJECT["dependencies"])
    assert [python] == [f"python={bound.version}" for bound in PYTHONS if bound.operator == ">="]


@pytest.mark.skipif(not shutil.which("make"), reason="needs make")
@pytest.mark.parametrize("minor", range(10, 17))
def test_make_refuses_at_once_the_pythons_that_pip_would(minor, tmp_path):
    shutil.copy(ROOT / "pyproject.toml", tmp_path)
    # This Python claims the version in `-c`, and ends the run in `-m venv`.
    python = tmp_path / "python.py"
    python.write_text(
        f"import sys; sys.version_info = (3, {minor}, 0)\n"
        "exec(sys.argv[2]) if sys.argv[1] == '-c' else sys.exit('accepted')"
    )
    command = ["make", "-f", ROOT / "Makefile", f"PYTHON={shlex.join([sys.executable, str(python)])}"]
    said = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False).stderr
    assert said.startswith("accepted" if f"3.{minor}" in PYTHONS else "Close Pairs needs Python")


def test_the_wheel_runs_outside_the_checkout_without_writing_to_its_folder(tmp_path):
    subprocess.run(
        [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path], cwd=ROOT, check=True
    )
    site = tmp_path / "site"
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(site)
    assert {path.name.partition("-")[0] for path in site.iterdir()} == {"analysis", "dashboard", "closepairs"}
    assets = {path.name for path in ROOT.glob("dashboard/assets/*.*")}
    assert {path.name for path in site.glob("dashboard/assets/*.*")} == assets
    # A file in the cache folder's place stops root too, which ignores permissions.
    for package in list(site.glob("analysis/**/__init__.py")):
        package.with_name("__pycache__").touch()
    environment = os.environ | {"PYTHONPATH": str(site), "XDG_CACHE_HOME": str(tmp_path / "cache")}
    command = [
        sys.executable,
        "-m",
        "dashboard.cli",
        "test",
        "imd",
        "--where=type=B",
        "--tests=knox",
        "--json",
    ]
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, check=True)
    assert json.loads(done.stdout)["tests"]["knox"]["statistic"] == 204
    assert sys.platform != "linux" or list(tmp_path.glob("cache/numba/*/knox.*.nbi"))


@pytest.mark.parametrize("words", COMMANDS, ids=" ".join)
def test_commands_in_the_manual(words, tmp_path, monkeypatch):
    """Those that serve or need a cluster are only parsed here: tests/browser and tests/engine run their like."""
    arguments = parse(words)
    if arguments.command == "serve":
        assert panel_options(arguments)[1].port == arguments.port
    elif not arguments.scheduler:
        monkeypatch.chdir(tmp_path)
        days = [f"{day}/3/2024" for day in range(1, 13)]
        cases = {"east": [2_680_000 + day**2 for day in range(12)], "north": 1_250_000, "onset": days}
        pd.DataFrame(cases).to_excel("cases.xlsx", index=False)
        assert main(words + ["--runs", "2"] * (arguments.command == "power")) == 0


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_python_examples_and_links_in_the_manual(page):
    text = page.read_text(encoding="utf-8")
    examples = doctest.DocTestParser().get_doctest(text.replace("```", ""), {}, page.name, str(page), 0)
    assert doctest.DocTestRunner(verbose=False).run(examples).failed == 0
    for target in re.findall(r"\]\(([^)#:]+)[#)]", text):
        assert (page.parent / target).exists(), target
