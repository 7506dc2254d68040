"""A user's own distances for Mantel's test, such as travel times: a square matrix in delimited text or NumPy's .npy."""

import csv
import io
from pathlib import Path

import numpy as np
import pandas as pd

from analysis.arrays import Floats
from analysis.errors import ClosePairsError
from analysis.files.archives import File
from analysis.files.decoding import read_text
from analysis.privacy.gate import Export, require_allowed
from analysis.study.settings import SAVED_MATRIX
from analysis.study.study import Study
from analysis.study.study_file import Spec

MAX_ROWS = 8_000
OWN_DISTANCES = Export("distances")


def require_distances_allowed(study: Study) -> None:
    """A matrix made for the purpose could read single events' times out of the correlation."""
    require_allowed(study, OWN_DISTANCES, "Tests on your own distances")


def matrix_file(path: str, spec: Spec | None) -> tuple[str, bytes]:
    """Its name and content."""
    if path == SAVED_MATRIX and spec and "distances" in spec["settings"]:
        saved = spec.files[spec["settings"]["distances"]]
        return saved.name, saved.data
    file = Path(path)
    try:
        return file.name, file.read_bytes()
    except (OSError, ValueError) as error:  # the latter for a NUL in the name
        cause = getattr(error, "strerror", None) or error
        raise ClosePairsError(f"Cannot open the distance matrix '{file.name}': {cause}.") from error


def read_distances(path: str, study: Study) -> tuple[Floats, tuple[str, ...]]:
    """The distances between the study's events, and any warnings.

    The file has one row and one column for each row of the event file, in its order, and may have a row and
    a column of labels.
    """
    require_distances_allowed(study)
    size = study.rows_read or int(study.row.max()) + 1
    if size > MAX_ROWS:
        raise ClosePairsError(
            f"A distance matrix can have at most {MAX_ROWS:,} rows, and this study has {size:,}."
        )
    matrix = read_matrix(*matrix_file(path, study.spec), size)[np.ix_(study.row, study.row)]
    matrix[study.row[:, None] == study.row] = 0  # the diagonal, and the events of a row with a count
    if bad := int((~(np.isfinite(matrix) & (matrix >= 0))).sum()):
        raise ClosePairsError(
            f"The distance matrix has {bad:,} entries that are missing, negative or not numbers. "
            "Give a distance for every pair of events, in both triangles."
        )
    warnings: tuple[str, ...] = ()
    if not np.allclose(matrix, matrix.T):
        warnings = ("The distance matrix is not symmetric, so each pair has the mean of its two directions.",)
    return np.ascontiguousarray((matrix + matrix.T) / 2, np.float32), warnings


def read_matrix(name: str, data: bytes, size: int) -> Floats:
    """The size × size numbers, without any row and column of labels. NaN where a cell holds no number."""
    table = _read_cells(name, data)
    rows, columns = table.shape
    if not {rows, columns} <= {size, size + 1}:
        raise ClosePairsError(
            f"The distance matrix is {rows:,} × {columns:,}, and the event file has {size:,} rows. "
            "Give one row and one column for each, in the same order."
        )
    table = table.iloc[-size:, -size:]
    for column in table.select_dtypes(exclude="number"):
        table[column] = pd.to_numeric(table[column].str.replace(",", "."), errors="coerce")
    matrix: Floats = table.to_numpy(np.float32)
    if np.nan_to_num(np.diagonal(matrix)).any():
        raise ClosePairsError(
            "The distance matrix must have zeros on its diagonal. Check its rows and labels."
        )
    return matrix


def _read_cells(name: str, data: bytes) -> pd.DataFrame:
    try:
        if name.lower().endswith(".npy"):
            return pd.DataFrame(np.load(io.BytesIO(data), allow_pickle=False))
        return _parse_text(read_text(File(name, data)).text)
    except (ValueError, EOFError, csv.Error) as error:
        raise ClosePairsError(
            f"Cannot read '{name}' as a distance matrix. Save it as CSV with rows of equal length, or as .npy."
        ) from error


def _parse_text(text: str) -> pd.DataFrame:
    _, _, last_line = text.rstrip().rpartition("\n")
    separator = next((mark for mark in ";\t," if mark in last_line), r"\s+")
    table = pd.read_csv(io.StringIO(text), sep=separator, header=None, low_memory=False)
    return table.dropna(how="all").dropna(how="all", axis="columns")
