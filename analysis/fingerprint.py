"""One hash of a kernel's file, and of every file of its package that this imports, however indirectly.

Numba builds the functions and constants that a kernel uses into its machine code, but watches only its own file.
"""

import hashlib
import re
import sys
from functools import cache
from pathlib import Path

_IMPORT = re.compile(r"^ *(?:from|import) ([\w.]+)", re.MULTILINE)


def fingerprint(module: str) -> str:
    """OSError if the source is missing, or has changed since it was first read."""
    package = module.partition(".")[0]
    folders = getattr(sys.modules.get(package), "__path__", None)
    if not folders:
        raise FileNotFoundError(f"{module} is in no package")
    root = Path(next(iter(folders))).parent
    digests: dict[Path, bytes] = {}
    waiting = list(_files_of(root, module))
    while waiting:
        if (file := waiting.pop()) not in digests:
            modified, digests[file], imported = _read(file, root, package)
            if file.stat().st_mtime_ns != modified:
                raise OSError(f"{file} was edited, so the code in memory may be of either version")
            waiting += imported
    return hashlib.sha256(b"".join(digests[file] for file in sorted(digests))).hexdigest()[:16]


@cache
def _read(file: Path, root: Path, package: str) -> tuple[int, bytes, list[Path]]:
    """When the file was last changed, its digest, and the files that it imports. Our imports are all absolute."""
    modified = file.stat().st_mtime_ns
    text = file.read_text(encoding="utf-8")
    modules = [name for name in _IMPORT.findall(text) if name.partition(".")[0] == package]
    imported = [one for name in modules for one in _files_of(root, name)]
    return modified, hashlib.sha256(text.encode()).digest(), imported


def _files_of(root: Path, module: str) -> list[Path]:
    """`from a_package import …` may take any of its modules."""
    path = root.joinpath(*module.split("."))
    return list(path.rglob("*.py")) if path.is_dir() else [path.with_suffix(".py")]
