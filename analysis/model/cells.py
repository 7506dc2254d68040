"""The endemic design matrix over regions × calendar intervals, stored without repeating a row."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from analysis.arrays import Bools, Floats, Ints
from analysis.model.design import Design, design_matrix, require_independent, require_room
from analysis.model.formula import Term, columns_of
from analysis.model.terms import useful_steps


class Cells(NamedTuple):
    """The design as two blocks whose rates multiply, so that its integral is a product of two short sums.

    Block a holds the intercept and the region covariates, and block b the calendar's. If the formula does
    not separate so, block a holds everything. Cells with equal covariates share a row. Columns are centred
    and scaled, which keeps a covariate such as the year from overflowing.
    """

    z_a: Floats
    weight_a: Floats
    """The people in each row's regions, or the person-days in its cells if block a holds everything."""
    z_b: Floats
    weight_b: Floats
    """The days in each row's intervals, or a single 1 if block a holds everything."""
    a_of_region: Ints
    a_of_interval: Ints
    """A cell's row in block a is the sum of this and `a_of_region`."""
    b_of_interval: Ints


class Covariates(NamedTuple):
    """The columns that a formula reads, by what they vary with."""

    by_region: pd.DataFrame
    by_interval: pd.DataFrame
    by_cell: dict[str, Floats]
    """Each is regions × intervals."""

    def of_regions(self, chosen: Bools) -> "Covariates":
        by_cell = {name: values[chosen] for name, values in self.by_cell.items()}
        return Covariates(self.by_region[chosen], self.by_interval, by_cell)

    def joint_terms(self, terms: Sequence[Term]) -> list[Term]:
        """The terms that depend on both region and time."""
        separate = _terms_within(terms, self.by_region) + _terms_within(terms, self.by_interval)
        return [term for term in terms if term not in separate]


class ScaledDesign(NamedTuple):
    names: tuple[str, ...]
    cells: Cells
    unscale: Floats
    """The matrix that turns coefficients of the scaled columns into those of the columns as given."""
    steps: tuple[float, ...]
    """The useful step of each column after the intercept."""


class _Groups(NamedTuple):
    """Regions, or intervals, grouped by equal covariates."""

    of_member: Ints
    first_member: Ints
    weight: Floats
    """The people, or the days, in each group."""


def scaled_design(
    terms: Sequence[Term], covariates: Covariates, people: Floats, days: Floats
) -> ScaledDesign:
    """The cells of a formula, given the people in each region and the days in each interval."""
    inhabited = people > 0
    covariates = covariates.of_regions(inhabited)
    by_cell = list(covariates.by_cell.values())
    regions = _group(covariates.by_region, by_cell, people[inhabited])
    intervals = _group(covariates.by_interval, [values.T for values in by_cell], days)

    a_of_region = np.zeros(len(people), np.int64)
    always_first_row = np.zeros_like(intervals.of_member)
    if covariates.joint_terms(terms):
        require_room(len(regions.weight) * len(intervals.weight), len(terms) + 1)
        block_a = design_matrix(terms, _crossed(covariates, regions, intervals))
        block_b = Design((), np.empty((1, 0)))
        weight_a = np.outer(regions.weight, intervals.weight).ravel()
        weight_b: Floats = np.ones(1)
        a_of_region[inhabited] = regions.of_member * len(intervals.weight)
        a_of_interval = intervals.of_member
        b_of_interval = always_first_row
    else:
        block_a = _own_block(terms, covariates.by_region, regions)
        block_b = _own_block(terms, covariates.by_interval, intervals)
        weight_a = regions.weight
        weight_b = intervals.weight
        a_of_region[inhabited] = regions.of_member
        a_of_interval = always_first_row
        b_of_interval = intervals.of_member
    require_independent(block_a.names, block_a.columns, "endemic")
    require_independent(block_b.names, block_b.columns, "endemic")

    z_a = np.column_stack([np.ones(len(weight_a)), _standardised(block_a.columns)])
    cells = Cells(
        z_a=np.ascontiguousarray(z_a),
        weight_a=weight_a,
        z_b=np.ascontiguousarray(_standardised(block_b.columns)),
        weight_b=weight_b,
        a_of_region=a_of_region,
        a_of_interval=a_of_interval,
        b_of_interval=b_of_interval,
    )
    names = ("Intercept", *block_a.names, *block_b.names)
    steps = useful_steps(*block_a) + useful_steps(*block_b)
    return ScaledDesign(names, cells, _unscale(block_a, block_b), steps)


def _terms_within(terms: Sequence[Term], table: pd.DataFrame) -> list[Term]:
    return [term for term in terms if set(columns_of([term])) <= set(table)]


def _group(table: pd.DataFrame, more_columns: Sequence[Floats], weights: Floats) -> _Groups:
    codes = [table[name].factorize()[0] for name in table]
    # The column of zeros makes one group of all, where there are no covariates.
    keys = np.column_stack([np.zeros(len(table)), *codes, *more_columns])
    _, first_member, of_member = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    return _Groups(of_member.astype(np.int64), first_member, np.bincount(of_member, weights).astype(float))


def _own_block(terms: Sequence[Term], table: pd.DataFrame, groups: _Groups) -> Design:
    """The terms that read this table alone, with a row for each group."""
    return design_matrix(_terms_within(terms, table), table.iloc[groups.first_member])


def _crossed(covariates: Covariates, regions: _Groups, intervals: _Groups) -> pd.DataFrame:
    """The covariates of each group of regions in each group of intervals, with the intervals varying fastest."""
    region = np.repeat(regions.first_member, len(intervals.first_member))
    interval = np.tile(intervals.first_member, len(regions.first_member))
    of_regions = covariates.by_region.iloc[region].reset_index(drop=True)
    of_intervals = covariates.by_interval.iloc[interval].reset_index(drop=True)
    of_cells = {name: values[region, interval] for name, values in covariates.by_cell.items()}
    return of_regions.join(of_intervals).assign(**of_cells)


def _standardised(columns: Floats) -> Floats:
    return (columns - columns.mean(axis=0)) / columns.std(axis=0)


def _unscale(*blocks: Design) -> Floats:
    """β₀ + Σ βₖ (zₖ − meanₖ) / sdₖ has the slopes βₖ / sdₖ, and the intercept β₀ − Σ βₖ meanₖ / sdₖ."""
    mean = np.concatenate([block.columns.mean(axis=0) for block in blocks])
    sd = np.concatenate([block.columns.std(axis=0) for block in blocks])
    unscale = np.diag(np.r_[1, 1 / sd])
    unscale[0, 1:] = -mean / sd
    return unscale
