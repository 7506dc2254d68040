"""Which counts of pairs are hidden: the small ones, and those from which a small one could be worked out."""

import math

import numpy as np

from analysis.arrays import Bools, Floats
from analysis.errors import ClosePairsError, Notice, cleared


class TooFewPairs(ClosePairsError):
    """A result all of whose figures rest on a small count, and so would give it away."""


def require_enough_pairs(pairs: float, least: int) -> None:
    if pairs < least:
        raise TooFewPairs(
            f"This result rests on fewer than {least} pairs of events, so aggregate-only mode withholds it. "
            "Try wider ranges or more events."
        )


def withheld_cells(least: int) -> Notice:
    return cleared(
        f"Aggregate-only mode withholds a cell with fewer than {least} pairs, and any from which such a count could "
        "be worked out."
    )


def differ_by_few(one: Floats | float, other: Floats | float, least: int) -> Bools:
    gap = np.abs(np.subtract(one, other))
    return (gap > 0.5) & (gap < least - 0.5)


def hidden_in_table(counts: Floats, least: int) -> Bools:
    """For a table whose margins can be known. No row or column is left with one hidden cell, or a small hidden sum.

    The cells that go as well are the last, which are the open-ended bands.
    """
    hidden = counts < least
    while True:
        before = hidden.sum()
        for table, mask in ((counts, hidden), (counts.T, hidden.T)):
            for line, is_hidden in zip(table, mask, strict=True):
                tells = is_hidden.sum() == 1 or line[is_hidden].sum() < least
                if tells and 0 < is_hidden.sum() < len(line):
                    is_hidden[np.flatnonzero(~is_hidden)[-1]] = True
        if hidden.sum() == before:
            return hidden


def hidden_in_cumulative(counts: Floats, least: int) -> Bools:
    """For the pairs up to each δ (rows) and τ (columns), with a last row and column for any distance and any lag.

    From the widest cell down, each is shown unless it would be the fourth corner of a band that holds a few pairs.
    A hidden margin takes its whole line with it, since each cell's expected count is made from the two margins.
    """
    # The ranges that hold nothing are corners too, and known to all.
    known = np.pad(np.full(counts.shape, math.nan), ((1, 0), (1, 0)))
    rows, columns = counts.shape
    for row in range(rows, 0, -1):
        for column in range(columns, 0, -1):
            value = counts[row - 1, column - 1]
            lacks_margin = (column < columns and math.isnan(known[row, -1])) or (
                row < rows and math.isnan(known[-1, column])
            )
            tells = differ_by_few(value + known, known[:, [column]] + known[row], least).any()
            if value >= least and not (lacks_margin or tells):
                known[row, column] = value
    return np.isnan(known[1:, 1:])
