"""Where each row's coordinates stand: in two columns, in one, in a layer's points, or in a file of places."""

import re
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np

from analysis.arrays import Bools
from analysis.errors import FileError, Notice, Question, Remedy, Reply, cleared
from analysis.files.numbers import to_numbers
from analysis.geometry.projection import parse_crs
from analysis.reading.columns import guess_place, is_code, means, sample_of, words
from analysis.reading.places.place_codes import join_places
from analysis.reading.places.points import Spelling, spelling_of, split_points
from analysis.reading.tables import satscan
from analysis.reading.tables.readers import read_table
from analysis.reading.tables.table import Table
from analysis.study.study_file import Keys, Spec

_HALVES = (" (1st)", " (2nd)")
"""After the name of a column of points, these name its two numbers as columns."""


@dataclass(frozen=True, eq=False)
class PlaceSource:
    table: Table
    """It has a row for each of the event file's."""
    columns: list[str]
    """Those of x and y, or none for a layer's own points."""
    used: list[str]
    """The event file's columns that say where, and so are no marks."""
    label: str
    """It completes "place from …"."""
    is_degrees: bool = False
    """Whether something other than the numbers says so."""
    is_order_guessed: bool = False
    """Whether nothing but custom says which is the longitude."""
    notes: list[str] = field(default_factory=list)
    code: str | None = None
    """The column that was joined to a file of places."""
    unmatched: Bools | None = None
    """The rows whose code that file lacks."""

    @property
    def keys(self) -> Keys:
        """Those of [events] that lead here with no guess."""
        return dict(zip("xy", self.columns, strict=False)) | ({"place_code": self.code} if self.code else {})


def find_places(spec: Spec, table: Table) -> PlaceSource:
    keys = spec["events"]
    if "places" not in keys:
        if table.name.lower().endswith(satscan.CASES):
            raise FileError(
                f"{table.name} is a SaTScan case file, and there is no {satscan.COORDINATES} file with it",
                Notice("Put the two in one folder or zip, or give ", Remedy("places"), "."),
                option="places",
            )
        if _is_satscan(table):
            raise FileError(
                f"{table.name} holds only SaTScan's places",
                f"Give its {satscan.CASES} file, or a zip of both.",
            )
        return _own_places(table, keys)

    places = read_table(spec.files[keys["places"]], under="")
    if _is_satscan(places):
        first, second = satscan.FIRST_AND_SECOND
        if "x" not in keys:
            keys = keys | (
                {"x": second, "y": first}
                if is_satscan_in_degrees(places, keys)
                else {"x": first, "y": second}
            )
        places = replace(places, has_header=False)  # The names are ours, and its format allows a plane.
    own = _own_places(places, keys)
    joined = join_places(table, own.table, keys, own.columns)
    return replace(
        own,
        table=joined.table,
        used=[joined.code],
        label=f"'{joined.code}' in {places.name}",
        notes=[*places.notes, *own.notes],
        code=joined.code,
        unmatched=joined.unmatched,
    )


def _own_places(table: Table, keys: Keys) -> PlaceSource:
    if ("x" in keys) != ("y" in keys):
        given, lacking = "xy" if "x" in keys else "yx"
        if source := _from_named_point(table, keys, keys[given], keys[given]):
            return source
        raise FileError(
            "Only one coordinate is named",
            Notice("Give the other with ", Remedy(lacking), "."),
            option=lacking,
        )
    if "x" in keys:
        if source := _from_named_point(table, keys, keys["x"], keys["y"]):
            return source
        x, y = table.find(keys["x"], "x"), table.find(keys["y"], "y")
    elif table.points is not None:
        return PlaceSource(table, [], [], "the layer's points")
    else:
        try:
            x, y = guess_place(table, projected=is_plane(keys))
        except FileError as error:
            return _from_only_point(table, keys, error)
    if x == y:
        raise FileError(f"'{x}' is named as both x and y", "Choose two columns.", option="y")
    is_degrees = all(means(name, "longitude") or means(name, "latitude") for name in (x, y))
    return PlaceSource(
        table, [x, y], [x, y], f"'{x}' and '{y}'", is_degrees, "x" not in keys and not is_degrees
    )


