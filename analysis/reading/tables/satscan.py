"""SaTScan's case and coordinates files. They have no header, and only their names say what they are."""

import re
from collections.abc import Sequence

import pandas as pd

from analysis.errors import FileError, Question, Reply
from analysis.files.archives import File
from analysis.files.cells import typed_frame
from analysis.files.limits import check_table_size
from analysis.reading.tables.request import Request
from analysis.reading.tables.table import Table
from analysis.study.study_file import Keys
from analysis.wording import count

CASES = ".cas"
COORDINATES = ".geo"
LOCATION = "location"
COUNT = "cases"
TIME = "date"
FIRST_AND_SECOND = ("1st coordinate", "2nd coordinate")
"""Latitude and longitude, or x and y."""
_COLUMNS = {CASES: (LOCATION, COUNT, TIME), COORDINATES: (LOCATION, *FIRST_AND_SECOND)}
_CELL = re.compile(r'"([^"]*)"|(\S+)')
_MOST_CATEGORIES = 25
_DATE = r"[0-9]+[-/.][0-9]+[-/.][0-9]+|[0-9]{4}[-/][0-9]+"


def is_satscan(file: File) -> bool:
    return file.suffix in _COLUMNS


def read_satscan(file: File, request: Request) -> Table:
    text, notes, guesses = request.decode(file)
    rows = {number: cells for number, line in enumerate(text.splitlines(), 1) if (cells := _cells(line))}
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
    frame = typed_frame(pd.DataFrame(padded, columns=[*names, *covariates], dtype="str"), file.name)
    return Table(file.name, frame.set_axis(list(rows)), notes, guesses)


def _cells(line: str) -> list[str]:
    cells = [quoted or bare for quoted, bare in _CELL.findall(line)]
    return re.split("[,;]", cells[0]) if len(cells) == 1 else cells


def require_times(table: Table, keys: Keys) -> None:
    """Ask whether a case file's third column holds times. If SaTScan is given none, a category stands there."""
    if not table.name.lower().endswith(CASES) or TIME not in table.frame or keys.keys() & {"time", "time_as"}:
        return
    third = table.frame[TIME].dropna()
    if not third.str.fullmatch(r"-?[0-9]{1,3}(\.[0-9]+)?").all():
        return
    dated = [
        name for name, cells in table.frame.iloc[:, 3:].items() if cells.str.fullmatch(_DATE).mean() > 0.5
    ]
    if dated or third.nunique() <= _MOST_CATEGORIES:
        replies = [Reply(f"The time is '{name}'", {"time": str(name)}) for name in dated]
        raise Question(
            f"The third column of {table.name} has {count(third.nunique(), 'distinct number')}, which could be days "
            "or a category, such as an age group. Cases with no time cannot be analysed",
            [*replies, Reply("They are days", {"time": TIME, "time_as": "days"})],
        )


def coordinates_for(cases: str, names: Sequence[str]) -> str | None:
    """Of these files, the one with the case file's name and .geo, or else the only .geo."""
    found = [name for name in names if name.lower().endswith(COORDINATES)]
    namesakes = [name for name in found if name[: -len(COORDINATES)].lower() == cases[: -len(CASES)].lower()]
    return (namesakes or found)[0] if namesakes or len(found) == 1 else None
