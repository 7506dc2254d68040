"""The endemic part, ρ · exp(βᵀz), on the cells of regions × calendar intervals."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from analysis.arrays import Bools, Floats, Ints
from analysis.engine.memo import remember
from analysis.errors import ClosePairsError
from analysis.model.formula import (
    Term,
    columns_of,
    design_matrix,
    parse_formula,
    require_columns,
    require_independent,
    require_room,
)
from analysis.study.study import Calendar, Regions, Study


class Cells(NamedTuple):
    """The design as two blocks whose rates multiply, so that its integral is a product of two short sums.

    Block a holds the intercept and the region covariates, and block b the calendar's. If the formula does
    not separate so, block a holds everything. Cells with equal covariates share a row. Columns are centred
    and scaled, which keeps a covariate such as the year from overflowing.
    """

    z_a: Floats
    weight_a: Floats
    z_b: Floats
    weight_b: Floats
    a_of_region: Ints
    a_of_interval: Ints
    """A cell's row in block a is the sum of this and `a_of_region`."""
    b_of_interval: Ints


@dataclass(frozen=True, eq=False)
class Endemic:
    """An endemic formula on a study's regions and calendar. Its `beta` are for the scaled columns."""

    names: tuple[str, ...]
    cells: Cells
    unscale: Floats
    """The matrix that turns `beta` into the coefficients of the columns as given."""
    density: Floats
    """0 where nobody is known to live."""
    people: Floats
    """Area × density."""
    lengths: Floats
    joint_terms: tuple[str, ...]
    """The terms that depend on both region and time."""
    warnings: tuple[str, ...]

    def rows(self, region: Ints, interval: Ints) -> Floats:
        """The scaled covariates of some cells."""
        cells = self.cells
        a = cells.a_of_region[region] + cells.a_of_interval[interval]
        return np.hstack([cells.z_a[a], cells.z_b[cells.b_of_interval[interval]]])

    def factors(self, beta: Floats) -> tuple[Floats, Floats]:
        """exp(βᵀz) for the rows of each block."""
        split = self.cells.z_a.shape[1]
        return np.exp(self.cells.z_a @ beta[:split]), np.exp(self.cells.z_b @ beta[split:])

    def rate(self, beta: Floats, region: Ints, interval: Ints) -> Floats:
        """ρ · exp(βᵀz) in some cells, per km² and day."""
        cells, (rate_a, rate_b) = self.cells, self.factors(beta)
        a = cells.a_of_region[region] + cells.a_of_interval[interval]
        return self.density[region] * rate_a[a] * rate_b[cells.b_of_interval[interval]]

    def integral(self, beta: Floats) -> tuple[float, Floats]:
        """The expected number of endemic events of one type, and its gradient."""
        rate_a, rate_b = self.factors(beta)
        mass_a, mass_b = self.cells.weight_a * rate_a, self.cells.weight_b * rate_b
        gradient = [mass_b.sum() * (mass_a @ self.cells.z_a), mass_a.sum() * (mass_b @ self.cells.z_b)]
        return float(mass_a.sum() * mass_b.sum()), np.concatenate(gradient)

    def profiles(self, beta: Floats) -> tuple[Floats, Ints, Floats]:
        """The expected endemic events of one type per region, and how they spread over the intervals.

        Region r has the shares `profiles[profile_of[r]]`. If the formula separates, there is one profile.
        """
        cells, (rate_a, rate_b) = self.cells, self.factors(beta)
        if self.joint_terms:
            first_rows, profile_of = np.unique(cells.a_of_region, return_inverse=True)
            level, masses = self.people, rate_a[first_rows[:, None] + cells.a_of_interval] * self.lengths
        else:
            profile_of = np.zeros(len(self.people), np.int64)
            level = self.people * rate_a[cells.a_of_region]
            masses = (rate_b[cells.b_of_interval] * self.lengths)[None]
        totals = masses.sum(axis=1)
        return level * totals[profile_of], profile_of, masses / totals[:, None]

    def by_region(self, beta: Floats) -> Floats:
        """The expected number of endemic events of one type in each region."""
        return self.profiles(beta)[0]

    def by_interval(self, beta: Floats) -> Floats:
        """The expected number of endemic events of one type in each interval."""
        expected, profile_of, profiles = self.profiles(beta)
        return np.bincount(profile_of, expected) @ profiles

    def require_people(self, study: Study) -> None:
        """Refuse events where the model allows none."""
        empty = np.unique(study.region[self.people[study.region] == 0])
        if len(empty):
            raise ClosePairsError(
                f"The model cannot explain events where nobody lives, and there is no population in "
                f"{_some_regions(study.regions, empty)}. Give the population, or leave those events out."
            )


def region_table(regions: Regions) -> pd.DataFrame:
    """What a formula can say of a region: its covariates, its `density`, and `region` itself."""
    table = regions.covariates.reset_index(drop=True)
    built_in = {"density": regions.density, "region": list(regions.ids)}
    return table.assign(**{name: values for name, values in built_in.items() if name not in table})


def endemic_design(study: Study, formula: str) -> Endemic:
    """The design of a formula. It does not depend on the events, so subgroups and simulations share it."""
    regions, calendar = study.regions, study.calendar
    return remember(("endemic", regions, calendar, formula), lambda: _build(regions, calendar, formula))


