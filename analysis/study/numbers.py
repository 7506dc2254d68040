"""Numbers as people write them."""

import pandas as pd

from analysis.arrays import Floats


def to_numbers(column: pd.Series) -> Floats:
    """The column's numbers, with NaN for anything else."""
    return (
        column.where(column.str.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")).astype(float).to_numpy()
    )
