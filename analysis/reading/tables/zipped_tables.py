"""A zip of tables with the same columns, such as one for each month, perhaps with a README beside them."""

import re
from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from fnmatch import fnmatchcase
from itertools import takewhile
from pathlib import PurePosixPath

import numpy as np
import pandas as pd

from analysis.errors import FileError, NoRows, cleared
from analysis.files.archives import File, gunzip, members, respelled
from analysis.files.geopackage import is_log, unpack_edited
from analysis.files.limits import check_limit, check_table_size
from analysis.reading.tables.request import Request
from analysis.reading.tables.table import Table
from analysis.wording import count, listing

_DOCUMENT = re.compile(
    r"read.?me|lies.?mich|lisez.?moi|l[eé]ame|licen[cs]e|copying|changelog|citation|meta.?dat|code.?book|dictionary"
    r"|^(thumbs\.db|desktop\.ini|schema\.ini|datapackage\.json)$"
    r"|\.(md|rst|pdf|docx?|odt|rtf|html?|xml|png|jpe?g|gif|svg|km[lz]|csvt|vrt|prj|cpg|qmd|qml|r|py|do)$",
    re.I,
)


def read_zipped_tables(file: File, request: Request, read: Callable[[File, Request], Table]) -> Table:
    """One table of all their rows. `request.part` chooses files by name, or else the sheet in each."""
    everything = sorted(name for name in members(file) if not is_log(name))
    names = [name for name in everything if not _DOCUMENT.search(_base(name))] or everything
    if chosen := _matching(everything, request.part) if request.part is not None else []:
        names = chosen
        request = replace(request, part=None)

    by_columns: dict[frozenset[str], dict[str, Table]] = defaultdict(dict)
    unpacked = 0
    for name in names:
        member = gunzip(unpack_edited(file, name))
        unpacked += len(member.data)
        check_limit(file.name, unpacked, "bytes when unpacked")
        table = read(member, request) if len(names) == 1 else _read_if_data(member, request, read)
        if table is not None:
            by_columns[frozenset(map(str.casefold, table.frame))][name] = table
    if not by_columns:
        raise FileError(f"{file.name} holds no table", "Give the events as a CSV or xlsx file.")
    if len(by_columns) > 1:
        choices = [_pattern(list(group), everything) for group in by_columns.values()]
        cause = f"The files in {file.name} do not all have the same columns: {listing(choices, 6)}"
        raise request.which(cause, choices)
    (tables,) = by_columns.values()
    table = _stacked(list(tables.values()), file.name)
    if others := [_base(name) for name in everything if name not in tables]:
        unread = cleared(f"{count(len(others), 'other file')} in {file.name} not read: {listing(others, 3)}.")
        table = replace(table, notes=(*table.notes, unread))
    if chosen:  # `sheet` is taken
        table = replace(table, guesses={key: value for key, value in table.guesses.items() if key != "sheet"})
    return table


def _read_if_data(member: File, request: Request, read: Callable[[File, Request], Table]) -> Table | None:
    """None for a month with no events, and for prose. Any other fault is an error, or events would be lost."""
    if member.suffix in ("", ".txt") and _is_prose(member.data):
        return None
    try:
        return read(member, request)
    except NoRows:
        return None


def _is_prose(data: bytes) -> bool:
    """Every row of events has a place and a time, and so many digits."""
    lines = [line for line in data[:20_000].splitlines() if line.strip()]
    return sum(len(re.findall(rb"[0-9]", line)) >= 6 for line in lines) < len(lines) / 2


def _stacked(tables: list[Table], name: str) -> Table:
    first, *others = tables
    if not others:
        return first
    if len({(table.crs, table.points is None) for table in tables}) > 1:
        raise FileError(f"The layers in {name} differ in their coordinate system", "Export them in one.")
    check_table_size(name, sum(len(table.frame) for table in tables), first.frame.shape[1])
    spelling = {column.casefold(): column for column in first.frame}
    frames = [table.text().rename(columns=lambda column: spelling[column.casefold()]) for table in tables]
    frame = pd.concat(frames, ignore_index=True)
    frame.index += 1
    as_one = cleared(
        f"The {len(tables):,} tables in {name} were read as one, with their rows numbered through."
    )
    notes = (*(note for table in tables for note in table.notes), as_one)
    # An option holds for every file, so it can record only a guess that they share.
    guesses = {
        key: one for key, one in first.guesses.items() if all(t.guesses.get(key) == one for t in others)
    }
    points = None if first.points is None else np.vstack([np.asarray(table.points) for table in tables])
    return replace(first, name=name, frame=frame, notes=notes, guesses=guesses, points=points)


def _base(name: str) -> str:
    return PurePosixPath(name.replace("\\", "/")).name


def _matching(names: list[str], pattern: str) -> list[str]:
    wanted = respelled(pattern, "utf-8").casefold()  # A stored study may name a file as Python misreads it.
    exact = [name for name in names if wanted in (name.casefold(), _base(name).casefold())]
    return exact or [name for name in names if fnmatchcase(_base(name).casefold(), wanted)]


def _pattern(group: list[str], everything: list[str]) -> str:
    """A pattern such as *-street.csv that picks these files and no others, or else the first one's name."""
    bases = list(map(_base, group))
    ending = _shared_start([base[::-1] for base in bases])[::-1]
    for pattern in (f"*{ending}", f"{_shared_start(bases)}*{ending}"):
        if len(group) > 1 and _matching(everything, pattern) == group:
            return pattern
    return group[0]


def _shared_start(names: list[str]) -> str:
    agreed = takewhile(lambda letters: len(set(letters)) == 1, zip(*names, strict=False))
    return "".join(letters[0] for letters in agreed)
