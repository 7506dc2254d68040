"""Where the evidence in a grid is strongest."""

from typing import NamedTuple

import numpy as np

from analysis.arrays import Bools, Floats
from analysis.nulls.result import LEVEL
from analysis.ranges.bands import BandsResult
from analysis.ranges.sweep_result import Cell, GridResult


def survives(result: GridResult) -> Bools:
    """The cells whose p passes after adjustment for the whole grid."""
    return result.p_adjusted <= LEVEL


class BandsEvidence(NamedTuple):
    starred: int
    strongest: Cell | None
    """The starred band with the largest ratio."""


def bands_evidence(result: BandsResult) -> BandsEvidence:
    strongest = _largest(result.ratios, among=result.starred) if result.starred.any() else None
    return BandsEvidence(int(result.starred.sum()), strongest)


def _largest(values: Floats, among: Bools) -> Cell:
    row, column = np.unravel_index(np.where(among, values, -np.inf).argmax(), values.shape)
    return int(row), int(column)
