"""From a name, a path or a data frame to a checked study."""

import datetime as dt
import os
from collections.abc import Hashable, Mapping, Sequence

import pandas as pd
import pyproj

from analysis.arguments import checked_call
from analysis.errors import FileError, WrongType
from analysis.privacy.gate import Unread, releasing_errors
from analysis.privacy.mode import check_options, is_asked_for, with_privacy
from analysis.reading.build import build_study
from analysis.reading.find import open_source
from analysis.reading.keywords import (
    Areas,
    open_frame,
    reading_keys,
    type_name,
    with_places,
    with_reading_keys,
    with_regions,
    with_window,
)
from analysis.study.reading_options import READING_OPTIONS
from analysis.study.study import Study


@checked_call
def load_study(
    source: str | os.PathLike[str] | pd.DataFrame,
    *,
    x: Hashable | None = None,
    y: Hashable | None = None,
    time: Hashable | Sequence[Hashable] | None = None,
    crs: str | int | pyproj.CRS | None = None,
    unit: str | None = None,
    zone: Hashable | None = None,
    axes: str | None = None,
    sheet: str | None = None,
    subject: Hashable | None = None,
    date_order: str | None = None,
    time_zone: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    time_as: str | None = None,
    time_of_day: str | None = None,
    count: Hashable | None = None,
    places: str | os.PathLike[str] | pd.DataFrame | None = None,
    place_code: Hashable | None = None,
    one_per: Hashable | Sequence[Hashable] | None = None,
    leave_out: str | Sequence[str] | None = None,
    keep: str | Sequence[str] | None = None,
    as_is: bool | None = None,
    start: str | dt.date | float | None = None,
    end: str | dt.date | float | None = None,
    population: str | None = None,
    window: Areas | None = None,
    regions: Areas | None = None,
    aggregate_only: bool = False,
    min_count: int | None = None,
) -> Study:
    """Read events from a data frame or a file, check them, and return a study.

    A study is n events (xᵢ, yᵢ, tᵢ) in a window W and a period [0, T], with places in km in a plane and times
    in days. A data frame passes the same checks as a file. What the keywords leave open is settled if only one
    reading is sensible, and is otherwise an error that spells each. They override the keys of a study.toml.

    Parameters
    ----------
    source : DataFrame, GeoDataFrame, str or path
        One row per event; or the path of an event file, a study.toml, its folder or a saved zip; or the name
        of a bundled study: "imd", "cumbria", "hagelloch", "burkitt" or "city". A frame's index counts as a
        column if it has a name or holds dates. Columns with no other role are marks, which can define subgroups.
    x, y : column name, optional
        Eastings and northings, or longitudes and latitudes. By default, a layer's own points, or else columns
        with names such as these. One column of points, such as "POINT (8.5 47.4)", can be given as `x` alone.
    time : column name or list of them, optional
        Dates, date-times or numbers of days; or several columns, such as ``["date", "hour"]``.
    crs : str, int or pyproj.CRS, optional
        The coordinate system, such as 2056, or "EPSG:4326" for degrees. By default, a layer's own.
    unit : {"m", "km", "ft", "mi"}, optional
        In place of `crs`, for a plane with no place on Earth.
    zone : column name, optional
        Each row's UTM zone or EPSG code, or "none".
    axes : {"as-given", "swapped"}, optional
        For x and y that seem to be the wrong way round.
    sheet : str, optional
        The sheet of a workbook, or the layer of a GeoPackage.
    subject : column name, optional
        Who or what each event belongs to, or "none". By default, a column such as ``patient_id`` if it repeats.
    date_order : {"dmy", "mdy", "ymd"}, optional
        For dates written like 01/02/2024.
    time_zone : str, optional
        The zone of the clock times and of the calendar's days, such as "Europe/Zurich".
    encoding : str, optional
        The encoding of a text file, such as "gbk".
    decimal : {"point", "comma"}, optional
        The decimal mark of numbers written as text.
    time_as : str, optional
        What the times count: "days", "weeks", "months", "years", "hours", "minutes" or "seconds". Or "dates";
        "season" for weeks or months that run over New Year;
        or "since-1970" and "since-1960" for the day numbers of R, and of Stata and SAS.
    time_of_day : {"exact", "if-known", "ignore", "round"}, optional
        "if-known" keeps the date of a row whose hour is impossible. "round" is for midnights stored as UTC.
    count : column name, optional
        How many events each row stands for, or "none". A count of 0 is no event.
    places : path or DataFrame, optional
        Coordinates for a column of codes, such as postcodes. `x` and `y` then name its columns.
    place_code : column name, optional
        The events' column of those codes. By default, the one whose values `places` lists.
    one_per : "place-time", column name or list of them, optional
        Keep only the earliest of the rows that share a place and a time, or a value such as an incident's number.
        "none" keeps them all.
    leave_out, keep : str or list of str, optional
        Kinds of doubtful row: "stray-places", "other-grid", "piled-places", "stray-dates", "piled-dates",
        "partial-dates" or "duplicates".
    as_is : bool, optional
        Take every row as it stands: apply no remedy, and ask nothing about rows.
    start, end : str, date or number of days, optional
        The study period. A date counts in full at either end. By default, from the first event to the last.
    window : GeoDataFrame, GeoSeries, Shapely shape, list of shapes or path, optional
        The study area: the union of these polygons. Bare shapes are in the events' own coordinates. By
        default, the union of the regions, or else the events' convex hull, slightly widened.
    regions : GeoDataFrame, GeoSeries, Shapely shape, list of shapes or path, optional
        The areas on which the model's endemic rate is constant. A frame's index gives their ids, if it has a
        name or holds text. Their other columns are covariates.
    population : str, optional
        The regions' column that counts their people, or "none". By default, one whose name leaves no doubt.
    aggregate_only : bool, optional
        Let no result, warning or error speak of single events. It cannot turn off a study's own rule.
    min_count : int, optional
        The fewest people behind any count that is shown. Giving it turns that mode on. The default is 5, and
        a study's own threshold holds if it is higher.

    Returns
    -------
    Study
        Read-only, with the events sorted by time. ``study.row`` is each event's position in the source,
        ``study.exclusions`` holds the rows left out, and ``study.warnings`` says what deserves a look, the
        weightiest first.

    Raises
    ------
    ClosePairsError
        If the data cannot be read without doubt. The message names the cause and the remedy.

    Examples
    --------
    >>> import closepairs
    >>> import pandas as pd
    >>> import shapely
    >>> events = pd.DataFrame(
    ...     {
    ...         "east": [100, 900, 400],
    ...         "north": [200, 300, 800],
    ...         "onset": pd.to_datetime(["2024-03-10", "2024-03-01", "2024-03-04"]),
    ...         "kind": ["B", "C", "B"],
    ...     }
    ... )
    >>> study = closepairs.load_study(events, unit="m", window=shapely.box(0, 0, 1000, 1000))
    >>> study
    Study: Data frame
      Events   3
      Period   2024-03-01 to 2024-03-10 (10 days)
      Window   1 km², 1 region
      Columns  x='east', y='north', time='onset'
      Marks    kind
    >>> study.t.tolist(), study.row.tolist()
    ([1.0, 4.0, 10.0], [1, 2, 0])
    >>> closepairs.load_study("burkitt").n
    188
    """
    # The signature lists them for help() and for editors. `places` is a file, and no text.
    keywords = {
        name: value for name, value in locals().items() if name in READING_OPTIONS.keys() - {"places"}
    }
    if not isinstance(source, str | os.PathLike | pd.DataFrame):
        raise _wrong_source(source)
    frame = source if isinstance(source, pd.DataFrame) else None
    check_options(aggregate_only, min_count)
    with releasing_errors(Unread(is_asked_for(aggregate_only, min_count))):
        keys = reading_keys(keywords, frame)
        spec = open_source(source) if frame is None else open_frame(frame, keys)
    with releasing_errors(Unread(is_asked_for(aggregate_only, min_count, spec))):
        if places is not None:
            spec = with_places(spec, places)
        if window is not None:
            spec = with_window(spec, window)
        if regions is not None:
            spec = with_regions(spec, regions)
        try:
            study = build_study(with_reading_keys(spec, keys))
        except FileError as error:
            # A frame has no study.toml to put that in.
            if frame is not None and error.option == "drop_outside":
                remedy = "Check the coordinates and the polygons, or take those rows out of the data frame."
                raise FileError(error.cause, remedy) from None
            raise
    return with_privacy(study, aggregate_only, min_count)


def read_again(study: Study, options: Mapping[str, str]) -> Study:
    """The study's files with some reading options changed."""
    assert study.spec is not None
    unguessed = study.spec.change(
        "events", **dict.fromkeys(study.guesses["events"].keys() & {"count", "subject"})
    )
    with releasing_errors(Unread(study.aggregate_only)):
        again = build_study(with_reading_keys(unguessed, options))
    return with_privacy(again, min_count=study.min_count if study.aggregate_only else None)


def _wrong_source(source: object) -> WrongType:
    hint = ""
    if isinstance(source, Study):
        hint = " It is a study already."
    elif hasattr(source, "to_pandas"):
        hint = " Give its .to_pandas()."
    elif isinstance(source, dict | list) or hasattr(source, "__array__"):
        hint = " Put the events in a pandas DataFrame, with one row for each."
    return WrongType(
        f"load_study takes a DataFrame, a GeoDataFrame, a path or a bundled study's name, not {type_name(source)}."
        + hint
    )
