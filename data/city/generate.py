"""Make the simulated study `city`: python data/city/generate.py [FOLDER]

It has the size and shape of the confidential data in Meyer, Warnke, Rössler and Held (2016), and nothing else
from them. Places and dates are drawn independently, so there is no space-time interaction.
"""

import json
import sys
from pathlib import Path

import holidays
import numpy as np
import pandas as pd
import shapely
from numpy.random import Generator
from numpy.typing import NDArray
from scipy import ndimage
from scipy.cluster.hierarchy import fclusterdata
from scipy.spatial.distance import cdist

SEED = 3
CELL_M = 100
COLUMNS, ROWS = 132, 120
INHABITANTS = 392_435
DISTRICTS = 12
DAY_OFF_RATIO = 0.38
LOG_RATIO_PER = {"income": -0.010, "foreigners": 0.012}
GAP_DAYS = 14
# Admissions and people, by chapter of ICD-10.
DIAGNOSES = {
    "F1": (1_530, 880),
    "F2": (1_465, 760),
    "F3": (2_180, 1_490),
    "F4": (1_020, 780),
    "other": (1_007, 588),
}
NAMES = [
    "Old Town",
    "Quayside",
    "Market",
    "Minster",
    "Station",
    "Tanneries",
    "Millrace",
    "Foundry",
    "Gasworks",
    "Ropewalk",
    "Brickfield",
    "Barracks",
    "Almshouse",
    "College",
    "Observatory",
    "Vineyard",
    "Orchard",
    "Lindens",
    "Beechwood",
    "Fernhill",
    "Larkfield",
    "Heathside",
    "Stonebridge",
    "Willows",
    "Meadowbank",
    "Rookery",
    "Highfield",
    "Springvale",
    "Oakridge",
    "Moorgate",
    "Hazelton",
    "Thornby",
    "Farend",
    "Windmill",
]

X, Y = np.meshgrid((np.arange(COLUMNS) + 0.5) / 10, (np.arange(ROWS) + 0.5) / 10)  # Cell centres, in km.
CENTRE = (6.7, 5.0)
Grid = NDArray


def noise(rng: Generator, km: float) -> Grid:
    """A smooth random field with standard deviation 1."""
    field = ndimage.gaussian_filter(rng.standard_normal(X.shape), km * 10)
    return (field - field.mean()) / field.std()


def ellipse(x: float, y: float, length: float, width: float, degrees: float) -> Grid:
    """Below 1 inside the ellipse."""
    turned = ((X - x) + 1j * (Y - y)) * np.exp(-1j * np.radians(degrees))
    return np.hypot(turned.real / length, turned.imag / width)


def landscape(rng: Generator) -> tuple[Grid, Grid, Grid]:
    """The city's land, the part that can be built on, and each cell's distance from the lake in km."""
    lake = ellipse(7.7, 1.0, 3.7, 1.05, 103) + 0.05 * noise(rng, 0.4) < 1
    course = shapely.LineString(
        [(6.9, 4.4), (6.7, 5.4), (6.1, 6.3), (5.0, 6.7), (4.1, 7.5), (2.9, 7.5), (0, 8.9)]
    )
    river = shapely.distance(shapely.points(X + 0.05 * noise(rng, 0.4), Y), course) < 0.085
    inside = ellipse(6.6, 6.1, 5.7, 5.2, 0) + 0.06 * noise(rng, 0.7) < 1
    pieces, _ = ndimage.label(inside)
    land = (pieces == pieces[60, 66]) & ~lake
    hills = [(3.2, 3.1, 3.0, 1.25, 125), (9.8, 6.0, 2.5, 0.95, 125), (5.1, 8.7, 1.7, 0.6, 155)]
    forest = np.min([ellipse(*hill) for hill in hills], axis=0) + 0.12 * noise(rng, 0.25) < 1
    railway = ellipse(4.5, 6.0, 1.7, 0.16, 160) < 1
    return land, land & ~river & ~forest & ~railway, ndimage.distance_transform_edt(~lake) / 10


def settle(rng: Generator, buildable: Grid) -> Grid:
    """Inhabitants per cell: dense near the centre, patchy at the edge, and uneven from block to block."""
    remote = np.hypot(X - CENTRE[0], Y - CENTRE[1])
    built = buildable & (0.75 * noise(rng, 0.22) + 0.55 * noise(rng, 0.06) + 1.8 - 0.37 * remote > 0)
    weight = built * np.exp(0.58 * noise(rng, 0.25) + 0.45 * rng.standard_normal(X.shape) - 0.22 * remote)
    return built + rng.multinomial(INHABITANTS - built.sum(), weight.ravel() / weight.sum()).reshape(X.shape)


def divide(rng: Generator, land: Grid, people: Grid) -> tuple[Grid, NDArray]:
    """Each land cell's quarter (−1 elsewhere), numbered from the centre outwards, and each quarter's district."""
    # Clustering in a warped plane gives winding borders.
    warped = np.stack([X + 0.17 * noise(rng, 0.35), Y + 0.17 * noise(rng, 0.35)], axis=-1)
    homes, weight = warped[people > 0], np.sqrt(people[people > 0])
    seeds = homes[rng.choice(len(homes), len(NAMES), replace=False, p=weight / weight.sum())]
    for _ in range(12):
        nearest = cdist(homes, seeds).argmin(axis=1)
        seeds = np.array(
            [np.average(homes[nearest == k], 0, weight[nearest == k]) for k in range(len(NAMES))]
        )
    seeds = seeds[np.argsort(cdist(seeds, [CENTRE])[:, 0])]
    quarter = np.full(X.shape, -1)
    quarter[land] = cdist(warped[land], seeds).argmin(axis=1)
    return quarter, pd.factorize(fclusterdata(seeds, DISTRICTS, "maxclust", method="ward"))[0] + 1


