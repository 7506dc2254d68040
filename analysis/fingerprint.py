"""A digest of all the source that goes into one compiled function.

Numba builds the functions, intrinsics and constants that a kernel uses into the kernel's machine code, but
watches only the kernel's own file. So the names that a kernel mentions are followed here, from definition to
definition and through imports. The source is read and not run, since a kernel may use names that are defined
below it. Other people's libraries are not followed.
"""

import ast
import hashlib
import sys
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from importlib.util import resolve_name
from pathlib import Path
from typing import Any, NamedTuple

EVERYTHING = "*"
"""In place of a name, where a module is used as a whole."""

DEFINITIONS = (ast.FunctionDef, ast.AsyncFunctionDef, ast.ClassDef)


class Reference(NamedTuple):
    """A name at the top level of a module."""

    module: str
    name: str


@dataclass(frozen=True)
class Source:
    """One module's file, as it was when the module was imported."""

    spec: object
    """Python's record of that import. A reload makes a new one."""
    digest: bytes
    needs: dict[str, set[Reference]]


_SOURCES: dict[str, Source] = {}


def fingerprint(function: Callable[..., Any]) -> str:
    """Changes with the function's module and with each module that it reaches. OSError if it has no source."""
    digests = (source.digest for _, source in sorted(sources_reached(function).items()))
    return hashlib.sha256(b"".join(digests)).hexdigest()[:16]


def sources_reached(function: Callable[..., Any]) -> dict[str, Source]:
    """The modules, of this package or the function's own, that hold something which the function may use."""
    home = function.__module__
    packages = {_top(home), _top(__name__)}
    reached = {home: _read(home, Path(function.__code__.co_filename))}
    outermost_name = function.__qualname__.partition(".")[0]
    waiting = {Reference(home, outermost_name)}
    seen = set()
    while waiting:
        reference = waiting.pop()
        seen.add(reference)
        if reference.module not in reached:
            path = _file_of(reference.module) if _top(reference.module) in packages else None
            if path is None:
                continue
            reached[reference.module] = _read(reference.module, path)
        waiting |= reached[reference.module].needs.get(reference.name, set()) - seen
    return reached


def _index(module: str, package: str, text: bytes) -> dict[str, set[Reference]]:
    """For each name in a module, what the statements that give it its value refer to."""
    needs: dict[str, set[Reference]] = defaultdict(set)
    for statement in ast.parse(text).body:
        used = {Reference(module, name) for name in _names(statement)}
        for name, origin in _imports(statement, package):
            if isinstance(statement, DEFINITIONS):
                used.add(origin)
            else:
                needs[name].add(origin)
        for name in _affected_names(statement):
            needs[name] |= used
    needs[EVERYTHING] = set().union(*needs.values())
    return dict(needs)


def _affected_names(statement: ast.stmt) -> set[str]:
    """The names that a statement may bind or alter."""
    if isinstance(statement, DEFINITIONS):
        # `@overload(name)` supplies the compiled form of `name`.
        calls = [decorator for decorator in statement.decorator_list if isinstance(decorator, ast.Call)]
        return {statement.name}.union(*(_names(argument) for call in calls for argument in call.args))
    if isinstance(statement, ast.Assign):
        return {name for target in statement.targets for name in _names(target)}
    if isinstance(statement, ast.AnnAssign):
        return _names(statement.target)
    return _names(statement) | {node.name for node in ast.walk(statement) if isinstance(node, DEFINITIONS)}


def _names(tree: ast.AST) -> set[str]:
    return {node.id for node in ast.walk(tree) if isinstance(node, ast.Name)}


def _imports(statement: ast.stmt, package: str) -> Iterator[tuple[str, Reference]]:
    """Each name that an import within the statement binds, and where it comes from."""
    for node in ast.walk(statement):
        if isinstance(node, ast.Import):
            for alias in node.names:
                yield alias.asname or _top(alias.name), Reference(alias.name, EVERYTHING)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            for alias in node.names:
                # `from a import b` takes either a's name b, or the module a.b.
                yield alias.asname or alias.name, Reference(module, alias.name)
                yield alias.asname or alias.name, Reference(f"{module}.{alias.name}", EVERYTHING)


def _top(module: str) -> str:
    return module.partition(".")[0]


def _file_of(module: str) -> Path | None:
    top, *inner = module.split(".")
    for folder in getattr(sys.modules.get(top), "__path__", ()):
        path = Path(folder, *inner)
        for candidate in (path / "__init__.py", path.with_suffix(".py")):
            if candidate.is_file():
                return candidate
    return None


def _read(module: str, path: Path) -> Source:
    """Read once per import, so that a later edit does not lend its digest to the code that is in memory."""
    spec = getattr(sys.modules.get(module), "__spec__", None)
    known = _SOURCES.get(module)
    if known is None or spec is None or known.spec is not spec:
        text = path.read_bytes()
        package = module if path.stem == "__init__" else module.rpartition(".")[0]
        _SOURCES[module] = Source(spec, hashlib.sha256(text).digest(), _index(module, package, text))
    return _SOURCES[module]
