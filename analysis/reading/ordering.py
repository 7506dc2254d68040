"""One order of the rows, whatever their order in the file, and what that order reveals."""

import numpy as np
import pandas as pd

from analysis.arrays import Bools, Floats, Ints
from analysis.files.cells import as_text, text_rows


def canonical_order(t: Floats, xy: Floats, others: pd.DataFrame) -> Ints:
    """Rows by time, then x, y and the other columns, so that the file's own order never matters."""
    x, y = xy.T
    n = len(t)
    # One sort of whole numbers, which hold the ranks of both the time and x, is much quicker than a stable sort.
    by_x = np.argsort(x)
    _, rank_of_time = np.unique(t, return_inverse=True)
    order = by_x[np.sort(rank_of_time[by_x] * n + np.arange(n)) % n]

    # Ranking text is slow, so only the rows that tie in time and x are sorted further, each within its run.
    same_as_next = (np.diff(t[order]) == 0) & (np.diff(x[order]) == 0)
    tied = np.append(same_as_next, False) | np.append(False, same_as_next)
    rows = order[tied]
    run = np.cumsum(np.append(True, ~same_as_next))[tied]
    ranks = [_ranks(cells) for _, cells in text_rows(others, rows).items()]
    keys = [run, y[rows], *ranks, rows]
    order[tied] = rows[np.lexsort(keys[::-1])]  # lexsort's last key counts most
    return order


def find_duplicates(t: Floats, xy: Floats, others: pd.DataFrame, order: Ints) -> Bools:
    """Rows equal to an earlier one in every column. The canonical order has put them side by side."""
    x, y = xy.T
    same_x = np.flatnonzero(np.diff(x.take(order)) == 0)
    earlier, later = order[same_x], order[same_x + 1]
    same = (t[earlier] == t[later]) & (y[earlier] == y[later])
    earlier, later = earlier[same], later[same]

    def cells(rows: Ints) -> pd.DataFrame:
        return text_rows(others, rows).fillna("").reset_index(drop=True)

    duplicate = np.zeros(len(t), bool)
    duplicate[later] = (cells(earlier) == cells(later)).all(axis=1)
    return duplicate


def subject_codes(column: pd.Series) -> Ints:
    """Equal codes for equal subjects, and a code of its own for each row with none."""
    codes, subjects = as_text(column).factorize(sort=True)
    unknown = codes < 0
    codes[unknown] = len(subjects) + np.arange(unknown.sum())
    return codes


def _ranks(cells: pd.Series) -> Ints:
    ranks, _ = cells.factorize(sort=True)
    return ranks
