"""A hash of content: equal for equal arrays and data frames, however they lie in memory."""

import hashlib
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc


def content_digest(*values: object) -> str:
    """SHA-256 of numeric arrays, data frames, bytes, and plain values whose `repr` shows all of them."""
    digest = hashlib.sha256()
    for value in values:
        for piece in _pieces(value):
            digest.update(b"%d:" % memoryview(piece).nbytes)  # so that no piece can run into the next
            digest.update(piece)
    return digest.hexdigest()


def _pieces(value: object) -> Iterator[Any]:
    if isinstance(value, pd.DataFrame):
        yield repr((len(value), value.columns.tolist())).encode()
        for _, column in value.items():
            is_numeric = isinstance(column.dtype, np.dtype) and column.dtype.kind in "biuf"
            yield from _pieces(column.to_numpy()) if is_numeric else _text_pieces(column)
    elif isinstance(value, np.ndarray):
        yield f"{value.dtype.str}{value.shape}".encode()
        yield value.ravel()
    elif isinstance(value, bytes):
        yield value
    else:
        yield ascii(value).encode()


def _text_pieces(column: pd.Series) -> Iterator[Any]:
    """Each cell's length, or −1 if it is missing, and then all of the text."""
    text = column if column.dtype == "str" else column.astype("str")
    cells = pa.array(text.array, pa.large_string())
    if isinstance(cells, pa.ChunkedArray):
        cells = cells.combine_chunks()
    lengths = pc.binary_length(cells)
    if cells.null_count:
        lengths = lengths.fill_null(-1)
        cells = cells.drop_null()
    yield lengths.to_numpy()
    # Arrow keeps the cells end to end in one buffer, of which a slice of a column uses only a part.
    _, offsets, characters = cells.buffers()
    starts = np.frombuffer(offsets, np.int64)[cells.offset :]
    yield characters[starts[0] : starts[len(cells)]]
