"""How format 1 read places and people."""

from contextlib import suppress

from analysis.errors import ClosePairsError
from analysis.geometry.projection import DEGREES
from analysis.reading.areas.population import read_grid
from analysis.reading.columns import means, numeric_columns, word_set, words
from analysis.reading.places.axes import AS_GIVEN, SWAPPED
from analysis.reading.places.coordinates import read_places
from analysis.reading.places.place_source import find_places, is_plane, is_satscan_in_degrees
from analysis.reading.places.system import LikelyDegrees
from analysis.reading.tables.readers import read_table
from analysis.reading.tables.table import Table
from analysis.study.reading_options import NO_COLUMN
from analysis.study.study_file import Keys, Spec

_COUNTS = word_set("population pop inhabitants residents people einwohner poblacion habitants count")


def with_former_places(spec: Spec, table: Table) -> Spec:
    """A study that could not be read gets its error later, from the reader."""
    if spec["regions"] and "population" not in spec["regions"]:
        spec = spec.change("regions", population=NO_COLUMN)
    with suppress(ClosePairsError):
        if spec["population"] and "count" not in spec["population"]:
            spec = spec.change("population", count=_former_count(spec))
    spec = spec.change("events", **{"zone": NO_COLUMN, "axes": _former_axes(spec["events"])} | spec["events"])
    with suppress(ClosePairsError):
        spec = spec.change("events", **_former_system(spec, table) | spec["events"])
    return spec


def _former_axes(keys: Keys) -> str:
    """Only degrees were swapped by their names."""
    roles = [(means(keys.get(axis, ""), "longitude"), means(keys.get(axis, ""), "latitude")) for axis in "xy"]
    return SWAPPED if roles == [(False, True), (True, False)] and not is_plane(keys) else AS_GIVEN


def _former_system(spec: Spec, table: Table) -> Keys:
    """What could be degrees was read so, with the longitude first even in a file of places with no header."""
    keys = spec["events"]
    source = find_places(spec, table)
    former = source.keys if "places" in keys and "x" not in keys else {}
    if source.is_degrees or keys.keys() & {"crs", "unit"}:
        return former
    if "places" in keys and is_satscan_in_degrees(read_table(spec.files[keys["places"]]), keys):
        return former | {"crs": DEGREES}
    try:
        read_places(find_places(spec.change("events", **former), table), keys)
    except LikelyDegrees:
        return former | {"crs": DEGREES}
    return former


def _former_count(spec: Spec) -> str | None:
    """The one column with such a word in its name, even case_count. Or the only one beside the coordinates."""
    grid = read_grid(spec)
    numeric = [name for name in numeric_columns(grid.table) if name not in grid.coordinates]
    named = [name for name in numeric if _COUNTS & set(words(name))]
    named = [name for name in named if len(words(name)) == 1] or named
    named = [name for name in named if "density" not in words(name)]
    found = numeric if len(named) != 1 and grid.coordinates else named
    return found[0] if len(found) == 1 else None
