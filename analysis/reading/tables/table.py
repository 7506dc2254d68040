"""The table that every reader gives."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from analysis.arrays import Floats
from analysis.errors import FileError
from analysis.files.cells import ALL_ROWS, Rows, as_text, blank_missing, text_rows
from analysis.files.numbers import decimal_mark, to_numbers
from analysis.wording import count, shorten, suggest


@dataclass(frozen=True, eq=False)
class Table:
    name: str
    frame: pd.DataFrame
    """Text with NaN for empty cells, floats, integers or times. The index is each row's number in the file."""
    notes: tuple[str, ...] = ()
    """What the reader guessed or skipped."""
    guesses: Mapping[str, str] = field(default_factory=dict)
    """The reading options that would give this table with no guess."""
    has_header: bool = True
    decimal: str = "point"
    """The decimal mark that is usual in this kind of file."""
    points: Floats | None = None
    """A map layer's own coordinates."""
    crs: str | None = None
    flaw: str = ""
    """Why its letters may be wrong, and what to do about it. An error in the study adds this."""

    def find(self, name: str, option: str = "") -> str:
        """The column that a user means, whatever its letter case."""
        if name in self.frame:
            return name
        found = [column for column in self.frame if column.casefold() == " ".join(name.split()).casefold()]
        if len(found) != 1:
            raise FileError(f"{self.name} has no column '{name}'", suggest(name, self.frame), option=option)
        return found[0]

    def text(self, rows: Rows = ALL_ROWS, columns: Iterable[str] | None = None) -> pd.DataFrame:
        """These rows and columns as they are shown and compared, whatever their types."""
        return text_rows(self.frame if columns is None else self.frame[list(columns)], rows)

    def numbers(self, name: str) -> Floats:
        """A column that must hold numbers, with NaN for missing."""
        column = blank_missing(self.frame[self.find(name)], words=True)
        values = to_numbers(column, self._decimal(column))
        if (wrong := column[np.isnan(values)].dropna()).size:
            cause = f"'{column.name}' in {self.name} has {count(len(wrong), 'value')} that cannot be read as a number"
            raise FileError(cause, "Correct or empty those cells.", example=first_cell(wrong))
        return values

    def covariates(self, *omit: str) -> pd.DataFrame:
        """The columns as floats where they hold numbers, and otherwise as text. Codes such as 007 are text."""
        typed = {}
        for name, column in self.text(columns=self.frame.columns.drop(list(omit))).items():
            given = blank_missing(column, words=True).dropna()
            readable = ~np.isnan(to_numbers(given)) | ~np.isnan(to_numbers(given, "comma"))
            numeric = readable.all() and not given.str.fullmatch("0[0-9]+").any()
            typed[name] = self.numbers(str(name)) if numeric else blank_missing(column).array
        return pd.DataFrame(typed, index=range(len(self.frame)))

    def _decimal(self, column: pd.Series) -> str:
        """The column's decimal mark. Where it leaves that open, the file's other numbers may show it."""
        with suppress(FileError):
            return decimal_mark([column], self.decimal)
        numbers = [cells[cells.str.fullmatch("[-+0-9.,]+")] for _, cells in self.text().items()]
        with_one_mark = [cells[cells.str.count(r"[.,]") == 1] for cells in numbers]
        try:
            return decimal_mark([column, *with_one_mark], self.decimal)
        except FileError as error:
            raise FileError(
                f"{error.cause} in {self.name}", "Save them without thousands separators."
            ) from None


def first_cell(cells: pd.Series) -> str:
    """The first of these cells and its row, as an example in a message."""
    return f"'{shorten(as_text(cells, slice(1)).iloc[0])}' in row {cells.index[0]}"
