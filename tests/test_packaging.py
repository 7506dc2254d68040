"""The package as a user gets it: ranges, the lock file, licences and the wheel."""

import email
import json
import os
import shlex
import shutil
import subprocess
import sys
import tomllib
import zipfile
from importlib.metadata import packages_distributions
from pathlib import Path

import pytest
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from analysis.reading.bundled import BUNDLED
from tests.test_layout import IMPORTS

ROOT = Path(__file__).parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
NEEDED = [Requirement(line) for line in PROJECT["dependencies"]]
FOR_TESTS = [Requirement(line) for line in PROJECT["optional-dependencies"]["test"]]
LOCK_LINES = (ROOT / "constraints.txt").read_text(encoding="utf-8").splitlines()
LOCKED_PYTHONS = ["3.11", "3.12", "3.13", "3.14"]
PRIVATE_HOOKS = {"bokeh", "panel"}
CONDA_NAMES = {
    "dask": "dask-core",
    "geoviews": "geoviews-core",
    "matplotlib": "matplotlib-base",
    "tzdata": "python-tzdata",
}
COMES_WITH = {"llvmlite": "numba", "markupsafe": "jinja2", "tornado": "bokeh", "xyzservices": "bokeh"}
"""Imported, but left to the package that cannot work without them and chooses their version."""


def test_every_range_has_a_floor_and_only_private_hooks_are_pinned():
    operators = {one.name: {bound.operator for bound in one.specifier} for one in NEEDED + FOR_TESTS}
    assert {name for name, used in operators.items() if used & {"==", "<="}} == PRIVATE_HOOKS
    assert all(used & {"==", ">="} for used in operators.values())


def test_every_library_that_we_import_is_declared():
    libraries = {imported.partition(".")[0] for _, imported in IMPORTS}
    libraries -= {*sys.stdlib_module_names, "analysis", "dashboard"}
    homes = packages_distributions()
    used = {canonicalize_name(homes.get(library, [library])[0]) for library in libraries}
    assert {COMES_WITH.get(name, name) for name in used} <= {one.name for one in NEEDED}


@pytest.mark.parametrize("platform", ["linux", "darwin", "win32"])
@pytest.mark.parametrize("python", LOCKED_PYTHONS)
def test_the_lock_has_one_version_within_each_range(python, platform):
    machine = {"python_version": python, "python_full_version": f"{python}.9", "sys_platform": platform}
    pins = [Requirement(line) for line in LOCK_LINES if not line.startswith("#")]
    pins = [pin for pin in pins if pin.marker is None or pin.marker.evaluate(machine)]
    locked = {pin.name: str(pin.specifier).removeprefix("==") for pin in pins}
    assert len(locked) == len(pins)
    unmet = [str(one) for one in NEEDED + FOR_TESTS if locked.get(one.name, "0") not in one.specifier]
    assert unmet == [], "run `make lock`"


def test_the_lock_holds_exact_versions_and_no_address():
    assert [line for line in LOCK_LINES if "/" in line] == []
    assert all("==" in line.partition(";")[0] for line in LOCK_LINES if not line.startswith("#"))


def test_environment_yml_takes_the_same_ranges_from_conda_forge():
    environment = yaml.safe_load((ROOT / "environment.yml").read_text(encoding="utf-8"))
    _python, *packages, _pip, from_pip = environment["dependencies"]
    *recent, itself = from_pip["pip"]
    expected = {CONDA_NAMES.get(one.name, one.name): one.specifier for one in NEEDED}
    assert {one.name: one.specifier for one in map(Requirement, [*packages, *recent])} == expected
    assert (itself, environment["channels"]) == ("--editable .", ["conda-forge"])


@pytest.mark.skipif(not shutil.which("make"), reason="needs make")
@pytest.mark.parametrize("minor", range(10, 17))
def test_make_refuses_at_once_a_python_that_the_lock_does_not_cover(minor, tmp_path):
    for name in ("pyproject.toml", "constraints.txt"):
        shutil.copy(ROOT / name, tmp_path)
    # This Python claims the version in `-c`, and ends the run in `-m venv`.
    python = tmp_path / "python.py"
    python.write_text(
        f"import sys; sys.version_info = (3, {minor}, 0)\n"
        "exec(sys.argv[2]) if sys.argv[1] == '-c' else sys.exit('accepted')"
    )
    command = ["make", "-f", ROOT / "Makefile", f"PYTHON={shlex.join([sys.executable, str(python)])}"]
    said = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False).stderr
    assert said.startswith("accepted" if f"3.{minor}" in LOCKED_PYTHONS else "Close Pairs needs Python")


def test_the_citation_names_this_version_and_the_paper():
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text(encoding="utf-8"))
    assert citation["version"] == PROJECT["version"]
    assert [paper["doi"] for paper in citation["references"]] == ["10.1016/j.sste.2016.03.002"]


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """The wheel, unpacked as an install would."""
    folder = tmp_path_factory.mktemp("wheel")
    command = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder]
    subprocess.run(command, cwd=ROOT, check=True)
    with zipfile.ZipFile(next(folder.glob("*.whl"))) as wheel:
        wheel.extractall(folder / "site")
    return folder / "site"


def test_the_wheel_holds_three_packages_with_their_assets(site):
    assert {path.name.partition("-")[0] for path in site.iterdir()} == {"analysis", "dashboard", "closepairs"}
    assets = {path.name for path in ROOT.glob("dashboard/assets/*.*")}
    assert {path.name for path in site.glob("dashboard/assets/*.*")} == assets
    assert (site / "analysis" / "describe" / "countries.geojson.gz").is_file()
    assert {path.parent.name for path in site.glob("*/py.typed")} >= {"analysis", "closepairs"}


def test_the_wheel_states_the_licence_of_the_code_and_of_each_study(site):
    (info,) = site.glob("*.dist-info")
    metadata = email.message_from_bytes((info / "METADATA").read_bytes())
    assert metadata["License-Expression"] == "BSD-3-Clause AND GPL-2.0-only"
    assert set(metadata.get_all("License-File")) == set(PROJECT["license-files"])
    assert all((info / "licenses" / name).is_file() for name in PROJECT["license-files"])
    table = (site / "analysis" / "bundled" / "README.md").read_text(encoding="utf-8").splitlines()
    for name in BUNDLED:
        (row,) = (line for line in table if line.startswith(f"| `{name}` |"))
        assert "GPL-2.0-only" in row or "BSD-3-Clause" in row


def test_the_wheel_runs_outside_the_checkout_without_writing_to_its_folder(site, tmp_path):
    # A file in the cache folder's place stops root too, which ignores permissions.
    for package in list(site.glob("analysis/**/__init__.py")):
        package.with_name("__pycache__").touch()
    (tmp_path / "analysis.py").write_text("raise SystemExit('this module belongs to the user')")
    places = {"PYTHONPATH": str(site), "XDG_CACHE_HOME": str(tmp_path / "cache"), "NUMBA_CACHE_DIR": ""}
    command = [sys.executable, "-m", "closepairs", "test", "imd", "--where=type=B", "--tests=knox", "--json"]
    output = subprocess.check_output(command, cwd=tmp_path, env=os.environ | places)
    assert json.loads(output)["tests"]["knox"]["statistic"] == 204
    assert sys.platform != "linux" or list(tmp_path.glob("cache/numba/*/knox.*.nbi"))
