"""SaTScan's case and coordinates files. They have no header, and only their names say what they are."""

import re
from collections.abc import Sequence

import pandas as pd

from analysis.errors import FileError
from analysis.files.archives import File
from analysis.files.cells import text_frame
from analysis.files.decoding import decode
from analysis.files.limits import check_table_size
from analysis.reading.tables.table import Request, Table

CASES = ".cas"
COORDINATES = ".geo"
LOCATION = "location"
COUNT = "cases"
FIRST_AND_SECOND = ("1st coordinate", "2nd coordinate")
"""Latitude and longitude, or x and y."""
_COLUMNS = {CASES: (LOCATION, COUNT, "date"), COORDINATES: (LOCATION, *FIRST_AND_SECOND)}
_CELL = re.compile(r'"([^"]*)"|(\S+)')


def is_satscan(file: File) -> bool:
    return file.suffix in _COLUMNS


def read_satscan(file: File, request: Request) -> Table:
    lines = decode(file, request.encoding, request.notes).splitlines()
    rows = {number: cells for number, line in enumerate(lines, 1) if (cells := _cells(line))}
    first = min(rows, default=0)
    if rows and not re.search("[0-9]", "".join(rows[first][1:3])):  # a header after all
        del rows[first]
    names = _COLUMNS[file.suffix]
    width = max(map(len, rows.values()), default=len(names))
    if width < len(names):
        raise FileError(
            f"{file.name} has fewer than three values in each row",
            f"As SaTScan's {file.suffix} file it needs: {', '.join(names)}.",
        )
    check_table_size(file.name, len(rows), width)
    covariates = [f"covariate {number}" for number in range(1, width - len(names) + 1)]
    padded = [[*cells, *[""] * (width - len(cells))] for cells in rows.values()]
    frame = text_frame(pd.DataFrame(padded, columns=[*names, *covariates], dtype="str"), file.name)
    return Table(file.name, frame.set_axis(list(rows)))


def _cells(line: str) -> list[str]:
    cells = [quoted or bare for quoted, bare in _CELL.findall(line)]
    return re.split("[,;]", cells[0]) if len(cells) == 1 else cells


def coordinates_for(cases: str, names: Sequence[str]) -> str | None:
    """Of these files, the one with the case file's name and .geo, or else the only .geo."""
    found = [name for name in names if name.lower().endswith(COORDINATES)]
    namesakes = [name for name in found if name[: -len(COORDINATES)].lower() == cases[: -len(CASES)].lower()]
    return (namesakes or found)[0] if namesakes or len(found) == 1 else None
