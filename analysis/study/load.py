"""From a name or a path to a checked study."""

import hashlib
from pathlib import Path

import geopandas as gpd
import holidays
import numpy as np
import pandas as pd
import shapely

from analysis.errors import ClosePairsError
from analysis.study.bundled import BUNDLED, bundled_path
from analysis.study.spec import read_spec
from analysis.study.study import Calendar, Regions, Study
from analysis.units import KM_PER, parse_distance, parse_duration

DAY = pd.Timedelta(days=1)


def load_study(source: str | Path, **options: str | None) -> Study:
    """Read a bundled study or a study.toml with clean files in one projected system."""
    path = bundled_path(source) if isinstance(source, str) and source in BUNDLED else Path(source)
    if not path.is_file():
        raise ClosePairsError(f"There is no study '{source}'. Give a file, or one of {', '.join(BUNDLED)}.")
    spec = read_spec(path)
    events = spec["events"] | {key: value for key, value in options.items() if value is not None}
    table = pd.read_csv(spec.path(events["file"]), dtype="str")
    scale = KM_PER[events.get("unit", "m")]
    xy = table[[events["x"], events["y"]]].astype(float).to_numpy() * scale
    period, text = spec["period"], table[events["time"]]
    if text.str.match(r"\d{4}-").all():
        dates = pd.to_datetime(text)
        start, step = pd.Timestamp(period.get("start", dates.min())), 1.0
        t = ((dates - start) / DAY + 1).to_numpy()
        duration = (pd.Timestamp(period.get("end", dates.max())) - start) / DAY + 1
    else:
        days = text.astype(float).to_numpy()
        step = float((days % 1 == 0).all())
        first = period.get("start", days.min() - step)
        t, duration = days - first, float(period.get("end", days.max()) - first)
        start = pd.Timestamp(events["origin"]) + first * DAY if "origin" in events else None

    def layer(name: str) -> tuple[pd.DataFrame, np.ndarray]:
        frame = gpd.read_file(spec.path(spec[name]["file"]))
        shapes = shapely.make_valid(shapely.transform(frame.geometry.to_numpy(), lambda c: c * scale))
        return pd.DataFrame(frame.drop(columns="geometry")), shapes

    if spec["window"]:
        window = shapely.union_all(layer("window")[1])
    elif spec["population"]:
        x, y, _ = pd.read_csv(spec.path(spec["population"]["file"])).to_numpy().T
        cells = shapely.union_all(shapely.box(x, y, x + 100, y + 100)).simplify(0)
        window = shapely.transform(cells, lambda c: c * scale)
    else:
        hull = shapely.multipoints(xy).convex_hull
        window = hull.buffer(0.01 * hull.length / 4, join_style="mitre")
    if keys := spec["regions"]:
        frame, shapes = layer("regions")
        ids = tuple(frame[keys["id"]])
        covariates = frame.drop(columns=[keys["id"], "name"])
        covariates = covariates.astype(dict.fromkeys(covariates.select_dtypes("number"), float))
        whole, shapes = shapes, shapely.intersection(shapes, window)
        people = frame[keys["population"]].to_numpy(float)
        area = frame[keys["area"]].to_numpy(float) if "area" in keys else shapely.area(shapes)
        density = frame[keys["density"]].to_numpy(float) if "density" in keys else people / area
        regions = Regions(ids, tuple(frame["name"]), shapes, area, density, people, covariates)
        if "region" in events:
            region = pd.Index(ids).get_indexer(table[events["region"]])
        else:
            region = np.argmax([shapely.intersects_xy(shape, *xy.T) for shape in whole], axis=0)
    else:
        one = pd.DataFrame(index=range(1))
        regions = Regions(
            ("all",), ("all",), np.array([window]), np.array([window.area]), np.ones(1), None, one
        )
        region = np.zeros(len(t), int)

    edges = np.append(np.arange(0, duration), duration)
    calendar = pd.DataFrame({"trend": edges[:-1] / 365.25})
    if start is not None:
        day = start + pd.to_timedelta(edges[:-1], unit="D")
        angle = 2 * np.pi * (day.dayofyear - 1) / 365.25
        country, _, part = spec["calendar"].get("holidays", "").partition("-")
        free = holidays.country_holidays(country, subdiv=part or None) if country else {}
        calendar = calendar.assign(sin1=np.sin(angle), cos1=np.cos(angle), weekend=1.0 * (day.dayofweek >= 5))
        calendar["holiday"] = [float(d in free) for d in day]
        calendar["day_off"] = np.maximum(calendar.weekend, calendar.holiday)
    if "file" in spec["calendar"]:
        own = pd.read_csv(spec.path(spec["calendar"]["file"]), dtype=float)
        at = np.searchsorted(own["stop"], edges[1:])
        for name in own.columns.drop(["start", "stop"]):
            calendar[name] = own[name].to_numpy()[at]

    order = np.lexsort((xy[:, 1], xy[:, 0], t))
    subject = pd.factorize(table[events["subject"]], sort=True)[0][order] if "subject" in events else None
    used = [events[key] for key in ("x", "y", "time", "subject", "region") if key in events]
    return Study(
        title=spec.keys.get("title", path.parent.name),
        xy=xy[order],
        t=t[order],
        marks=table.drop(columns=used).iloc[order].reset_index(drop=True),
        region=region[order],
        subject=subject,
        row=order,
        window=window,
        duration=duration,
        regions=regions,
        calendar=Calendar(edges, calendar),
        delta_km=parse_distance(spec["defaults"]["delta"]),
        tau_days=parse_duration(spec["defaults"]["tau"]),
        endemic=spec["model"].get("endemic", "1"),
        start=start,
        time_step=step,
        crs=events.get("crs"),
        description=spec.keys.get("description", ""),
        credit=spec.keys.get("credit", ""),
        simulated=spec.keys.get("simulated", False),
        rows_read=len(table),
        checksum=hashlib.sha256(
            b"".join(spec.path(t[k]).read_bytes() for t, k in spec.file_keys())
        ).hexdigest(),
        **spec["privacy"],
    )
