"""Tables as files in which text stays text."""

import io
import re

import numpy as np
import pandas as pd
from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE

from analysis.study.study import Study

_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|\.\d+)([eE][-+]?\d+)?")


def labelled(table: pd.DataFrame, study: Study) -> pd.DataFrame:
    """A table of simulated data says so in each row."""
    return table.assign(origin_of_data="simulated") if study.simulated else table


def _defused(value: object) -> object:
    """A spreadsheet runs a CSV cell that starts with = + - or @. An apostrophe before it prevents that."""
    if not isinstance(value, str) or _NUMBER.fullmatch(value):
        return value
    is_formula = value.lstrip().startswith(tuple("=+-@＝＋－＠")) or value.startswith(("\t", "\r"))
    return f"'{value}" if is_formula else value


def to_csv(table: pd.DataFrame) -> bytes:
    """With a byte-order mark, without which Excel garbles δ and τ."""
    safe = table.astype(object).map(_defused).rename(columns=_defused)
    return str(safe.to_csv(index=False, lineterminator="\r\n")).encode("utf-8-sig")


def to_xlsx(table: pd.DataFrame) -> bytes:
    book = Workbook(write_only=True)
    sheet = book.create_sheet("Close Pairs")

    def cell(value: object) -> object:
        if isinstance(value, np.generic):
            value = value.item()
        if value is None or value is pd.NA or value is pd.NaT or value != value:
            return None
        if isinstance(value, int | float) and abs(value) != np.inf:
            return value
        text = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub("\ufffd", str(value)))
        text.data_type = "s"  # openpyxl takes a leading = for a formula
        return text

    for row in (table.columns, *table.itertuples(index=False)):
        sheet.append(list(map(cell, row)))
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()