def _from_only_point(table: Table, keys: Keys, unclear: FileError) -> PlaceSource:
    """`unclear` is the error of the search for two columns."""
    spellings = {name: spelling for name in table.frame if (spelling := spelling_of(sample_of(table, name)))}
    if len(spellings) == 1:
        return _from_point(table, keys, *spellings.popitem())
    if spellings:
        replies = [Reply(f"'{name}'", {"x": name}) for name in spellings]
        raise Question(f"Several columns of {table.name} hold points", replies)
    has_codes = any(is_code(name) and not {"id", "key"} & set(words(name)) for name in table.frame)
    if has_codes and not isinstance(unclear, Question):
        remedy = unclear.remedy + Notice(" For codes such as postcodes, give ", Remedy("places"), ".")
        raise FileError(unclear.cause, remedy, option="x")
    raise unclear


def _from_named_point(table: Table, keys: Keys, x: str, y: str) -> PlaceSource | None:
    """If x and y name one column of points, or its two halves."""
    halves = [next((half for half in _HALVES if name.endswith(half)), "") for name in (x, y)]
    if x.removesuffix(halves[0]) != y.removesuffix(halves[1]):
        return None
    with suppress(FileError):
        name = table.find(x.removesuffix(halves[0]))
        if spelling := spelling_of(sample_of(table, name)):
            if set(halves) == set(_HALVES):
                spelling = spelling._replace(x_first=halves[0] == _HALVES[0], is_certain=True)
            return _from_point(table, keys, name, spelling)
    return None


def _from_point(table: Table, keys: Keys, name: str, spelling: Spelling) -> PlaceSource:
    points = split_points(table.frame[name], spelling)
    first, second = (name + half for half in _HALVES)
    frame = table.frame.drop(columns=name).assign(**{first: points.first, second: points.second})
    split = Table(table.name, frame, crs=points.crs)
    sizes = [_usual_size(split, half) for half in (first, second)]
    is_degrees = max(sizes) <= 360 and not is_plane(keys) and not points.crs

    x_first = spelling.x_first
    in_doubt = False
    if not spelling.is_certain:
        named_order = re.search("(lon|lng).*lat|(lat).*(lon|lng)", name.lower())
        if not is_degrees:
            x_first = True
        elif max(sizes) > 90:
            x_first = sizes[0] > 90
        elif points.first.str.contains("[NSEW]$").any():
            x_first = points.first.str.contains("[EW]$").any()
        elif named_order:
            x_first = bool(named_order[1])
        else:
            in_doubt = True
    x, y = (first, second) if x_first else (second, first)
    order = "longitude and latitude" if x_first else "latitude and longitude"
    notice = cleared(
        f"'{name}' was read as {order}. If it is the other way round, give ",
        Remedy("x", y),
        " and ",
        Remedy("y", x),
        ".",
    )
    return PlaceSource(split, [x, y], [name], f"'{name}'", is_degrees, in_doubt, [notice] if in_doubt else [])


def is_plane(keys: Keys) -> bool:
    return "unit" in keys or ("crs" in keys and parse_crs(keys["crs"], "crs").is_projected)


def _usual_size(table: Table, name: str) -> float:
    values = to_numbers(sample_of(table, name).str.replace(",", "."), angles=True)
    known = values[~np.isnan(values)]
    return float(np.median(np.abs(known))) if len(known) else 0.0


def _is_satscan(places: Table) -> bool:
    return places.name.lower().endswith(satscan.COORDINATES)


def is_satscan_in_degrees(places: Table, keys: Keys) -> bool:
    """Whether it is a .geo file that could hold latitudes and longitudes, in that order."""
    if not _is_satscan(places) or is_plane(keys):
        return False
    latitude, longitude = (_usual_size(places, name) for name in satscan.FIRST_AND_SECOND)
    return latitude <= 90 and longitude <= 180
