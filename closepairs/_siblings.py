"""Imports `analysis` and `dashboard` from beside this package, whatever comes first on `sys.path`."""

import sys
from importlib.machinery import PathFinder
from importlib.util import module_from_spec
from pathlib import Path

HOME = Path(__file__).absolute().parents[1]
SIBLINGS = ("analysis", "dashboard")


def import_siblings() -> None:
    """Their modules are found through the packages, so later imports need no help.

    `dashboard` is imported now although only plots need it. Its `__init__` holds no code.
    """
    for name in SIBLINGS:
        _refuse_a_namesake(name)
    for name in SIBLINGS:
        if name not in sys.modules:
            _import_from_home(name)


def _refuse_a_namesake(name: str) -> None:
    if name not in sys.modules:
        return
    module = sys.modules[name]
    file = getattr(module, "__file__", None)
    if file and Path(file).resolve() == (HOME / name / "__init__.py").resolve():
        return
    place = file or next(iter(getattr(module, "__path__", ())), "an unknown place")
    raise ImportError(
        f"Close Pairs needs the name '{name}' for a package of its own, but another module called '{name}' "
        f"is already imported, from {place}. Rename that file or folder, for example to 'my_{name}', "
        "and restart Python or the notebook's kernel.",
        name=name,
    )


def _import_from_home(name: str) -> None:
    spec = PathFinder.find_spec(name, [str(HOME)])
    if spec is None or spec.loader is None:
        raise ImportError(
            f"The package '{name}' is missing from {HOME}. Install Close Pairs again.", name=name
        )
    module = module_from_spec(spec)
    sys.modules[name] = module
    try:
        spec.loader.exec_module(module)
    except BaseException:
        del sys.modules[name]
        raise
