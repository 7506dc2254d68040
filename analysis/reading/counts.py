"""Rows that each stand for a number of events."""

import numpy as np
import pandas as pd

from analysis.arrays import Floats
from analysis.errors import Caution, FileError, Remedy, cleared
from analysis.files.cells import blank_missing
from analysis.files.numbers import to_numbers
from analysis.reading.columns import word_set, words
from analysis.reading.tables.table import first_cell
from analysis.wording import count

# These count events after any other word, as in dengue_cases.
_EVENTS = word_set(
    "cases events incidents crimes offences offenses deaths positives ncases casecount "
    "falle faelle fallzahl casos casi gevallen"
)
# These do so only by themselves: platelet_count counts no events.
_NUMBER_OF = word_set("count counts cnt n freq frequency anzahl aantal cantidad nb total")
_OF_EVENTS = word_set(
    "case event incident crime offence offense fall cas death record obs "
    "number num no of de new nombre observed reported confirmed daily weekly"
)
_DERIVED = {"per", "rate", "cum", "cumulative", "pct", "percent", "prior", "previous", "linked", "related"}


def read_counts(column: pd.Series, decimal: str) -> Floats:
    """Each row's number of events, or NaN where it is empty."""
    cells = blank_missing(column, words=True)
    counts = to_numbers(cells, decimal)
    wrong = cells[~((counts >= 0) & (counts % 1 == 0))].dropna()
    if len(wrong):
        raise FileError(
            f"'{column.name}' has {count(len(wrong), 'value')} that cannot be a number of events",
            "Give whole numbers from 0, or empty those cells.",
            example=first_cell(wrong),
            option="count",
        )
    return counts


def notice_counts(marks: pd.DataFrame) -> list[str]:
    """A notice for the first column that seems to count events."""
    for name, cells in marks.items():
        own = set(words(str(name)))
        is_plain = bool(own) and own <= _NUMBER_OF | _OF_EVENTS
        says_so = (own & _EVENTS and not own & _DERIVED) or (is_plain and own & _NUMBER_OF)
        if not (says_so or own in ({"case"}, {"cas"}, {"number"}, {"num"})):
            continue
        counts = to_numbers(cells.dropna())
        is_whole = (counts >= 0) & (counts % 1 == 0)
        # "case" and "n" may just number the rows.
        could_number_rows = (not says_so or own == {"n"}) and len(np.unique(counts)) > len(counts) / 3
        if (
            len(counts)
            and is_whole.mean() > 0.5
            and not could_number_rows
            and (others := int((counts != 1).sum()))
        ):
            return [
                Caution(
                    cleared(
                        f"'{name}' seems to count events, and is not 1 in {count(others, 'row')}. Each row was taken "
                        "as one event, even with a count of 0. To count them, use ",
                        Remedy("count", str(name)),
                        ".",
                    ),
                    share=others / len(cells),
                )
            ]
    return []
