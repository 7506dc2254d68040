"""The cache of compiled code, on a toy package that is edited between runs."""

import json
import os
import re
import shutil
import subprocess
import sys
from importlib import import_module
from pathlib import Path
from types import SimpleNamespace

import pytest

from analysis.arrays import compiled
from analysis.fingerprint import fingerprint

ROOT = Path(__file__).parents[2]
TOY = {
    "__init__": "",
    "kernels": """
from analysis.arrays import compiled
from toy.room import by_module
from toy.helpers import helper
from toy.intrinsics import built
from toy.derived import DERIVED as RENAMED

@compiled
def calls(): return helper()

@compiled
def calls_what_is_below(): return below()

@compiled
def below(): return RENAMED

@compiled
def uses_an_intrinsic(): return built()

@compiled
def uses_a_module(): return by_module.VALUE
""",
    "helpers": """
from analysis.arrays import compiled
from toy.deep import deep

@compiled
def helper(): return deep()
""",
    "deep": "from analysis.arrays import compiled\n@compiled\ndef deep(): return 1",
    "intrinsics": """
from numba import types
from numba.extending import intrinsic

@intrinsic
def built(_):
    return types.int64(), lambda context, *_: context.get_constant(types.int64, 1)
""",
    "derived": "from toy.constants import BASE\nDERIVED = 10 * BASE",
    "constants": "BASE = 1",
    "room/by_module": "VALUE = 1",
    "unused": "UNUSED = 1",
}
BEFORE = {
    "calls": 1,
    "calls_what_is_below": 10,
    "uses_an_intrinsic": 1,
    "uses_a_module": 1,
}
REPORT = """
import json, sys
from toy import kernels
chosen = {name: getattr(kernels, name) for name in sys.argv[1:]}
values = {name: kernel() for name, kernel in chosen.items()}
print(json.dumps([values, [name for name, kernel in chosen.items() if not kernel.stats.cache_hits]]))
"""


@pytest.fixture
def toy(tmp_path):
    (tmp_path / "toy" / "room").mkdir(parents=True)
    for name, text in TOY.items():
        (tmp_path / "toy" / f"{name}.py").write_text(text)
    return tmp_path / "toy"


def edit(toy, *modules):
    for name in modules:
        (toy / f"{name}.py").write_text(re.sub(r"\b1\b", "2", TOY[name]))


def run(toy, kernels=BEFORE, first="", **variables):
    """In a new process: the kernels' values, and the names of those that had to be compiled."""
    environment = os.environ | {"PYTHONPATH": str(ROOT), "NUMBA_CACHE_DIR": ""} | variables
    command = [sys.executable, "-B", "-c", first + REPORT, *kernels]
    values, fresh = json.loads(subprocess.check_output(command, cwd=toy.parent, env=environment))
    return values, set(fresh)


def test_an_edit_recompiles_the_kernels_that_import_it_and_no_others(toy):
    assert run(toy) == (BEFORE, set(BEFORE))
    edit(toy, "unused")
    assert run(toy) == (BEFORE, set())
    edit(toy, "deep", "constants", "intrinsics", "room/by_module")
    assert run(toy) == ({name: 2 * value for name, value in BEFORE.items()}, set(BEFORE))


@pytest.mark.parametrize("module", ["kernels", "deep", "constants", "intrinsics", "room/by_module"])
def test_each_file_that_a_kernel_reaches_is_in_its_fingerprint(toy, module, monkeypatch):
    edited = shutil.copytree(toy, toy.parent / "edited" / "toy")
    (edited / f"{module}.py").write_text(TOY[module] + "\n")
    copy = shutil.copytree(toy, toy.parent / "copy" / "toy")

    def fingerprint_in(folder):
        monkeypatch.setitem(sys.modules, "toy", SimpleNamespace(__path__=[folder]))
        return fingerprint("toy.kernels")

    assert fingerprint_in(toy) == fingerprint_in(copy) != fingerprint_in(edited)


def test_an_edit_while_a_program_runs_does_not_spoil_the_cache(toy):
    edit_after_import = """
import pathlib, toy.deep
path = pathlib.Path(toy.deep.__file__)
path.write_text(path.read_text().replace("1", "2"))
"""
    assert run(toy, ["calls"], edit_after_import) == ({"calls": 1}, {"calls"})
    assert run(toy, ["calls"]) == ({"calls": 2}, {"calls"})


@pytest.mark.skipif(sys.platform != "linux", reason="the user's cache folder is moved as Linux does it")
def test_a_read_only_install_caches_at_home_or_else_not_at_all(toy, tmp_path):
    # A file in a folder's place stops root too, which ignores permissions.
    (toy / "__pycache__").touch()
    (tmp_path / "no-home").touch()
    home = {"XDG_CACHE_HOME": str(tmp_path / "home")}
    assert run(toy, ["calls"], **home) == ({"calls": 1}, {"calls"})
    assert run(toy, ["calls"], **home) == ({"calls": 1}, set())
    assert run(toy, ["calls"], XDG_CACHE_HOME=str(tmp_path / "no-home")) == ({"calls": 1}, {"calls"})


def test_a_function_without_a_file_is_compiled_and_keeps_its_name():
    names = {"__name__": "typed_in"}
    exec("def double(x): return 2 * x", names)
    kernel = compiled(names["double"])
    assert kernel(4) == 8
    assert kernel.__qualname__ == kernel.py_func.__qualname__ == "double"


def test_every_real_kernel_is_cached():
    files = [file for file in (ROOT / "analysis").rglob("*.py") if "\n@compiled" in file.read_text("utf-8")]
    modules = [import_module(".".join(file.relative_to(ROOT).with_suffix("").parts)) for file in files]
    kernels = [value for module in modules for value in vars(module).values() if hasattr(value, "py_func")]
    assert kernels and all(kernel.stats.cache_path for kernel in kernels)


@pytest.mark.skipif(os.name != "posix", reason="a limit on the size of files stands for the full disk")
@pytest.mark.parametrize("room", [0, 2000], ids=["for nothing", "for the index alone"])
def test_a_full_disk_costs_only_the_cache(toy, room):
    fill_up = f"import resource; resource.setrlimit(resource.RLIMIT_FSIZE, ({room}, {room}))"
    assert run(toy, ["calls"], fill_up) == ({"calls": 1}, {"calls"})
    assert run(toy, ["calls"]) == ({"calls": 1}, {"calls"})
    assert run(toy, ["calls"]) == ({"calls": 1}, set())


AS_ON_WINDOWS = """
import os, sys, tempfile, types, numba, analysis.fingerprint
tries = iter(range(10_000))
def refuse_beside_the_source(path, *more):
    if "__pycache__" not in path:
        return os.open(path, *more)
    next(tries)  # in place of a hang, an error
    raise PermissionError
tempfile.TMP_MAX, tempfile._O_TMPFILE_WORKS = 2**31 - 1, False
tempfile._os = types.SimpleNamespace(**vars(os) | {"name": "nt", "open": refuse_beside_the_source})
platform, sys.platform = sys.platform, "win32"
import analysis.arrays
sys.platform = platform
"""


@pytest.mark.skipif(sys.platform != "linux", reason="the user's cache folder is moved as Linux does it")
def test_a_read_only_install_on_windows_does_not_hang(toy, tmp_path):
    home = {"XDG_CACHE_HOME": str(tmp_path / "home")}
    assert run(toy, ["calls"], AS_ON_WINDOWS, **home) == ({"calls": 1}, {"calls"})
    assert run(toy, ["calls"], AS_ON_WINDOWS, **home) == ({"calls": 1}, set())
