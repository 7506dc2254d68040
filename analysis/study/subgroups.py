"""Subgroups: conditions such as "type=B,C" or "age>=18" on the events' marks."""

import csv
import operator
import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from analysis.arrays import Bools
from analysis.errors import ClosePairsError, FileError
from analysis.files.numbers import to_numbers
from analysis.study.study import Study
from analysis.wording import suggest

MAX_CHOICES = 20
COMPARISONS = {">=": operator.ge, "<=": operator.le, ">": operator.gt, "<": operator.lt}
_SIGN_AND_VALUE = r"\s*(?P<sign>!=|>=|<=|==?|>|<)\s*(?P<value>.*)"


class Condition(NamedTuple):
    column: str
    sign: str
    value: str
    """All that follows the sign: a value, or a list of them."""


def select(study: Study, where: Sequence[str]) -> Study:
    """The events that meet every condition, in the same window and period.

    An event whose mark is missing meets no condition on that mark.
    """
    asked = [where] if isinstance(where, str) else where
    new = [condition for condition in dict.fromkeys(asked) if condition not in study.where]
    if not new:
        return study
    keep = np.logical_and.reduce([meets(study.marks, condition) for condition in new])
    applied = (*study.where, *new)
    if not keep.any():
        raise ClosePairsError(f"No event has {' and '.join(applied)}. Choose a wider subgroup.")
    return replace(study.take(keep), where=applied)


def subgroup_choices(study: Study) -> dict[str, dict[str, int]]:
    """Each mark with 2 to 20 values, and the number of events that have each value."""
    choices = {}
    for name, mark in study.marks.items():
        counts = mark.value_counts()
        if 2 <= len(counts) <= MAX_CHOICES and counts.max() > 1:
            choices[str(name)] = {
                value: int(counts[value]) for value in sorted(counts.index, key=natural_order)
            }
    return choices


def spell_condition(column: str, values: Sequence[str]) -> str:
    """The condition that takes any of these values, whatever characters they hold."""
    # Unquoted, "B,C" could be one value of that name.
    plain = len(values) == 1 and not re.search(r'[,"]|^=', values[0])
    quoted = ('"' + value.replace('"', '""') + '"' for value in values)
    return f"{column}={values[0] if plain else ','.join(quoted)}"


def split_condition(condition: str, columns: Sequence[str]) -> Condition:
    """A condition in parts. Known names are tried first, as a name may itself hold a sign."""
    text = condition.strip()
    for letter_case in (re.NOFLAG, re.IGNORECASE):
        for column in sorted(columns, key=len, reverse=True):
            match = re.fullmatch(re.escape(column) + _SIGN_AND_VALUE, text, re.DOTALL | letter_case)
            if match and (not letter_case or len(_in_any_case(column, columns)) == 1):
                return Condition(column, match["sign"].replace("==", "="), match["value"])
    # The name ends before any spaces, so that a long run of them is crossed only once.
    if match := re.fullmatch(r"(?P<column>.*?\S)" + _SIGN_AND_VALUE, text, re.DOTALL):
        unknown = match["column"]
        raise ClosePairsError(f"The events have no column '{unknown}'. {suggest(unknown, columns)}")
    raise ClosePairsError(f"'{condition}' is not a condition. Write one such as type=B, type=B,C or age>=18.")


def _in_any_case(text: str, choices: Iterable[str]) -> set[str]:
    return {choice for choice in choices if choice.casefold() == text.casefold()}


def meets(table: pd.DataFrame, condition: str) -> Bools:
    """Which rows meet a condition."""
    name, sign, rest = split_condition(condition, list(table.columns))
    column = table[name]
    if sign in COMPARISONS:
        return _compare(column, sign, rest)
    chosen = column.isin(values_named(column, rest)).to_numpy()
    return chosen if sign == "=" else ~chosen & column.notna().to_numpy()


def values_named(column: pd.Series, text: str) -> list[str]:
    """The column's values that the text names: itself if it is one, or else those in its list."""
    known = set(column.dropna().unique())
    try:
        parts = [part.strip() for part in next(csv.reader([text], skipinitialspace=True))] or [""]
    except csv.Error:
        parts = [text]
    is_one_value = text in known or (len(parts) > 1 and _in_any_case(text, known))
    if is_one_value and not (text.startswith('"') and known.issuperset(parts)):
        parts = [text]
    values: list[str] = []
    for part in parts:
        # Programs write 2 as 2.0 in a column that has gaps.
        whole = re.fullmatch(r"(-?[0-9]+)(\.0)?", part)
        found = known & ({whole[1], f"{whole[1]}.0"} if whole else {part})
        if not found and whole:  # A workbook may show leading zeros that its cells lack.
            found = known & {part.lstrip("0")}
        if not found and len(found := _in_any_case(part, known)) > 1:
            raise FileError(
                f"{column.name}={part} fits {len(found)} values that differ only in letter case",
                "Write it as the file does.",
            )
        if not found:
            # A column with many values may hold names or record numbers, which a message must not list.
            hint = "Check the spelling."
            if len(known) <= MAX_CHOICES:
                hint = suggest(part, sorted(known, key=natural_order))
            raise FileError(f"No event has {column.name}={part}", hint)
        values += found
    return values


def _compare(column: pd.Series, sign: str, text: str) -> Bools:
    """Which cells are above or below a number or an ISO date."""
    if re.fullmatch(r"\d{4}-\d\d-\d\d", text):
        if not column.dropna().str.match(r"\d{4}-\d\d-\d\d").all():
            raise ClosePairsError(
                f"'{column.name}' does not hold dates such as {text}. Write its dates that way."
            )
        return (COMPARISONS[sign](column.str[:10], text) & column.notna()).to_numpy()
    limit = to_numbers(pd.Series([text], dtype="str"))[0]
    if np.isnan(limit):
        raise ClosePairsError(
            f"'{text}' is neither a number nor a date. Write one such as {column.name}{sign}18."
        )
    values = to_numbers(column)
    if (np.isnan(values) & column.notna().to_numpy()).any():
        raise ClosePairsError(
            f"'{column.name}' holds text that is not a number, so {sign} does not apply. Use =."
        )
    return COMPARISONS[sign](values, limit)


def natural_order(value: str) -> list[tuple[float, str]]:
    """A key that puts "3-18" before "19+"."""
    pieces = re.findall(r"([0-9]+(?:\.[0-9]+)?)|([^0-9]+)", value)
    return [(float(number), "") if number else (np.inf, text.casefold()) for number, text in pieces]
