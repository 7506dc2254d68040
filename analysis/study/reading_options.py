"""How to read an event file. Each is a key of [events], a keyword of `load_study` and a flag."""

FILE_OPTIONS: dict[str, str] = {
    "x": "the column of eastings or longitudes",
    "y": "the column of northings or latitudes",
    "time": "the column of dates, date-times or days; or several, such as date,hour",
    "crs": "the coordinate system, such as EPSG:2056, or EPSG:4326 for degrees",
    "unit": "m, km, ft or mi, for coordinates in a plane with no place on Earth",
    "sheet": "the sheet of a workbook, or the layer of a GeoPackage",
    "subject": "the column that says who or what each event belongs to",
    "date_order": "dmy, mdy or ymd, for dates such as 01/02/2024",
    "time_zone": "the zone of the clock times, such as Europe/Zurich",
    "encoding": "the encoding of a text file, such as cp1252",
    "decimal": "point or comma, for numbers such as 1,234",
}
