"""The Data tab's words and tables."""

import re
from functools import cache
from importlib import resources

import numpy as np
import pandas as pd
import pyproj

from analysis.errors import ClosePairsError, FileError, Notice
from analysis.formats.numbers import to_numbers
from analysis.formats.table import Table
from analysis.privacy import offered_subgroups
from analysis.study.study import Study
from analysis.wording import count, listing, shorten, show_number
from dashboard.text.remedies import for_page

_REMEDIES = {
    "drop_outside": "Check the coordinates and dates, or leave those events out.",
    "drop_missing": "Complete them, or leave them out.",
    "date_order": "Choose the order. It holds for the whole column.",
}


def explain(error: ClosePairsError, *, discreet: bool) -> str:
    if not isinstance(error, FileError):
        return for_page(error.notice)
    example = f", such as {error.example}" if error.example and not discreet else ""
    remedy = _REMEDIES.get(error.option) if error.choices or error.option.startswith("drop") else None
    return for_page(Notice(error.cause, example, ". ", remedy or error.remedy))


def period_line(study: Study) -> str:
    if study.start is None:
        return f"The period is {show_number(study.duration)} days long."
    last = study.start + np.timedelta64(round(study.duration * 86_400_000) - 1, "ms")
    return f"The period runs from {study.start.day} {study.start:%B %Y} to {last.day} {last:%B %Y}."


def whereabouts(study: Study) -> str:
    """Where the events landed, in words that need no background map."""
    width, height = (show_number(float(f"{side:.2g}")) for side in np.ptp(study.xy, axis=0))
    spread = f"They span {width} × {height} km"
    if study.crs is None:
        return f"{spread}, in a plane with no place on Earth."
    to_degrees = pyproj.Transformer.from_crs(study.crs, "EPSG:4326", always_xy=True)
    lon, lat = to_degrees.transform(*study.xy.mean(axis=0) * 1000)
    names, lons, lats = _cities()
    km = np.array(pyproj.Geod(ellps="WGS84").inv([lon] * len(lons), [lat] * len(lats), lons, lats)[2]) / 1000
    near = f"{km.min():,.0f} km from" if km.min() >= 15 else "near"
    place = f"{abs(lat):.1f}° {'NS'[lat < 0]}, {abs(lon):.1f}° {'EW'[lon < 0]}"
    return f"{spread} around {place}, {near} {names[km.argmin()]}."


@cache
def _cities() -> tuple[list[str], list[float], list[float]]:
    """The cities that time zones are named after: a small gazetteer that needs no network."""
    text = resources.files("tzdata").joinpath("zoneinfo/zone.tab").read_text("utf-8")
    rows = re.findall(r"^(\w\w)\t([-+]\d\d)(\d\d)\d*([-+]\d{3})(\d\d)\d*\t\S*/(\S+)", text, re.MULTILINE)

    def angle(degrees: str, minutes: str) -> float:
        return float(degrees) + float(degrees[0] + minutes) / 60

    names = [f"{row[5].replace('_', ' ')} ({row[0]})" for row in rows]
    return names, [angle(*row[3:5]) for row in rows], [angle(*row[1:3]) for row in rows]


def preview(table: Table) -> pd.DataFrame:
    head = table.frame.iloc[:5, :40].fillna("").map(shorten)
    head.insert(0, "Row", head.index, allow_duplicates=True)
    return head


def flow(study: Study) -> pd.DataFrame:
    left = study.rows_read
    rows = [("Rows read", "", f"{left:,}")]
    for step in study.exclusions:
        left -= len(step.rows)
        rows.append((step.reason, f"{len(step.rows):,}", f"{left:,}"))
    return pd.DataFrame(
        [*rows, ("Events analysed", "", f"{study.n:,}")], columns=["Step", "Left out", "Remaining"]
    )


def excluded_rows(study: Study) -> pd.DataFrame:
    rows = pd.concat([step.rows for step in study.exclusions])
    rows.insert(0, "row in file", rows.index, allow_duplicates=True)
    reasons = np.repeat(
        [step.reason for step in study.exclusions], [len(step.rows) for step in study.exclusions]
    )
    rows.insert(0, "left out because", reasons, allow_duplicates=True)
    return rows


def covariate_summary(study: Study) -> pd.DataFrame:
    """One row for each covariate and mark. In aggregate-only mode a mark shows only its subgroups on offer."""
    groups = {
        "regions": study.regions.covariates,
        "calendar": study.calendar.covariates,
        "regions and calendar": {name: pd.Series(v.ravel()) for name, v in study.calendar.by_region.items()},
        "events": {} if study.aggregate_only else study.marks.iloc[:, :60],
    }
    rows = [(name, of, *_describe(values)) for of, group in groups.items() for name, values in group.items()]
    for name, counts in offered_subgroups(study).items() if study.aggregate_only else ():
        rows.append((name, "events", "–", listing((f"{value} ({n:,})" for value, n in counts.items()), 5)))
    return pd.DataFrame(rows, columns=["Name", "Of the", "Missing", "Summary of its values"])


def _describe(column: pd.Series) -> tuple[str, str]:
    known = column.dropna()
    missing = f"{len(column) - len(known):,}"
    if known.empty:
        return missing, "no values"
    if known.dtype.kind != "f":
        numeric = not np.isnan(to_numbers(known[:200])).any() and not known[:200].str.match("0[0-9]").any()
        if not numeric or np.isnan(values := to_numbers(known)).any():
            counts = known.value_counts()
            if len(counts) > 20:
                return missing, count(len(counts), "different value")
            return missing, listing((f"{shorten(value)} ({n:,})" for value, n in counts.items()), 5)
        known = pd.Series(values)
    low, middle, high, mean, sd = (
        show_number(round(value, 9))
        for value in (known.min(), known.median(), known.max(), known.mean(), known.std())
    )
    return missing, f"{low} to {high}, median {middle}, mean {mean}, standard deviation {sd}"
