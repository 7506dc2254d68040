"""A user's own distances, such as travel times, for Mantel's test."""

from pathlib import Path

import numpy as np

from analysis.arrays import Floats
from analysis.errors import ClosePairsError
from analysis.files.matrix import read_matrix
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
