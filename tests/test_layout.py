"""The order of imports, as docs/architecture.md draws it. Imports inside functions and for types count too."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
ORDER = {
    "analysis": """errors fingerprint arrays units wording arguments sheets summary results files study privacy
        requirements compute findings geometry nulls describe model methods verdict ranges chains groups power
        reading computing api __init__""",
    "dashboard": "__init__ assets options charts text server page features export layout warm cli app",
}
ROOMS = [f"{package}.{room}" for package, rooms in ORDER.items() for room in rooms.split()]
UPWARDS = {("analysis.results", "dashboard.features.entries")}
"""`plot()` draws."""
ONLY_IN = {
    "dask distributed": "analysis.compute",
    "bs4 bs4 charset_normalizer openpyxl pyarrow pyogrio python_calamine": (
        "analysis.files",
        "analysis.reading",
    ),
    "bokeh holoviews panel param": "dashboard",
    "cartopy geoviews": "dashboard.charts.earth",
    "matplotlib": ("dashboard.charts.journal", "dashboard.features"),
}


def module_name(path):
    return ".".join(path.relative_to(ROOT).with_suffix("").parts)


def imports_of(source):
    """Every module that the source names in an import, or as the constant argument of `import_module`."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, "imports are absolute"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Call) and ast.unparse(node.func).endswith("import_module"):
            yield from (one.value for one in node.args if isinstance(one, ast.Constant))


def room_of(name):
    room = ".".join(name.split(".")[:2])
    return room if room in ROOMS else f"{name.partition('.')[0]}.__init__"


IMPORTS = [
    (module_name(path), imported)
    for package in ("analysis", "dashboard")
    for path in sorted((ROOT / package).rglob("*.py"))
    for imported in imports_of(path.read_text(encoding="utf-8"))
]
OWN = [pair for pair in IMPORTS if pair[1].partition(".")[0] in ("analysis", "dashboard")]


def test_every_way_to_import_is_seen():
    source = "import a.b\ndef f():\n    from c import d\n    importlib.import_module('e.f')"
    assert set(imports_of(source)) == {"a.b", "c.d", "e.f"}


def test_the_list_has_every_room():
    found = {
        ".".join(module_name(path).split(".")[:2])
        for package in ("analysis", "dashboard")
        for path in (ROOT / package).rglob("*.py")
    }
    assert found == set(ROOMS)


def test_a_room_imports_only_those_above_it():
    upwards = [
        (module, imported)
        for module, imported in OWN
        if ROOMS.index(room_of(imported)) > ROOMS.index(room_of(module))
    ]
    assert set(upwards) == UPWARDS


def test_no_tab_imports_another():
    assert [pair for pair in OWN if "tab" in pair[1].split(".")] == []


@pytest.mark.parametrize(("libraries", "homes"), ONLY_IN.items())
def test_a_library_stays_in_its_room(libraries, homes):
    users = {module for module, imported in IMPORTS if imported.partition(".")[0] in libraries.split()}
    assert users and {module for module in users if not module.startswith(homes)} == set()


def test_help_waits_for_no_heavy_library():
    script = (
        "import sys; from dashboard.cli.commands import build_parser; build_parser(); "
        "print(*{'numpy', 'pandas', 'numba', 'dask', 'panel'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], cwd=ROOT, text=True).strip() == ""
