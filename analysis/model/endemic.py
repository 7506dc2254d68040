"""The endemic part, ρ · exp(βᵀz), on the cells of regions × calendar intervals."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from analysis.arrays import Bools, Floats, Ints
from analysis.compute.cache import remember
from analysis.errors import ClosePairsError, Detail, cleared
from analysis.model.cells import Cells, Covariates, scaled_design
from analysis.model.disclosure import occupied_regions
from analysis.model.formula import Term, columns_of, parse_formula, require_columns
from analysis.study.study import Calendar, Regions, Study

_MAX_NAMED_REGIONS = 3


@dataclass(frozen=True, eq=False)
class Profiles:
    """Each region's expected endemic events, and its profile: their shares in the calendar's intervals.

    If the formula separates into space × time, all regions have one profile.
    """

    by_region: Floats
    """The expected events in each region."""
    of_region: Ints
    """Each region's row of `shares`."""
    shares: Floats
    """Profiles × intervals. Each row sums to 1."""
    edges: Floats
    """The ends of the intervals."""

    @property
    def by_interval(self) -> Floats:
        """The expected events in each interval."""
        return np.bincount(self.of_region, self.by_region) @ self.shares

    def times(self, region: Ints, uniforms: Floats) -> Floats:
        """An exact time for each event, from two uniform numbers: one picks the interval, one the moment."""
        for_interval, for_moment = uniforms
        profile = self.of_region[region]
        intervals = self.shares.shape[1]
        interval = np.searchsorted(self._cumulative, profile + for_interval) - profile * intervals
        interval = interval.clip(0, intervals - 1)
        return self.edges[interval + 1] - for_moment * np.diff(self.edges)[interval]

    @cached_property
    def _cumulative(self) -> Floats:
        """Cumulative shares, with profile k running from k to k + 1, so that one search serves all events."""
        profile = np.arange(len(self.shares))[:, None]
        return (self.shares.cumsum(axis=1).clip(0, 1) + profile).ravel()


class EndemicIntegral(NamedTuple):
    value: float
    gradient: Floats


@dataclass(frozen=True, eq=False)
class Endemic:
    """An endemic formula on a study's regions and calendar. Its `beta` are for the scaled columns."""

    names: tuple[str, ...]
    cells: Cells
    unscale: Floats
    """The matrix that turns `beta` into the coefficients of the columns as given."""
    steps: tuple[float, ...]
    """For each column after the intercept, the change for which a reader is given its ratio."""
    density: Floats
    """ρ in each region, and 0 where nobody is known to live."""
    people: Floats
    """Area × density."""
    edges: Floats
    """The ends of the calendar's intervals."""
    joint_terms: tuple[str, ...]
    """The terms that depend on both region and time."""
    warnings: tuple[str, ...]

    @property
    def regional_names(self) -> tuple[str, ...]:
        """The columns that differ between regions at some time."""
        cells = self.cells
        rows = np.unique(cells.a_of_region[self.people > 0])[:, None] + np.unique(cells.a_of_interval)
        differs = np.ptp(cells.z_a[rows], axis=0).any(axis=0)
        return tuple(self.names[column] for column in np.flatnonzero(differs))

    def rows(self, region: Ints, interval: Ints) -> Floats:
        """The scaled covariates of some cells."""
        row_a, row_b = self._rows_in_blocks(region, interval)
        return np.hstack([self.cells.z_a[row_a], self.cells.z_b[row_b]])

    def rate(self, beta: Floats, region: Ints, interval: Ints) -> Floats:
        """ρ · exp(βᵀz) in some cells, per km² and day."""
        rate_a, rate_b = self._block_rates(beta)
        row_a, row_b = self._rows_in_blocks(region, interval)
        return self.density[region] * rate_a[row_a] * rate_b[row_b]

    def integral(self, beta: Floats) -> EndemicIntegral:
        """∫ρ exp(βᵀz), the expected number of endemic events of one type, and its gradient."""
        cells = self.cells
        rate_a, rate_b = self._block_rates(beta)
        terms_a = cells.weight_a * rate_a
        terms_b = cells.weight_b * rate_b
        gradient = np.concatenate(
            [terms_b.sum() * (terms_a @ cells.z_a), terms_a.sum() * (terms_b @ cells.z_b)]
        )
        return EndemicIntegral(float(terms_a.sum() * terms_b.sum()), gradient)

    def profiles(self, beta: Floats) -> Profiles:
        """The expected endemic events of one type in each region, and how they spread over the intervals."""
        cells = self.cells
        rate_a, rate_b = self._block_rates(beta)
        # A cell expects in_space[region] · in_time[profile, interval] events.
        if self.joint_terms:
            first_rows, of_region = np.unique(cells.a_of_region, return_inverse=True)
            in_space = self.people
            rates = rate_a[first_rows[:, None] + cells.a_of_interval]
        else:
            of_region = np.zeros(len(self.people), np.int64)
            in_space = self.people * rate_a[cells.a_of_region]
            rates = rate_b[cells.b_of_interval][None]
        in_time = rates * np.diff(self.edges)
        totals = in_time.sum(axis=1)
        return Profiles(in_space * totals[of_region], of_region, in_time / totals[:, None], self.edges)

    def by_region(self, beta: Floats) -> Floats:
        """The expected number of endemic events of one type in each region."""
        return self.profiles(beta).by_region

    def by_interval(self, beta: Floats) -> Floats:
        """The expected number of endemic events of one type in each interval."""
        return self.profiles(beta).by_interval

    def require_people(self, study: Study) -> None:
        """Refuse events where the model allows none."""
        occupied = occupied_regions(study)
        empty = occupied[self.people[occupied] == 0]
        if len(empty):
            raise ClosePairsError(
                "The model cannot explain events where nobody lives, and there is no population in ",
                Detail(_some_regions(study.regions, empty), instead="some regions that have events"),
                ". Give the population, or leave those events out.",
            )

    def _rows_in_blocks(self, region: Ints, interval: Ints) -> tuple[Ints, Ints]:
        cells = self.cells
        return cells.a_of_region[region] + cells.a_of_interval[interval], cells.b_of_interval[interval]

    def _block_rates(self, beta: Floats) -> tuple[Floats, Floats]:
        """exp(βᵀz) for the rows of block a, and for those of block b."""
        columns_a = self.cells.z_a.shape[1]
        return np.exp(self.cells.z_a @ beta[:columns_a]), np.exp(self.cells.z_b @ beta[columns_a:])


