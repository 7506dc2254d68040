"""Stata's .dta files, through pandas. Values come with their labels, as Stata shows them."""

import io
import re
import warnings
from importlib.resources import files

import pandas as pd

from analysis.errors import Caution, FileError, cleared
from analysis.files.archives import File
from analysis.files.cells import typed_frame
from analysis.files.limits import check_table_size
from analysis.reading.tables.request import Request
from analysis.reading.tables.table import Table

# Before Stata 13: the format's number, the byte order, and the file's type.
_SIGNATURE = re.compile(rb"<stata_dta>|[\x66-\x73][\x00-\x02]\x01\x00")


def is_stata(file: File) -> bool:
    return bool(_SIGNATURE.match(file.data))


def read_stata(file: File, request: Request) -> Table:
    notes: list[str] = []
    try:
        try:
            frame, formats = _read(file, labelled=True)
        except ValueError:
            frame, formats = _read(file, labelled=False)
            notes.append(cleared(f"Some values in {file.name} share a label, so all were read as numbers."))
    except Exception:  # pandas has no one exception for a damaged file.
        raise FileError(
            f"{file.name} is not a readable Stata file", "Save it again, or export CSV."
        ) from None
    check_table_size(file.name, *frame.shape)
    for name, form in zip(frame, formats, strict=True):
        if form.startswith("%tC") and frame[name].dtype.kind == "M":
            frame[name] = _without_leap_seconds(frame[name])
        elif form.startswith("%tb"):
            doubt = f"'{name}' counts the days of a business calendar, which {file.name} does not hold."
            notes.append(Caution(cleared(doubt, " For true dates, convert it with Stata's dofb().")))
    labelled = frame.select_dtypes("category").columns
    frame = typed_frame(frame.astype(dict.fromkeys(labelled, object)), file.name)
    return Table(file.name, frame, tuple(notes))


def _read(file: File, *, labelled: bool) -> tuple[pd.DataFrame, list[str]]:
    """The columns, and the display format of each, which alone says that its numbers are dates."""
    with warnings.catch_warnings(), pd.read_stata(io.BytesIO(file.data), iterator=True) as reader:
        warnings.simplefilter("ignore")  # About labels that are missing, and text that is not UTF-8.
        reader.variable_labels()  # which reads the header
        # pandas converts neither a format that is aligned left, such as %-td, nor %tC, and has no public way to them.
        formats = [form.replace("%-", "%") for form in reader._fmtlist]
        reader._fmtlist = [form.replace("%tC", "%tc") for form in formats]
        return reader.read(convert_categoricals=labelled), formats


def _without_leap_seconds(times: pd.Series) -> pd.Series:
    """%tC counts them, so that a midnight of 2020 would be read as 00:00:27."""
    listed = files("tzdata.zoneinfo").joinpath("leapseconds").read_text("utf-8")
    for day in re.findall(r"^Leap\s+(\d+\s+\w+\s+\d+)", listed, re.MULTILINE):
        times = times.mask(times >= pd.Timestamp(day) + pd.Timedelta(days=1), times - pd.Timedelta(seconds=1))
    return times
