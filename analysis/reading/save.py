"""A study as one zip, which opens like any other study."""

import copy
import re
from collections.abc import Collection, Mapping
from dataclasses import asdict, replace

import tomli_w

from analysis.files.archives import File, pack
from analysis.methods.mantel.own_distances import matrix_file
from analysis.privacy.gate import Export
from analysis.study.settings import Settings
from analysis.study.study_file import FORMAT, SCHEMA, STUDY_FILE, Spec, file_keys

WHOLE_STUDY = Export("study")
"""Its rows and its study file, as a zip or on the page."""


def with_settings(spec: Spec, settings: Settings) -> Spec:
    """In place of any that it had. Defaults are written too, so that a later change of one changes no number."""
    values = {name: value for name, value in asdict(settings).items() if value not in (None, ())}
    saved = replace(spec, keys=spec.keys | {"format": FORMAT, "settings": values})
    if settings.distances is None:
        return saved
    matrix = File(*matrix_file(settings.distances, spec))
    return saved.with_file("settings", "distances", replace(matrix, saved_as=f"distances{matrix.suffix}"))


def save_study(spec: Spec, notes: Mapping[str, bytes] | None = None) -> bytes:
    """A zip of study.toml and the data files as they were given. It opens again with identical results.

    `notes` are further files for whoever unpacks it, by name.
    """
    keys = copy.deepcopy(spec.keys) | {"format": FORMAT}
    contents = {STUDY_FILE: b"", **(notes or {})}  # No data file may take these names.
    new_names: dict[str, str] = {}
    for table, key in file_keys(keys):
        old_name = table[key]
        if old_name not in new_names:
            file = spec.files[old_name]
            new_names[old_name] = _free_name(file.saved_as or file.name, contents)
            contents[new_names[old_name]] = file.data
        table[key] = new_names[old_name]
    contents[STUDY_FILE] = tomli_w.dumps({name: keys[name] for name in SCHEMA if name in keys}).encode()
    return pack(contents)


def _free_name(wanted: str, taken: Collection[str]) -> str:
    """A name that is safe to unpack on any system, even one that ignores letter case."""
    name = re.sub(r"[^\w.()-]+", "_", wanted).lstrip("._")[-100:] or "data"
    while name.casefold() in map(str.casefold, taken):
        name = f"more_{name}"
    return name
