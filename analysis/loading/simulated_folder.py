"""A simulated study as a folder of files, which opens like any other study."""

import json
import math
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely

from analysis.errors import ClosePairsError
from analysis.study.study import Study
from analysis.units import spell_distance, spell_duration


def require_vacant(folder: Path) -> None:
    """Refuse to write over anything: the folder could hold the real study."""
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise ClosePairsError(f"'{folder}' exists and is not an empty folder. Choose a new one.")


def write_simulation(study: Study, folder: Path) -> Path:
    """Write the events with the window, regions and calendar of their model. Returns its study.toml."""
    require_vacant(folder)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        keys = _write_files(study, folder)
        (folder / "study.toml").write_text(_toml(keys), encoding="utf-8")
    except OSError as error:
        raise ClosePairsError(
            f"Cannot write to '{folder}': {error.strerror}. Choose another folder."
        ) from None
    return folder / "study.toml"


def _write_files(study: Study, folder: Path) -> dict[str, Any]:
    """Write the data files, and return the keys of their study.toml. One that is None is left out."""
    regions = study.regions
    calendar = study.calendar
    taken = {*study.marks, *regions.covariates}

    def unused(name: str) -> str:
        """A name that none of the user's columns has."""
        return unused(f"{name}_") if name in taken else name

    x, y, time, region = map(unused, ("x", "y", "day", "region"))
    events = pd.DataFrame({x: study.xy[:, 0] * 1000, y: study.xy[:, 1] * 1000, time: study.t})
    events[region] = np.array(regions.ids, object)[study.region]
    events.join(study.marks).to_csv(folder / "events.csv", index=False)
    _write_shapes(folder / "window.geojson", [study.window], pd.DataFrame(index=[0]))

    described = {
        "id": regions.ids,
        "name": regions.names,
        "area": regions.area_km2,
        "density": regions.density,
    }
    described |= {} if regions.population is None else {"population": regions.population}
    table = pd.DataFrame({unused(f"region_{key}"): values for key, values in described.items()})
    _write_shapes(
        folder / "regions.geojson", regions.shapes, table.join(regions.covariates.reset_index(drop=True))
    )

    spans = pd.DataFrame({"start": calendar.edges[:-1], "stop": calendar.edges[1:]})
    spans.join(calendar.covariates.reset_index(drop=True)).to_csv(folder / "calendar.csv", index=False)
    if calendar.by_region:
        _by_region(study, unused("region_id")).to_csv(folder / "by_region.csv", index=False)

    placed = {"crs": study.crs}
    credit = f"The events are simulated. For the map and covariates: {study.credit}" if study.credit else None
    origin = None if study.start is None else study.start.isoformat().removesuffix("T00:00:00")
    ranges = (("delta", study.delta_km, spell_distance), ("tau", study.tau_days, spell_duration))
    return {
        "format": 1,
        "title": study.title,
        "description": study.description,
        "credit": credit,
        "simulated": True,
        "events": {"file": "events.csv", "x": x, "y": y, "time": time, "region": region, "origin": origin}
        | (placed if study.crs else {"unit": "m"}),
        "period": {"start": 0, "end": study.duration},
        "window": {"file": "window.geojson"} | placed,
        "regions": {"file": "regions.geojson"} | placed | {key: unused(f"region_{key}") for key in described},
        "calendar": {"file": "calendar.csv", "by_region": "by_region.csv" if calendar.by_region else None},
        "model": {"endemic": study.endemic},
        "defaults": {name: spell(value) for name, value, spell in ranges if math.isfinite(value)},
    }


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


def _write_shapes(path: Path, shapes: Any, table: pd.DataFrame) -> None:
    """In metres. GeoJSON cannot name every projection, so study.toml does."""
    geometries = shapely.to_geojson(shapely.transform(shapes, lambda km: km * 1000))
    rows = table.astype(object).where(table.notna(), None).to_numpy()
    features = [
        {
            "type": "Feature",
            "properties": dict(zip(table, row, strict=True)),
            "geometry": json.loads(geometry),
        }
        for row, geometry in zip(rows, geometries, strict=True)
    ]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}), encoding="utf-8")


def _toml(keys: dict[str, Any]) -> str:
    """JSON's texts, numbers and truth values are valid TOML, but for the character DEL."""
    lines = []
    for key, value in keys.items():
        if isinstance(value, dict):
            lines.append(f"\n[{key}]\n{_toml(value)}")
        elif value is not None:
            lines.append(f"{key} = {json.dumps(value, ensure_ascii=False)}\n".replace("\x7f", "\\u007f"))
    return "".join(lines)
