"""A user's own distances, such as travel times, for Mantel's test."""

import csv
import io
from pathlib import Path

import numpy as np
import pandas as pd

from analysis.arrays import Floats
from analysis.errors import ClosePairsError
from analysis.study.study import Study

MAX_ROWS = 8_000


def read_distances(path: str, study: Study) -> tuple[Floats, tuple[str, ...]]:
    """The distances between the study's events, and any warnings.

    The file has one row and one column for each row of the event file, in its order, and may have a row and
    a column of labels.
    """
    size = study.rows_read or int(study.row.max()) + 1
    if size > MAX_ROWS:
        raise ClosePairsError(
            f"A distance matrix can have at most {MAX_ROWS:,} rows, and this study has {size:,}."
        )
    matrix = _read(Path(path), size)[np.ix_(study.row, study.row)]
    np.fill_diagonal(matrix, 0)
    if bad := int((~(np.isfinite(matrix) & (matrix >= 0))).sum()):
        raise ClosePairsError(
            f"The distance matrix has {bad:,} entries that are missing, negative or not numbers. "
            "Give a distance for every pair of events, in both triangles."
        )
    warnings = (
        ()
        if np.allclose(matrix, matrix.T)
        else ("The distance matrix is not symmetric, so each pair has the mean of its two directions.",)
    )
    return np.ascontiguousarray((matrix + matrix.T) / 2, np.float32), warnings


def _read(path: Path, size: int) -> Floats:
    try:
        table = (
            pd.DataFrame(np.load(path, allow_pickle=False)) if path.suffix.lower() == ".npy" else _table(path)
        )
    except OSError as error:
        raise ClosePairsError(f"Cannot open the distance matrix '{path.name}': {error.strerror}.") from error
    except (ValueError, EOFError, csv.Error) as error:
        raise ClosePairsError(
            f"Cannot read '{path.name}' as a distance matrix. Save it as CSV with rows of equal length, or as .npy."
        ) from error
    if not {table.shape[0], table.shape[1]} <= {size, size + 1}:
        raise ClosePairsError(
            f"The distance matrix is {table.shape[0]:,} × {table.shape[1]:,}, and the event file has {size:,} rows. "
            "Give one row and one column for each, in the same order."
        )
    table = table.iloc[-size:, -size:]
    for name in table.select_dtypes(exclude="number"):
        table[name] = pd.to_numeric(table[name].str.replace(",", "."), errors="coerce")
    matrix: Floats = table.to_numpy(np.float32)
    if np.nan_to_num(np.diagonal(matrix)).any():
        raise ClosePairsError(
            "The distance matrix must have zeros on its diagonal. Check its rows and labels."
        )
    return matrix


def _table(path: Path) -> pd.DataFrame:
    data = path.read_bytes()
    # Only labels can hold letters outside ASCII, and they are not used.
    text = data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig", errors="replace")
    last = text.rstrip().rpartition("\n")[2]
    separator = next((mark for mark in ";\t," if mark in last), r"\s+")
    table = pd.read_csv(io.StringIO(text), sep=separator, header=None, low_memory=False)
    return table.dropna(how="all").dropna(how="all", axis="columns")