def region_table(regions: Regions) -> pd.DataFrame:
    """What a formula can say of a region: its covariates, its `density`, and `region` itself."""
    table = regions.covariates.reset_index(drop=True)
    built_in = {"density": regions.density, "region": list(regions.ids)}
    return table.assign(**{name: values for name, values in built_in.items() if name not in table})


def endemic_design(study: Study, formula: str) -> Endemic:
    """The design of a formula. It does not depend on the events, so subgroups and simulations share it."""
    key = ("endemic", study.regions, study.calendar, formula)
    return remember(key, lambda: _build(study.regions, study.calendar, formula))


def _build(regions: Regions, calendar: Calendar, formula: str) -> Endemic:
    terms = parse_formula(formula)
    covariates = _covariates_of(terms, regions, calendar)
    people = np.nan_to_num(regions.area_km2 * regions.density)
    inhabited = people > 0
    _require_complete(covariates, regions, inhabited)
    design = scaled_design(terms, covariates, people, np.diff(calendar.edges))

    warnings = []
    unknown = np.flatnonzero(np.isnan(regions.density))
    if len(unknown):
        warnings.append(
            cleared(
                f"The population is missing in {_some_regions(regions, unknown)}. "
                "The model expects no events there."
            )
        )
    joint_terms = covariates.joint_terms(terms)
    return Endemic(
        names=design.names,
        cells=design.cells,
        unscale=design.unscale,
        steps=design.steps,
        density=np.where(inhabited, regions.density, 0.0),
        people=people,
        edges=calendar.edges,
        joint_terms=tuple(":".join(variable.text for variable in term) for term in joint_terms),
        warnings=tuple(warnings),
    )


def _covariates_of(terms: Sequence[Term], regions: Regions, calendar: Calendar) -> Covariates:
    """Look up the terms' columns. One that varies by region and interval hides any other of its name."""
    by_region = region_table(regions)
    by_interval = calendar.covariates.reset_index(drop=True)
    by_cell = calendar.by_region
    used = columns_of(terms)
    require_columns(used, [*by_region, *by_interval, *by_cell], "covariate")

    others = [name for name in used if name not in by_cell]
    for name in others:
        if name in by_region and name in by_interval:
            raise ClosePairsError(f"Both the regions and the calendar have a column '{name}'. Rename one.")
    return Covariates(
        by_region=by_region[[name for name in others if name in by_region]],
        by_interval=by_interval[[name for name in others if name in by_interval]],
        by_cell={name: by_cell[name] for name in used if name in by_cell},
    )


def _require_complete(covariates: Covariates, regions: Regions, inhabited: Bools) -> None:
    """Refuse a gap in a covariate, unless nobody lives there."""
    if not inhabited.any():
        raise ClosePairsError("No region has any population. Check the study's population column.")
    gaps = {name: column.isna().to_numpy() for name, column in covariates.by_region.items()}
    gaps |= {name: np.isnan(values).any(axis=1) for name, values in covariates.by_cell.items()}
    remedy = "Fill it in, or take it out of the endemic formula."
    for name, missing in gaps.items():
        where = np.flatnonzero(missing & inhabited)
        if len(where):
            raise ClosePairsError(f"'{name}' is missing in {_some_regions(regions, where)}. {remedy}")
    for name, column in covariates.by_interval.items():
        if column.isna().any():
            raise ClosePairsError(f"'{name}' is missing for part of the period. {remedy}")


def _some_regions(regions: Regions, positions: Ints) -> str:
    """For a sentence: "regions A, B, C and 4 more"."""
    labels = [
        regions.ids[r] if regions.names[r] == regions.ids[r] else f"{regions.names[r]} ({regions.ids[r]})"
        for r in positions[:_MAX_NAMED_REGIONS]
    ]
    noun = "region" if len(positions) == 1 else "regions"
    unnamed = len(positions) - len(labels)
    more = f" and {unnamed} more" if unnamed else ""
    return f"{noun} {', '.join(labels)}{more}"
