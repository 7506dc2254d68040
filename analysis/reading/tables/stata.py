"""Stata's .dta files, through pandas. Values come with their labels, as Stata shows them."""

import io
import re
import warnings

import pandas as pd

from analysis.errors import FileError, cleared
from analysis.files.archives import File
from analysis.files.cells import text_frame
from analysis.files.limits import check_table_size
from analysis.reading.tables.table import Request, Table

# Before Stata 13: the format's number, the byte order, and the file's type.
_SIGNATURE = re.compile(rb"<stata_dta>|[\x66-\x73][\x00-\x02]\x01\x00")


def is_stata(file: File) -> bool:
    return bool(_SIGNATURE.match(file.data))


def read_stata(file: File, request: Request) -> Table:
    def read(*, labelled: bool) -> pd.DataFrame:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # About labels that are missing, and text that is not UTF-8.
            return pd.read_stata(io.BytesIO(file.data), convert_categoricals=labelled)

    try:
        try:
            frame = read(labelled=True)
        except ValueError:
            frame = read(labelled=False)
            request.notes.append(
                cleared(f"Some values in {file.name} share a label, so all were read as numbers.")
            )
    except Exception:  # pandas has no one exception for a damaged file.
        raise FileError(
            f"{file.name} is not a readable Stata file", "Save it again, or export CSV."
        ) from None
    check_table_size(file.name, *frame.shape)
    labelled = frame.select_dtypes("category").columns
    return Table(file.name, text_frame(frame.astype(dict.fromkeys(labelled, object)), file.name))
