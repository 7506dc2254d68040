"""Tables as CSV files in which text stays text."""

import io
from collections.abc import Callable, Iterable

import pandas as pd

from analysis.files.cells import free_name
from analysis.privacy.gate import Export, release
from analysis.reading.tables.escapes import escaped
from analysis.study.study import Study

_CELLS_PER_STEP = 20_000
"""Between two reports of progress."""

Report = Callable[[float], None]
"""Takes the share of a file that is written."""


def exported(study: Study, name: str, table: pd.DataFrame) -> pd.DataFrame:
    """The table for the file of this name, if the gate lets that out. One of simulated data says so in each row."""
    release(study, Export(name))
    return table.assign(**{free_name("origin_of_data", table): "simulated"}) if study.simulated else table


def unwatched(_: float) -> None:
    return None


def to_csv(table: pd.DataFrame, report: Report = unwatched) -> bytes:
    """With a byte-order mark, without which Excel garbles δ and τ."""
    safe = table.rename(columns=escaped)
    for at, (_, column) in enumerate(table.items()):
        cells = column.astype(object).map(escaped)
        if cells.dtype.kind in "mM":  # whether times are written with their hours depends on the whole column
            cells = cells.astype(str).where(cells.notna())
        safe.isetitem(at, cells.array)
        report((at + 1) / table.shape[1] / 2)
    file = io.StringIO(newline="")
    safe.iloc[:0].to_csv(file, index=False, lineterminator="\r\n")
    step = max(_CELLS_PER_STEP // max(table.shape[1], 1), 1)
    for first in range(0, len(safe), step):
        safe.iloc[first : first + step].to_csv(file, index=False, header=False, lineterminator="\r\n")
        report((1 + min((first + step) / len(safe), 1)) / 2)
    return file.getvalue().encode("utf-8-sig")


def text_file(paragraphs: Iterable[str]) -> bytes:
    """With a byte-order mark, without which some editors garble δ and τ."""
    return ("\n\n".join(paragraphs) + "\n").encode("utf-8-sig", errors="replace")
