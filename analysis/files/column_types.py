"""Text columns as the numbers that they hold, and names that do not clash, for the files that we write."""

from collections.abc import Iterable
from itertools import count

import pandas as pd

from analysis.files.numbers import to_numbers

_WHOLE = r"-?(?:0|[1-9][0-9]{0,14})"
_NUMBER = _WHOLE + r"(?:\.[0-9]+)?(?:[eE][-+][0-9]{1,2})?"


def as_numbers(cells: pd.Series) -> pd.Series | None:
    """None unless nothing is lost by it. So codes such as 007, 1.10 beside 1.1, and long ids stay text."""
    given = cells.dropna()
    if given.empty or not given.str.fullmatch(_NUMBER).all():
        return None
    numbers = pd.Series(to_numbers(cells), cells.index)
    if numbers.nunique() < given.nunique():
        return None
    return numbers.astype("Int64") if given.str.fullmatch(_WHOLE).all() else numbers


def free_name(wanted: str, taken: Iterable[object], prefix: str = "closepairs_") -> str:
    """The name, or if it is taken in any letter case, one with the prefix and if need be a number."""
    folded = {str(name).casefold() for name in taken}
    if wanted.casefold() not in folded:
        return wanted
    names = (f"{prefix}{wanted}{f'_{number}' * (number > 1)}" for number in count(1))
    return next(name for name in names if name.casefold() not in folded)
