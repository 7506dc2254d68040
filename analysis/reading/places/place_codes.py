"""Coordinates for a column of codes, such as postcodes, from a file that lists the places."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from analysis.arrays import Bools
from analysis.errors import FileError, Notice, Question, Remedy, Reply
from analysis.files.cells import as_text, blank_missing
from analysis.reading.columns import date_part, names_zones, sample_of, words
from analysis.reading.tables.table import Table
from analysis.study.study_file import Keys
from analysis.wording import count, listing

_ROW_NUMBER = {"id", "fid", "objectid", "oid", "no", "nr", "row", "index", "column"}


class Joined(NamedTuple):
    table: Table
    """The file of places, with one row for each of the events'."""
    code: str
    unmatched: Bools


class _Link(NamedTuple):
    of_events: str
    of_places: str
    share_found: float

    @property
    def merit(self) -> tuple[bool, bool]:
        """Row numbers match each other by chance, so any other column comes first. So does one name in both files."""
        says_more = not set(words(self.of_events)) <= _ROW_NUMBER
        return says_more, says_more and words(self.of_events) == words(self.of_places)


def join_places(events: Table, places: Table, keys: Keys, coordinates: list[str]) -> Joined:
    """`coordinates` are columns of `places`, or none if it has points of its own."""
    link = _choose_link(events, places, keys, coordinates)
    listed = _comparable(places.frame[link.of_places])
    wanted = _comparable(events.frame[link.of_events])

    where = places.frame[coordinates] if coordinates else pd.DataFrame(places.points, listed.index)
    distinct = listed.notna() & ~where.assign(_code=listed).duplicated()
    if clashes := listed[distinct & listed.isin(wanted)].pipe(lambda used: used[used.duplicated()].nunique()):
        raise FileError(
            f"{places.name} gives several places for {count(clashes, 'code')} in '{link.of_places}'",
            "Keep one row for each code.",
        )
    firsts = np.flatnonzero(listed.notna() & ~listed.duplicated())
    position = pd.Index(listed.iloc[firsts]).get_indexer(wanted)
    found = position >= 0
    rows = firsts[position]

    wanted_columns = [name for name in places.frame if name in coordinates or names_zones(name)]
    frame = places.frame[wanted_columns].reset_index(drop=True).reindex(np.where(found, rows, -1))
    frame.index = events.frame.index
    points = None if places.points is None else np.where(found[:, None], places.points[rows], np.nan)
    return Joined(
        replace(places, frame=frame, points=points), link.of_events, ~found & wanted.notna().to_numpy()
    )


def _choose_link(events: Table, places: Table, keys: Keys, coordinates: list[str]) -> _Link:
    """The columns in the two files that hold the same codes."""
    if "place_code" in keys:
        names = [events.find(keys["place_code"], "place_code")]
    else:
        taken = {keys.get(role, "").casefold() for role in ("time", "count", "subject")}
        names = [name for name in events.frame if name.casefold() not in taken and not date_part(name)]
    samples = {name: _comparable(sample_of(events, name)) for name in names}
    links = []
    for name in places.frame.columns.difference(coordinates, sort=False):
        listed = _comparable(places.frame[name]).dropna()
        if listed.nunique() > len(listed) / 2:  # Else it is a category, such as the town.
            links += [_Link(own, name, sample.isin(listed).mean()) for own, sample in samples.items()]
    links = [link for link in links if link.share_found > (0 if "place_code" in keys else 0.5)]
    best = max((link.merit for link in links), default=None)
    likeliest = sorted((link for link in links if link.merit == best), key=lambda link: -link.share_found)
    choices = list(dict.fromkeys(link.of_events for link in likeliest))
    if len(choices) == 1:
        return likeliest[0]
    if choices:
        cause = f"Several columns of {events.name} hold codes that {places.name} lists: {listing(choices)}"
        raise Question(cause, [Reply(f"'{name}'", {"place_code": name}) for name in choices])
    raise FileError(
        f"No column of {events.name} holds mainly codes that {places.name} lists",
        Notice(
            "Check that the two files belong together, and name the column with ", Remedy("place_code"), "."
        ),
        option="place_code",
    )


def _comparable(codes: pd.Series) -> pd.Series:
    """SW1A 1AA as sw1a1aa, and 01067 or 1067.0 as 1067: spreadsheets lose the one and add the other."""
    plain = blank_missing(as_text(codes), words=True).str.lower().str.replace(" ", "")
    return plain.str.replace(r"^0*([0-9]+?)(?:\.0)?$", r"\1", regex=True)
