"""A study as files that open like any other: a zip of those that it was read from, or a folder if it is simulated."""

import copy
import math
import re
from collections.abc import Collection, Mapping
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import shapely

from analysis.files.archives import File, pack
from analysis.files.cells import typed_frame
from analysis.files.writing import write_folder
from analysis.geometry.projection import parse_crs
from analysis.methods.mantel.own_distances import matrix_file
from analysis.privacy.gate import Export
from analysis.reading.tables.escapes import escaped
from analysis.reading.tables.parquet import write_geoparquet
from analysis.study.settings import Settings
from analysis.study.study import Study
from analysis.study.study_file import FORMAT, STUDY_FILE, Spec, file_keys, spell_keys
from analysis.units import is_a_month, is_months_or_years, spell_distance, spell_duration

WHOLE_STUDY = Export("study")
"""Its rows and its study file, as a zip or on the page."""
_LONGEST_EDGE_KM = 10


class _Timing(NamedTuple):
    values: Any
    origin: str | None
    period: dict[str, Any]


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
    contents[STUDY_FILE] = spell_keys(keys)
    return pack(contents)


def _free_name(wanted: str, taken: Collection[str]) -> str:
    """A name that is safe to unpack on any system, even one that ignores letter case."""
    name = re.sub(r"[^\w.()-]+", "_", wanted).lstrip("._")[-100:] or "data"
    while name.casefold() in map(str.casefold, taken):
        name = f"more_{name}"
    return name


def write_simulation(study: Study, folder: Path) -> Path:
    """Write the events with the window, regions and calendar of their model. Returns its study.toml."""
    files: dict[str, bytes] = {}
    keys = _add_files(study, files)
    write_folder(folder, files | {STUDY_FILE: spell_keys(keys)})
    return folder / STUDY_FILE


def _add_files(study: Study, files: dict[str, bytes]) -> dict[str, Any]:
    """Add the data files of a simulated study, and return the keys of their study.toml."""
    regions = study.regions
    calendar = study.calendar
    taken = {*study.marks, *regions.covariates}

    def unused(name: str) -> str:
        """A name that none of the user's columns has."""
        return unused(f"{name}_") if name in taken else name

    x, y, time, region = map(unused, ("x", "y", "day", "region"))
    timing = _timing(study)
    events = pd.DataFrame({x: study.xy[:, 0] * 1000, y: study.xy[:, 1] * 1000, time: timing.values})
    events[region] = np.array(regions.ids, object)[study.region]
    files["events.csv"] = _csv(events.join(study.marks))
    files["window.parquet"] = _layer(study, [study.window], pd.DataFrame({"name": ["window"]}))

    described = {
        "id": regions.ids,
        "name": regions.names,
        "area": regions.area_km2,
        "density": regions.density,
    }
    described |= {} if regions.population is None else {"population": regions.population}
    table = pd.DataFrame({unused(f"region_{key}"): values for key, values in described.items()})
    files["regions.parquet"] = _layer(
        study, regions.shapes, table.join(regions.covariates.reset_index(drop=True))
    )

    spans = pd.DataFrame({"start": calendar.edges[:-1], "stop": calendar.edges[1:]})
    files["calendar.csv"] = _csv(spans.join(calendar.covariates.reset_index(drop=True)))
    if calendar.by_region:
        files["by_region.csv"] = _csv(_by_region(study, unused("region_id")))

    placed = {"crs": study.crs}
    credit = f"The events are simulated. For the map and covariates: {study.credit}" if study.credit else None
    ranges = (("delta", study.delta_km, spell_distance), ("tau", study.tau_days, spell_duration))
    return {
        "format": FORMAT,
        "title": study.title,
        "description": study.description,
        "credit": credit,
        "simulated": True,
        "escaped": any(b"'" in data for name, data in files.items() if name.endswith(".csv")) or None,
        "events": {
            "file": "events.csv",
            "x": x,
            "y": y,
            "time": time,
            "region": region,
            "origin": timing.origin,
        }
        | (placed if study.crs else {"unit": "m"}),
        "prepare": {"as_is": True},
        "period": timing.period,
        "window": {"file": "window.parquet"} | placed,
        "regions": {"file": "regions.parquet"} | placed | {key: unused(f"region_{key}") for key in described},
        "calendar": {"file": "calendar.csv", "by_region": "by_region.csv" if calendar.by_region else None},
        "model": {"endemic": study.endemic},
        "defaults": {name: spell(value) for name, value, spell in ranges if math.isfinite(value)},
    }


def _timing(study: Study) -> _Timing:
    """Numbers of days. But only dates can say that times are known to the month or the year."""
    start = study.start
    if start is None:
        return _Timing(study.t, None, {"start": 0, "end": study.duration})
    if is_months_or_years(study.time_step):
        moments = start + pd.to_timedelta(study.t, unit="D")
        first_days = moments.to_period("M" if is_a_month(study.time_step) else "Y").to_timestamp()
        if first_days.min() >= start:
            last_day = start + pd.Timedelta(days=study.duration - 1)
            period = {"start": f"{start:%Y-%m-%d}", "end": f"{last_day:%Y-%m-%d}"}
            return _Timing(first_days.strftime("%Y-%m-%d"), None, period)
    return _Timing(study.t, start.isoformat().removesuffix("T00:00:00"), {"start": 0, "end": study.duration})


def _by_region(study: Study, id_column: str) -> pd.DataFrame:
    """One row for each region and run of intervals in which no covariate changes."""
    calendar = study.calendar
    ids = study.regions.ids
    # NaN never equals itself, and would start a new run in every interval.
    values = np.nan_to_num(np.vstack(list(calendar.by_region.values())), nan=np.inf)
    changes = (values[:, 1:] != values[:, :-1]).any(axis=0)
    first = np.flatnonzero(np.append(True, changes))
    edges = np.append(calendar.edges[first], calendar.edges[-1])
    cells = {
        id_column: np.repeat(ids, len(first)),
        "start": np.tile(edges[:-1], len(ids)),
        "stop": np.tile(edges[1:], len(ids)),
    }
    return pd.DataFrame(cells | {name: table[:, first].ravel() for name, table in calendar.by_region.items()})


def _csv(table: pd.DataFrame) -> bytes:
    safe = table.apply(
        lambda column: column if column.dtype.kind == "f" else column.astype(object).map(escaped)
    )
    return str(safe.rename(columns=escaped).to_csv(index=False)).encode()


def _layer(study: Study, shapes: Any, table: pd.DataFrame) -> bytes:
    """In metres, which other programs would take for degrees in GeoJSON."""
    if study.on_globe:  # It is read back into another plane, where a long straight edge would be a curve.
        shapes = shapely.segmentize(shapes, _LONGEST_EDGE_KM)
    in_metres = shapely.transform(shapes, lambda km: km * 1000)
    return write_geoparquet(
        typed_frame(table, "layer"), in_metres, parse_crs(study.crs) if study.crs else None
    )
