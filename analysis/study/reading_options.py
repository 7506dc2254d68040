"""How to read an event file. Each option is a key of study.toml, a keyword of `load_study` and a flag."""

TIME_MEANINGS = (
    "days",
    "dates",
    "weeks",
    "months",
    "years",
    "hours",
    "minutes",
    "seconds",
    "season",
    "since-1970",
    "since-1960",
)
TIMES_OF_DAY = ("exact", "if-known", "ignore", "round")
ONE_PER_PLACE_AND_TIME = "place-time"
NO_COLUMN = "none"
"""In place of a column, it says that there is none, unless one has this very name."""
DOUBTFUL_ROWS = {
    "stray-places": "Far from the other places",
    "other-grid": "On another grid than the other places",
    "piled-places": "At a point where events pile up",
    "stray-dates": "Long before or after the other dates",
    "piled-dates": "On a date where events pile up",
    "partial-dates": "Dated only to the month",
    "duplicates": "Duplicate of another row",
}
"""What `leave_out` and `keep` take, each with the reason that the table of exclusions gives."""

FILE_OPTIONS: dict[str, str] = {
    "x": "the column of eastings or longitudes",
    "y": "the column of northings or latitudes",
    "time": "the column of dates, date-times or days; or several, such as date,hour",
    "crs": "the coordinate system, such as EPSG:2056, or EPSG:4326 for degrees",
    "unit": "m, km, ft or mi, for coordinates in a plane with no place on Earth",
    "zone": "the column of each row's UTM zone or EPSG code, or none",
    "axes": "as-given or swapped, for x and y that seem to be the wrong way round",
    "sheet": "the sheet of a workbook, the layer of a GeoPackage, or the files of a zip, such as *-street.csv",
    "subject": f"the column that says who or what each event belongs to, or {NO_COLUMN}",
    "date_order": "dmy, mdy or ymd, for dates such as 01/02/2024",
    "time_zone": "the zone of the clock times, such as Europe/Zurich",
    "encoding": "the encoding of a text file that is neither Unicode nor Windows-1252, such as gbk",
    "decimal": "point or comma, for numbers such as 1,234",
    "time_as": "what the times count, such as days or weeks; dates; season; since-1970 (R) or since-1960 (Stata)",
    "time_of_day": "exact; if-known, to keep a date whose hour is impossible; ignore; or round, for UTC midnights",
    "count": "the column that says how many events each row stands for, or none",
    "places": "a file with coordinates for a column of codes, such as postcodes",
    "place_code": "that column of codes",
}
"""Under [events]."""
PREPARE_OPTIONS: dict[str, str] = {
    "one_per": f"keep one row for each value of this column, or for each {ONE_PER_PLACE_AND_TIME}; or none",
    "leave_out": f"leave out doubtful rows: any of {', '.join(DOUBTFUL_ROWS)}",
    "keep": "keep doubtful rows of these kinds",
    "as_is": "take every row as it stands: apply no remedy, and ask nothing about rows",
}
"""Under [prepare]."""
PERIOD_OPTIONS: dict[str, str] = {
    "start": "the first day of the study period, as a date or a number of days",
    "end": "the last day of that period",
}
"""Under [period]."""
_REGION_OPTIONS: dict[str, str] = {"population": "the regions' column that counts their people, or none"}
"""Under [regions]."""
READING_OPTIONS = FILE_OPTIONS | PREPARE_OPTIONS | PERIOD_OPTIONS | _REGION_OPTIONS


def in_words(kind: str) -> str:
    """A key of DOUBTFUL_ROWS as a plural noun."""
    return "places on another grid" if kind == "other-grid" else kind.replace("-", " ")
