"""A square matrix of distances, from delimited text or NumPy's .npy."""

import csv
import io

import numpy as np
import pandas as pd

from analysis.arrays import Floats
from analysis.errors import ClosePairsError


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
        return _parse_text(data)
    except (ValueError, EOFError, csv.Error) as error:
        raise ClosePairsError(
            f"Cannot read '{name}' as a distance matrix. Save it as CSV with rows of equal length, or as .npy."
        ) from error


def _parse_text(data: bytes) -> pd.DataFrame:
    # Only labels can hold letters outside ASCII, and they are not used.
    encoding = "utf-16" if data.startswith((b"\xff\xfe", b"\xfe\xff")) else "utf-8-sig"
    text = data.decode(encoding, errors="replace")
    _, _, last_line = text.rstrip().rpartition("\n")
    separator = next((mark for mark in ";\t," if mark in last_line), r"\s+")
    table = pd.read_csv(io.StringIO(text), sep=separator, header=None, low_memory=False)
    return table.dropna(how="all").dropna(how="all", axis="columns")