def _build(regions: Regions, calendar: Calendar, formula: str) -> Endemic:
    terms, places, times = parse_formula(formula), region_table(regions), calendar.covariates
    used = columns_of(terms)
    require_columns(used, [*places, *times, *calendar.by_region], "covariate")
    joint = [name for name in used if name in calendar.by_region]
    places = places[[name for name in used if name in places and name not in joint]]
    times = times[[name for name in used if name in times and name not in joint]].reset_index(drop=True)
    for name in places.columns.intersection(times.columns):
        raise ClosePairsError(f"Both the regions and the calendar have a column '{name}'. Rename one.")

    people = np.nan_to_num(regions.area_km2 * regions.density)
    lived_in, lengths = people > 0, np.diff(calendar.edges)
    by_region = {name: calendar.by_region[name] for name in joint}
    _require_complete(regions, lived_in, places, times, by_region)

    def within(table: pd.DataFrame) -> list[Term]:
        return [term for term in terms if set(columns_of([term])) <= set(table)]

    joint_terms = [term for term in terms if term not in within(places) + within(times)]
    by_region = {name: values[lived_in] for name, values in by_region.items()}
    places = places[lived_in]
    place_class, place_first = _classes(places, list(by_region.values()))
    time_class, time_first = _classes(times, [values.T for values in by_region.values()])
    weight_a: Floats = np.bincount(place_class, people[lived_in]).astype(float)
    weight_b: Floats = np.bincount(time_class, lengths).astype(float)
    a_of_region, no_rows = np.zeros(len(regions), np.int64), np.zeros_like(time_class)
    if joint_terms:
        require_room(len(weight_a) * len(weight_b), len(terms) + 1)
        r, k = np.repeat(place_first, len(time_first)), np.tile(time_first, len(place_first))
        table = places.iloc[r].reset_index(drop=True).join(times.iloc[k].reset_index(drop=True))
        table = table.assign(**{name: values[r, k] for name, values in by_region.items()})
        (names_a, z_a), (names_b, z_b) = design_matrix(terms, table), design_matrix((), table[:1])
        a_of_region[lived_in] = place_class * len(weight_b)
        weight_a, weight_b = np.outer(weight_a, weight_b).ravel(), np.ones(1)
        a_of_interval, b_of_interval = time_class, no_rows
    else:
        names_a, z_a = design_matrix(within(places), places.iloc[place_first])
        names_b, z_b = design_matrix(within(times), times.iloc[time_first])
        a_of_region[lived_in] = place_class
        a_of_interval, b_of_interval = no_rows, time_class
    require_independent(names_a, z_a, "endemic")
    require_independent(names_b, z_b, "endemic")

    centre, spread = np.r_[z_a.mean(0), z_b.mean(0)], np.r_[z_a.std(0), z_b.std(0)]
    unscale = np.diag(np.r_[1, 1 / spread])
    unscale[0, 1:] = -centre / spread
    z_a, z_b = (np.ascontiguousarray((z - z.mean(0)) / z.std(0)) for z in (z_a, z_b))
    z_a = np.ascontiguousarray(np.column_stack([np.ones(len(z_a)), z_a]))
    warnings = []
    if len(unknown := np.flatnonzero(np.isnan(regions.density))):
        warnings.append(
            f"The population is missing in {_some_regions(regions, unknown)}. "
            "The model expects no events there."
        )
    return Endemic(
        names=("Intercept", *names_a, *names_b),
        cells=Cells(z_a, weight_a, z_b, weight_b, a_of_region, a_of_interval, b_of_interval),
        unscale=unscale,
        density=np.where(lived_in, regions.density, 0.0),
        people=people,
        lengths=lengths,
        joint_terms=tuple(":".join(variable.text for variable in term) for term in joint_terms),
        warnings=tuple(warnings),
    )


def _classes(table: pd.DataFrame, arrays: Sequence[Floats]) -> tuple[Ints, Ints]:
    """A number for each distinct row, and the first row that has each."""
    codes = [pd.factorize(table[name])[0] for name in table]
    keys = np.column_stack([np.zeros(len(table)), *codes, *arrays])
    _, first, classes = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    return classes.astype(np.int64), first


def _require_complete(
    regions: Regions, lived_in: Bools, places: pd.DataFrame, times: pd.DataFrame, by_region: dict[str, Floats]
) -> None:
    if not lived_in.any():
        raise ClosePairsError("No region has any population. Check the study's population column.")
    gaps = {name: places[name].isna().to_numpy() for name in places}
    gaps |= {name: np.isnan(values).any(axis=1) for name, values in by_region.items()}
    remedy = "Fill it in, or take it out of the endemic formula."
    for name, missing in gaps.items():
        if len(where := np.flatnonzero(missing & lived_in)):
            raise ClosePairsError(f"'{name}' is missing in {_some_regions(regions, where)}. {remedy}")
    for name in times.columns[times.isna().any()]:
        raise ClosePairsError(f"'{name}' is missing for part of the period. {remedy}")


def _some_regions(regions: Regions, positions: Ints) -> str:
    labels = [
        regions.ids[r] if regions.names[r] == regions.ids[r] else f"{regions.names[r]} ({regions.ids[r]})"
        for r in positions[:3]
    ]
    more = f" and {len(positions) - 3} more" if len(positions) > 3 else ""
    return f"region{'s' * (len(positions) > 1)} {', '.join(labels)}{more}"
