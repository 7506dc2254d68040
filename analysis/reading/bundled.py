"""Where studies are found: those that come with the program, and those that a user offers."""

import posixpath
import re
import unicodedata
import zipfile
from collections.abc import Sequence
from pathlib import Path

from analysis.errors import ClosePairsError

BUNDLED: tuple[str, ...] = ("imd", "cumbria", "hagelloch", "burkitt", "city")
RESERVED = ("imd", "hagelloch", "burkitt", "city")
"""Any other bundled name yields to a user's own study, which older scripts and links may call by it."""


def bundled_path(name: str) -> Path:
    """The study.toml of a bundled study."""
    if name not in BUNDLED:
        raise ClosePairsError(f"No bundled study is called '{name}'. Choose from {', '.join(BUNDLED)}.")
    package = Path(__file__).resolve().parents[1]
    in_wheel = package / "bundled"
    return (in_wheel if in_wheel.is_dir() else package.parent / "data") / name / "study.toml"


def find_studies(paths: Sequence[Path]) -> dict[str, Path]:
    """The studies in these files and folders, under URL-safe names, none of which is reserved."""
    found: dict[str, Path] = {}
    for path in dict.fromkeys(study for given in paths for study in _studies_at(Path(given).expanduser())):
        label = path.parent.name if path.name == "study.toml" else path.stem
        plain = unicodedata.normalize("NFKD", label).encode("ascii", "ignore").decode()
        stem = re.sub(r"[^a-z0-9]+", "-", plain.lower()).strip("-") or "study"
        name = stem
        number = 1
        while name in found or name in RESERVED:
            number += 1
            name = f"{stem}-{number}"
        found[name] = path
    return found


def _studies_at(path: Path) -> list[Path]:
    """The file itself, a folder's own study, or else the studies one level down."""
    if path.is_file():
        return [path.resolve()]
    if not path.is_dir():
        raise ClosePairsError(f"There is no file or folder '{path}'. Check the path.")
    if (path / "study.toml").is_file():
        return [(path / "study.toml").resolve()]
    studies = sorted([*path.glob("*/study.toml"), *filter(is_saved_study, path.glob("*.zip"))])
    if not studies:
        raise ClosePairsError(
            f"The folder '{path}' holds no study. Give a folder with a study.toml, "
            "or one whose subfolders or zip files each have one."
        )
    return [study.resolve() for study in studies]


def is_saved_study(path: Path) -> bool:
    """Whether this is a zip with a study.toml in it, as opposed to a zipped shapefile or a workbook."""
    try:
        with zipfile.ZipFile(path) as archive:
            return any(posixpath.basename(name) == "study.toml" for name in archive.namelist())
    except (zipfile.BadZipFile, OSError, ValueError, NotImplementedError):
        return False