def describe(rng: Generator, quarter: Grid, district: NDArray, people: Grid, from_lake: Grid) -> pd.DataFrame:
    labels = np.arange(len(NAMES))
    wealth = ndimage.mean(np.exp(-from_lake / 2) * 3 + 0.6 * noise(rng, 1.0), quarter, labels)
    wealth = (wealth - wealth.mean()) / wealth.std()
    return pd.DataFrame(
        {
            "quarter": [f"{label + 1:02}" for label in labels],
            "name": NAMES,
            "district": [f"D{number:02}" for number in district],
            "inhabitants": ndimage.sum(people, quarter, labels).astype(int),
            "income": (54 * np.exp(0.17 * wealth + rng.normal(0, 0.08, len(NAMES)))).round(1),
            "foreigners": (30 - 2.5 * wealth + rng.normal(0, 5.5, len(NAMES))).round(1),
            "living_alone": rng.normal(24, 4.5, len(NAMES)).round(1),
        }
    )


def patients(rng: Generator, quarter: Grid, people: Grid, quarters: pd.DataFrame) -> pd.DataFrame:
    """One row per person, with a home and a number of admissions. A few people come back very often."""
    counts = []
    for admissions, persons in DIAGNOSES.values():
        frailty = rng.gamma(0.31, size=persons)
        counts.append(1 + rng.multinomial(admissions - persons, frailty / frailty.sum()))
    n = sum(map(len, counts))
    risk = np.exp(sum(slope * quarters[name].to_numpy() for name, slope in LOG_RATIO_PER.items()))
    weight = (people * risk[quarter]).ravel()
    row, column = np.unravel_index(rng.choice(weight.size, n, p=weight / weight.sum()), X.shape)
    return pd.DataFrame(
        {
            "patient": [f"P{number + 1:04}" for number in rng.permutation(n)],
            "x": column * CELL_M + rng.integers(1, CELL_M, n),
            "y": row * CELL_M + rng.integers(1, CELL_M, n),
            "diagnosis": np.repeat(list(DIAGNOSES), list(map(len, counts))),
            "sex": rng.choice(["female", "male"], n),
            "age_group": rng.choice(["18-29", "30-44", "45-64", "65+"], n, p=[0.2, 0.32, 0.33, 0.15]),
            "admissions": np.concatenate(counts),
        }
    )


def admit(rng: Generator, persons: pd.DataFrame) -> pd.DataFrame:
    """One row per admission. Dates depend on the calendar and the person's other dates, never on the place."""
    days = pd.date_range("2007-01-01", "2012-12-31")
    feasts = holidays.country_holidays("CH", subdiv="ZH", years=range(2007, 2013))
    off = (days.day_of_week >= 5) | days.isin(pd.to_datetime(list(feasts)))
    events = persons.loc[persons.index.repeat(persons.pop("admissions"))].reset_index(drop=True)
    # Fixing the number that fall on days off makes the estimated ratio the true one.
    share = DAY_OFF_RATIO * off.sum() / (DAY_OFF_RATIO * off.sum() + (~off).sum())
    on_day_off = rng.permutation(len(events)) < round(share * len(events))
    day = np.empty(len(events), int)
    for rows in events.groupby("patient").indices.values():
        free = np.ones(len(days), bool)
        for row in rows:
            day[row] = rng.choice(np.flatnonzero(free & (off == on_day_off[row])))
            free[max(day[row] - GAP_DAYS, 0) : day[row] + GAP_DAYS + 1] = False
    events.insert(1, "admitted", days[day].strftime("%Y-%m-%d"))
    return events.sort_values(["admitted", "patient"])


def outline(cells: Grid) -> shapely.Geometry:
    row, column = np.nonzero(cells)
    squares = shapely.box(column * CELL_M, row * CELL_M, (column + 1) * CELL_M, (row + 1) * CELL_M)
    return shapely.orient_polygons(shapely.union_all(squares).simplify(0).normalize())


def write_layer(path: Path, table: pd.DataFrame, shapes: list[shapely.Geometry]) -> None:
    features = [
        {
            "type": "Feature",
            "properties": row,
            "geometry": json.loads(shapely.to_geojson(s).replace(".0", "")),
        }
        for row, s in zip(table.to_dict("records"), shapes, strict=True)
    ]
    lines = ",\n".join(json.dumps(feature, separators=(",", ":")) for feature in features)
    path.write_text(f'{{"type":"FeatureCollection","features":[\n{lines}\n]}}\n', "utf-8", newline="\n")


def generate(folder: Path, seed: int = SEED) -> None:
    ground, residents, dates = np.random.default_rng(seed).spawn(3)
    land, buildable, from_lake = landscape(ground)
    people = settle(ground, buildable)
    quarter, district = divide(ground, land, people)
    quarters = describe(ground, quarter, district, people, from_lake)
    districts = pd.DataFrame({"district": sorted(set(quarters["district"]))})
    districts["unemployment"] = ground.normal(4, 0.9, len(districts)).round(1)
    events = admit(dates, patients(residents, quarter, people, quarters))

    row, column = np.nonzero(people)
    grid = pd.DataFrame({"x": column * CELL_M, "y": row * CELL_M, "inhabitants": people[row, column]})
    grid.to_csv(folder / "population.csv", index=False, lineterminator="\n")
    events.to_csv(folder / "events.csv", index=False, lineterminator="\n")
    write_layer(folder / "quarters.geojson", quarters, [outline(quarter == k) for k in range(len(NAMES))])
    shapes = [outline(land & (district[quarter] == k + 1)) for k in range(len(districts))]
    write_layer(folder / "districts.geojson", districts, shapes)


if __name__ == "__main__":
    generate(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent)
