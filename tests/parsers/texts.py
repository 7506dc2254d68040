"""Text that a parser may meet: each grammar's own words, in order and out of it, and anything else."""

import datetime as dt
import encodings.aliases
import time
import warnings
from pathlib import Path

from hypothesis import strategies as st

from analysis.errors import ClosePairsError
from analysis.study.reading_options import DOUBTFUL_ROWS, TIME_MEANINGS

FORMAT_1 = Path(__file__).parents[1] / "release" / "format-1"
"""A small study that has every table of study.toml."""

LONG = 50_000
"""A URL can hold this many characters, and work that grows with their square takes far over MOST_SECONDS."""
MOST_SECONDS = 2

# A lone surrogate is how Python holds a byte of the command line that is no text.
ODD = [
    "",
    " ",
    "\n",
    "\r",
    "\t",
    "\0",
    "\udcff",
    "\ud800",
    "\u2028",
    "\\",
    '"',
    "'",
    "{",
    "%",
    "İ",
    "ß",
    "²",
    "٣",
]
EXTREME = [
    "1e308",
    "1e309",
    "1e100",
    "1e38",
    "1e15",
    "1e-12",
    "1e-36",
    "1e-320",
    "1e-999",
    "inf",
    "-inf",
    "nan",
    "9" * 19,
    "9" * 400,
]
NUMBERS = [
    "0",
    "-0",
    "1",
    "2",
    "14",
    "250",
    "0.5",
    ".5",
    "5.",
    "-1",
    "+1",
    "−1",
    "1e3",
    "1_0",
    "１２",
    "٣",
    *EXTREME,
]


def outcome(parse, *texts):
    """The value or our error, which must come quickly and with no overflow or NaN on the way."""
    began = time.thread_time()  # Other tests share the cores, so the clock on the wall says little.
    with warnings.catch_warnings(action="error", category=RuntimeWarning):
        try:
            found = parse(*texts)
        except ClosePairsError as error:
            found = error
    assert time.thread_time() - began < MOST_SECONDS
    return found


def is_refusal(found, words=""):
    return isinstance(found, ClosePairsError) and words in str(found)


def as_saved(text):
    """The text as a file can hold it, which is without lone surrogates."""
    return text.encode("utf-8", "replace").decode()


def brief(value):
    """A test's id, for a parameter that may be long or unprintable."""
    return ascii(value)[1:40].rstrip("'") if isinstance(value, str) else getattr(value, "__name__", "value")


def in_a_row(*parts):
    """One text from each part, which is a strategy or a list of words."""
    return st.tuples(*(st.sampled_from(p) if isinstance(p, list) else p for p in parts)).map("".join)


def listed(item, separator=","):
    return st.lists(item, min_size=1, max_size=4).map(separator.join)


def around(well_formed, words):
    """Well-formed text, the same with a slip or a long run in it, the words in any order, and any text at all."""
    word = st.sampled_from([*words, *ODD])

    def spliced(text, at, cut, extra):
        at %= len(text) + 1
        return text[:at] + extra + text[at + cut :]

    def with_extra(extra):
        return st.builds(spliced, well_formed, st.integers(0, 99), st.integers(0, 2), extra)

    run = st.tuples(word | listed(word, ""), st.sampled_from([30, 900, LONG]))
    return st.one_of(
        well_formed,
        well_formed.map(str.upper),
        with_extra(word),
        with_extra(run.map(lambda pair: (pair[0] * pair[1])[: pair[1]])),
        st.lists(word, max_size=10).map("".join),
        st.text(st.characters(exclude_categories=()), max_size=20),
    )


def one_of_the(*words):
    return around(st.sampled_from(words), words)


def _ranges(units):
    """One range, and a grid of them."""
    single = in_a_row(NUMBERS, ["", " "], units)
    grid = listed(single | in_a_row(single, [":"], single, [":"], single))
    words = [*NUMBERS, *units, "e", ".", "-"]
    return single, around(single, words), around(grid, [*words, ":", ","])


