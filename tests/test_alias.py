"""`import closepairs`, from folders where the user has an `analysis` or a `dashboard` of their own."""

import os
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

import analysis
import closepairs

ROOT = Path(__file__).parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
NAMES = ["analysis", "dashboard"]
NEVER_RUN = "raise SystemExit('this module belongs to the user')"


def python(*words, folder):
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    command = [sys.executable, *words]
    return subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True, check=False)


def write_own(folder, name, form, text):
    """A module of the user's: a file, a package or a plain folder."""
    if form == "file":
        (folder / f"{name}.py").write_text(text)
        return
    (folder / name).mkdir()
    if form == "package":
        (folder / name / "__init__.py").write_text(text)


def test_it_gives_the_objects_of_analysis_and_a_version():
    assert closepairs.__all__ == analysis.__all__
    assert all(getattr(closepairs, name) is getattr(analysis, name) for name in analysis.__all__)
    assert set(dir(closepairs)) == {*analysis.__all__, "__version__"}
    assert closepairs.__version__ == PROJECT["version"]


def test_an_unknown_name_gets_the_answer_of_analysis():
    with pytest.raises(AttributeError) as own:
        analysis.load_studdy  # noqa: B018
    with pytest.raises(AttributeError) as alias:
        closepairs.load_studdy  # noqa: B018
    assert str(alias.value) == str(own.value)


@pytest.mark.parametrize("form", ["file", "package", "folder"])
@pytest.mark.parametrize(("script", "beside"), [NAMES, NAMES[::-1]])
def test_it_works_from_a_script_with_one_name_beside_a_module_with_the_other(script, beside, form, tmp_path):
    write_own(tmp_path, beside, form, NEVER_RUN)
    (tmp_path / f"{script}.py").write_text(
        "import closepairs\n"
        "import analysis.units, dashboard.options\n"
        "assert closepairs.Settings is analysis.Settings\n"
        "print(analysis.units.__file__, dashboard.options.__file__, sep='\\n')"
    )
    done = python(f"{script}.py", folder=tmp_path)
    assert done.stderr == ""
    assert [Path(line).parents[1] for line in done.stdout.splitlines()] == [ROOT, ROOT]


@pytest.mark.parametrize("form", ["file", "package"])
@pytest.mark.parametrize("name", NAMES)
def test_it_says_so_if_the_name_is_taken(name, form, tmp_path):
    write_own(tmp_path, name, form, "")
    last_line = python("-c", f"import {name}, closepairs", folder=tmp_path).stderr.splitlines()[-1]
    assert last_line.startswith(f"ImportError: Close Pairs needs the name '{name}'")
    assert str(tmp_path / name) in last_line
    assert "Rename" in last_line


def test_it_may_come_after_analysis(tmp_path):
    script = "import analysis as first, closepairs, analysis; print(first is analysis)"
    assert python("-c", script, folder=tmp_path).stdout == "True\n"


def test_it_leaves_the_import_system_alone_and_loads_no_heavy_library(tmp_path):
    script = """
import sys
def state(): return list(sys.path), list(sys.meta_path), list(sys.path_hooks)
before = state()
import closepairs
print(state() == before, *{"numpy", "pandas", "numba", "dask", "panel"} & set(sys.modules))
"""
    assert python("-c", script, folder=tmp_path).stdout == "True\n"


def test_the_command_works_from_such_a_folder(tmp_path):
    for name in NAMES:
        write_own(tmp_path, name, "file", NEVER_RUN)
    module, _, function = PROJECT["scripts"]["closepairs"].partition(":")
    (tmp_path / "command.py").write_text(f"from {module} import {function}\n{function}()")
    for start in (["-m", "closepairs"], ["command.py"]):
        assert python(*start, "--help", folder=tmp_path).stdout.startswith("usage: closepairs")
