"""Where a study's keys and files come from: a folder, a bare event file, a saved zip or an upload."""

import os
import posixpath
import re
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path, PurePosixPath

from analysis.errors import ClosePairsError
from analysis.files.archives import (
    SHAPEFILE_PARTS,
    ZIP_CODE_PAGES,
    File,
    members,
    pack,
    read_file,
    respelled,
    unpack,
)
from analysis.files.geopackage import LOG, read_edited, with_edits
from analysis.files.limits import check_limit
from analysis.reading.bundled import BUNDLED, RESERVED, bundled_path
from analysis.reading.format_1.encodings import former_study_file
from analysis.reading.tables import satscan
from analysis.study.study_file import FORMAT, STUDY_FILE, Spec, file_keys, parse_keys
from analysis.wording import suggest


def open_source(source: str | os.PathLike[str]) -> Spec:
    """A bundled name, a study.toml or its folder, a saved zip, or a bare event file."""
    if isinstance(source, str) and source in BUNDLED and (source in RESERVED or not _is_own_study(source)):
        source = bundled_path(source)
    path = _local_path(source)
    path = path / STUDY_FILE if os.path.isdir(path) else path  # noqa: PTH112 (pathlib raises on odd names)
    if not os.path.isfile(path):  # noqa: PTH113
        hint = "Check the path."
        if not path.suffix:
            hint = f"Give a file or a bundled study. {suggest(path.name, BUNDLED)}"
        raise ClosePairsError(f"There is no study or file '{path}'. {hint}")
    file = read_edited(path)
    if file.suffix == satscan.CASES:
        coordinates = satscan.coordinates_for(path.name, sorted(os.listdir(path.parent)))  # noqa: PTH208
        return _bare(file, path.stem, read_file(path.with_name(coordinates)) if coordinates else None)
    if file.suffix != ".toml":
        return open_file(file)

    def beside(name: str, edited: bool) -> File | None:
        # A folder that has been on a Mac can have accents apart from their letters.
        spellings = (name, *(unicodedata.normalize(form, name) for form in ("NFC", "NFD")))
        found = filter(os.path.isfile, (path.parent / spelling for spelling in spellings))
        return next(map(read_edited if edited else read_file, found), None)

    return _gather(file, beside, path.resolve().parent.name if path.name == STUDY_FILE else path.stem)


def open_path(given: str | os.PathLike[str]) -> File:
    """One data file on the disk."""
    path = _local_path(given)
    if not os.path.isfile(path):  # noqa: PTH113
        raise ClosePairsError(f"There is no file '{path}'. Check the path.")
    return read_edited(path)


def _is_own_study(name: str) -> bool:
    return any(os.path.isfile(path) for path in (Path(name), Path(name) / STUDY_FILE))  # noqa: PTH113


def _local_path(given: str | os.PathLike[str]) -> Path:
    _refuse_remote(os.fspath(given), allow_share=True)
    try:
        return Path(given).expanduser()
    except (RuntimeError, ValueError):  # No user has that name, so the ~ is part of a file's.
        return Path(given)


def open_file(file: File) -> Spec:
    """A saved study or a bare event file, given as bytes. It can name nothing outside itself."""
    if file.suffix == ".toml":
        raise ClosePairsError(
            f"{file.name} only names its data files. Zip it together with them, and give the zip."
        )
    title = re.sub(r"(\.\w{2,7})?(\.gz)?$", "", file.name, count=1) or "Events"
    names = {name.replace("\\", "/"): name for name in members(file)} if file.is_zip else {}
    studies = [name for name in names if PurePosixPath(name).name == STUDY_FILE]
    cases = [name for name in names if name.lower().endswith(satscan.CASES)]
    if not studies and len(cases) == 1:
        coordinates = satscan.coordinates_for(cases[0], list(names))
        return _bare(
            unpack(file, names[cases[0]]), title, unpack(file, names[coordinates]) if coordinates else None
        )
    if not studies:
        return _bare(file, title)
    if len(studies) > 1:
        raise ClosePairsError(f"{file.name} holds {len(studies)} studies. Zip each by itself.")

    (study_file,) = studies

    return _gather(unpack(file, names[study_file]), partial(_inside, file, names[study_file]), title)


def _inside(file: File, study_file: str, name: str, edited: bool) -> File | None:
    """The member that the study file names. The zip's code page is the first in which there is one."""
    listed = members(file)
    for page in ZIP_CODE_PAGES:
        names = {respelled(member, page).replace("\\", "/"): member for member in listed}
        folder = posixpath.dirname(respelled(study_file, page).replace("\\", "/"))
        path = posixpath.normpath(posixpath.join(folder, unicodedata.normalize("NFC", name)))
        if path.startswith(("/", "../")) or re.match("[A-Za-z]:|~", name):
            raise ClosePairsError(
                f"The study names '{name}', which lies outside its zip. Put that file in the zip."
            )
        if path not in names:
            continue
        if edited and (log := names.get(path + LOG)):
            return with_edits(
                replace(unpack(file, names[path]), name=posixpath.basename(path)), unpack(file, log).data
            )
        stem, ending = posixpath.splitext(path)
        is_shapefile = ending.lower() == ".shp"
        parts = [
            replace(unpack(file, member), name=posixpath.basename(its))
            for its, member in names.items()
            if its == path
            or (is_shapefile and its.startswith(stem) and its[len(stem) :].lower() in SHAPEFILE_PARTS)
        ]
        return bundle(parts) if is_shapefile else parts[0]
    return None


def _bare(file: File, title: str, places: File | None = None) -> Spec:
    spec = Spec({"format": FORMAT, "title": title, "events": {"file": file.name}}, {file.name: file})
    if file.suffix == satscan.CASES:
        spec = spec.change("events", count=satscan.COUNT)
    return spec.with_file("events", "places", places) if places else spec


def bundle(files: Sequence[File]) -> File:
    """Files that belong together, such as the parts of a shapefile, as one zip."""
    contents = {file.name: file.data for file in files}
    return File(f"{PurePosixPath(files[0].name).stem}.zip", pack(contents, compress=False))


def _gather(study_file: File, fetch: Callable[[str, bool], File | None], title: str) -> Spec:
    """The keys, with each file that they name. `fetch` gives None for one that does not exist."""
    keys = parse_keys(former_study_file(study_file))
    edited = keys["format"] == FORMAT  # A study in format 1 never held the edits in a GeoPackage's log.
    files: dict[str, File] = {}
    for name in dict.fromkeys(table[key] for table, key in file_keys(keys)):
        _refuse_remote(name, allow_share=False)
        if (file := fetch(name.replace("\\", "/"), edited)) is None:
            raise ClosePairsError(
                f"The study names '{name}', and there is no such file. Put it beside {STUDY_FILE}."
            )
        files[name] = file
        check_limit("The study", sum(len(f.data) for f in files.values()), "bytes when unpacked")
    return Spec({"title": title} | keys, files)


def _refuse_remote(name: str, *, allow_share: bool) -> None:
    """Windows logs in to any network share that is named. So the user may name one, and a study file may not."""
    is_share = re.match(r"[\\/]{2}|[\\/]\?\?[\\/]", name)
    if re.match(r"[A-Za-z][\w+.-]+://|/vsi", name) or (is_share and not allow_share):
        raise ClosePairsError(
            f"'{name}' is not a local file, and Close Pairs fetches nothing. Give a copy of it."
        )
