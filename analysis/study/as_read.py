"""What a study keeps of its event file, so that it can show rows without reading the file again."""

from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd
import pyproj

from analysis.arrays import Floats
from analysis.study.read_only import Sealed, copied_fields, seal_arrays

MAX_ROWS = 200
"""Of those that a notice speaks of, this many are shown."""


@copied_fields("cells")
@dataclass(frozen=True, eq=False)
class AsRead(Sealed):
    columns: tuple[str, ...]
    """All of the file's, in its order."""
    cells: pd.DataFrame
    """Every row of the columns that the marks do not hold as they were written."""
    noticed: Mapping[str, pd.DataFrame]
    """The first rows of each topic in `Study.noticed_rows`, as text."""
    xy: Floats
    """Every row's place, in the file's own coordinates."""
    crs: pyproj.CRS | None
    km_per_unit: float | None
    """None for degrees."""

    def __post_init__(self) -> None:
        seal_arrays(self, "xy")