_length, lengths, length_grids = _ranges(["m", "km", "ft", "mi", "Metres", "miles"])
_duration, durations, duration_grids = _ranges(["h", "d", "w", "mo", "y", "Days", "years"])
numbers = around(listed(st.sampled_from(NUMBERS)), [*NUMBERS, ","])
reciprocals = around(in_a_row(_length, [","], _duration), [*NUMBERS, ",", "km", "d"])

_KERNELS = ["constant", "gaussian", "exponential", "powerlaw", "step"]
kernels = around(
    st.sampled_from(_KERNELS) | in_a_row(["step:"], listed(_length) | listed(_duration)),
    [*_KERNELS, *NUMBERS, ":", ",", "km", "d"],
)

# These are the marks and covariates of FORMAT_1.
_NAMES = ["age", "strain", "income", "weekend", "`age`", "`no such`", "C(strain)"]
_FUNCTIONS = ["log(", "sqrt(", "exp(", "I(", "C("]
_SIGNS = ["+", "-", "*", "/", "**", "<", "==", ":", "|", "~", "^", "%in%", ","]
_arithmetic = st.recursive(
    st.sampled_from(_NAMES) | st.sampled_from(NUMBERS),
    lambda inner: in_a_row(inner, _SIGNS[:7], inner) | in_a_row([*_FUNCTIONS, "-("], inner, [")"]),
    max_leaves=4,
)
_terms = st.recursive(
    st.sampled_from([*_NAMES, "1"])
    | in_a_row(_FUNCTIONS, _arithmetic, [")"])
    | in_a_row(["{"], _arithmetic, ["}"]),
    lambda inner: in_a_row(inner, [" + ", " - ", ":", "*"], inner) | in_a_row(["("], inner, [")"]),
    max_leaves=5,
)
formulas = around(_terms, [*_NAMES, *_FUNCTIONS, *_SIGNS, *"()[]{}`.01#", "lambda ", " if ", "1e999", "2"])

_DATE_WORDS = [
    *("2020", "1500", "2199", "9999", "0000", "01", "12", "13", "29", "31", "53", "99", "20200131", "43831"),
    *(
        "jan",
        "Feb",
        "märz",
        "mon",
        "th",
        "W",
        "kw",
        "T",
        "Z",
        "pm",
        "cet",
        "+01:00",
        "-14",
        "24:00",
        "to",
        "xx",
    ),
    *("-", "/", ".", ":", ",", "_", "–", "年", "0", "1"),
]
_FORMATS = [
    "%Y-%m-%d",
    "%d.%m.%Y",
    "%m/%d/%y",
    "%d %b %Y",
    "%Y%m%d",
    "%G-W%V",
    "%Y-%m",
    "%Y",
    "%Y%m",
    "%d-%m-%y",
]
_CLOCKS = [
    "",
    "",
    " %H:%M",
    "T%H:%M:%S",
    "T%H:%M:%SZ",
    " %I:%M %p",
    "T%H:%M+14:00",
    "T%H%M",
    " to %Y-%m-28",
    "%H%M",
]
date_formats = in_a_row(_FORMATS, _CLOCKS)
_moments = st.datetimes(dt.datetime(2019, 12, 1), dt.datetime(2021, 2, 1)) | st.datetimes(
    dt.datetime(1000, 1, 1)
)
_date = st.builds(dt.datetime.strftime, _moments, date_formats)
dates = around(_date | st.sampled_from(NUMBERS), _DATE_WORDS)
number_cells = around(
    st.sampled_from([*NUMBERS, "1.234,5", "1'234.5", "(12)", "47°22′30″N", "W 8 32'", "POINT (8.5 47.4)"]),
    [*NUMBERS, *".,'°′″NE()-e", "POINT"],
)

_COLUMNS = ["age", "strain", "AGE", "onset", "person", "ward", "east", "north"]
_COMPARISONS = ["=", "==", "!=", "<", "<=", ">", ">="]
columns = around(listed(st.sampled_from([*_COLUMNS, "place-time"])), [*_COLUMNS, ",", '"'])
conditions = around(
    in_a_row(_COLUMNS, _COMPARISONS, listed(st.sampled_from(["72", "A", '"B"', *NUMBERS])) | _date),
    [*_COLUMNS, *_COMPARISONS, *NUMBERS, ","],
)

_STRATA = ["year", "quarter", "month", "season", "weekday", "hour", "region", "time:year", "strain", "person"]
strata = around(
    st.sampled_from(_STRATA) | _duration | in_a_row(_duration, ["+"], _duration),
    [*_STRATA, *NUMBERS, "time:", "+", "d"],
)

_PROJECTIONS = [
    "+proj=utm +zone=32",
    "+proj=longlat",
    "+proj=tmerc",
    "+proj=merc",
    "+proj=ortho",
    "+proj=geocent",
]
_PARAMETERS = [" +lat_0=", " +lon_0=", " +k=", " +x_0=", " +to_meter=", " +R=", " +a=", " +towgs84=0,0,"]
_CODES = ["2056", "4326", "3857", "2263", "4978", "5703", "4807", "2056+5728", *NUMBERS]
_WKT = 'GEOGCS["WGS 84",DATUM["WGS_1984",SPHEROID["WGS 84",6378137,298.257]],PRIMEM["G",0],UNIT["degree",0.01745]]'
systems = around(
    in_a_row(["", "EPSG:", "ESRI:", "urn:ogc:def:crs:EPSG::"], _CODES)
    | in_a_row(_PROJECTIONS, listed(in_a_row(_PARAMETERS, NUMBERS), ""))
    | st.sampled_from([_WKT, "degrees", '{"proj": "utm", "zone": 32}', '{"init": "epsg:2056"}']),
    [*_PROJECTIONS, *_PARAMETERS, "EPSG:", "+init=", "file=", "GEOGCS[", '{"a":', '"proj"', *"[]{}:,=", "1"],
)

ENCODINGS = sorted({*encodings.aliases.aliases.values(), "idna", "punycode", "undefined", "unicode_escape"})
READING = {
    **dict.fromkeys(
        ["x", "y", "time", "subject", "count", "place_code", "one_per", "zone", "population"], columns
    ),
    "crs": systems,
    "unit": one_of_the("m", "km", "ft", "miles", "e3m", "000m"),
    "sheet": one_of_the("1", "Sheet1", "*", "*.csv", "[", "?"),
    "date_order": one_of_the("dmy", "mdy", "YMD"),
    "time_zone": one_of_the(
        "Europe/Zurich", "UTC", "Pacific/Apia", "etc/gmt-14", "Factory", "localtime", "/", ".."
    ),
    "encoding": one_of_the(*ENCODINGS),
    "decimal": one_of_the("point", "comma", ".", ","),
    "time_of_day": one_of_the("exact", "if-known", "ignore", "round"),
    "axes": one_of_the("as-given", "swapped"),
    "time_as": one_of_the(*TIME_MEANINGS),
    **dict.fromkeys(["start", "end"], dates),
    **dict.fromkeys(
        ["leave_out", "keep"], around(listed(st.sampled_from(list(DOUBTFUL_ROWS))), [*DOUBTFUL_ROWS, ","])
    ),
    "as_is": one_of_the("true", "false"),
}
"""By reading option. `places` names a file, and is tried with the other paths."""

holidays = one_of_the("CH", "CH-ZH", "us_ca", "DE BY", "IL", "IN", "SA", "CHE", "-")
# None holds a slash, so each stays in the folder that it is joined to.
file_names = one_of_the(
    "events.csv", "wards.geojson", "study.toml", "people.csv", "~", ".", ".npy", ".cas"
).map(lambda name: name.replace("/", "").replace("\\", ""))
