"""A point in one cell: WKT, "(lat, lon)" with or without an address before it, ODK's four numbers, and their like."""

import re
from typing import NamedTuple

import pandas as pd

_NUMBER = r"[-+−]?[0-9]+(?:\.[0-9]+)?(?:e[-+]?[0-9]+)?"
_ANGLE = rf"{_NUMBER}(?: ?°[0-9.'′\"″ ]*?)?(?: ?[nsew]\b)?"
_WITH_COMMA = r"[-+−]?[0-9]+,[0-9]+"
_GAP = r"[^0-9].{0,300}?"  # With no bound, each "lat" in a long cell would start a search to its end.
_UNTIL_LONGITUDE = rf"{_GAP}(?:lng|lon|long|longitude)[^-+0-9a-z]+"
_UNTIL_LATITUDE = rf"{_GAP}lat(?:itude)?[^-+0-9a-z]+"


def _pair(between: str, number: str = _NUMBER) -> str:
    return rf"(?P<first>{number}){between}(?P<second>{number})"


class Spelling(NamedTuple):
    pattern: str
    x_first: bool
    is_certain: bool
    """Whether the spelling itself settles the order."""


_SPELLINGS = (
    Spelling(rf"point ?(?:z?m? ?)?\(+ ?{_pair(',? ?(?<=[ ,])')}(?: {_NUMBER})* ?\)", True, True),
    Spelling(rf"coordinates\W+\[ ?{_pair(', ?')}", True, True),  # GeoJSON
    Spelling(rf"^c\({_pair(', ?')}\)$", True, True),  # as R's sf writes it
    Spelling(rf"lat(?:itude)?\W+?{_pair(_UNTIL_LONGITUDE)}", False, True),
    Spelling(rf"(?:lng|lon|long|longitude)\W+?{_pair(_UNTIL_LATITUDE)}", True, True),
    Spelling(rf"^{_pair(' ')} {_NUMBER} {_NUMBER}$", False, True),  # ODK, with altitude and accuracy
    Spelling(rf"^geo:{_pair(',')}", False, True),
    Spelling(rf"\( ?{_pair('(?: ?[,;] ?| )', _ANGLE)} ?\)$", False, False),
    Spelling(rf"^\[ ?{_pair(', ?')}(?:, ?{_NUMBER})? ?\]$", True, False),
    Spelling(rf"^\(?{_pair('(?: ?; ?|,? )', _WITH_COMMA)}\)?$", False, False),
    Spelling(rf"^{_pair('(?: ?[,;/] ?| )', _ANGLE)}(?:,? {_NUMBER})?$", False, False),
)


class SplitPoints(NamedTuple):
    first: pd.Series
    """As text, and NaN for a cell with no number. A cell that cannot be read stands whole."""
    second: pd.Series
    crs: str | None
    """From SRID=2056;POINT (…)."""


def spelling_of(sample: pd.Series) -> Spelling | None:
    """How the cells spell their points, if at least a third do and the numbers are fine enough to be places."""
    text = _plain(sample)
    for spelling in _SPELLINGS:
        found = text.str.extract(spelling.pattern).dropna()
        if len(found) > len(text) / 3:
            is_fine = found["first"].str.contains(r"[.,][0-9]{2}|[0-9]{5}|°").mean() > 0.5
            is_a_number = text.str.fullmatch(r"[-+−]?[0-9.]+,[0-9]+").mean() > 0.5  # 1.234,5
            if (is_fine and not is_a_number) or spelling is _SPELLINGS[0]:
                return spelling
    return None


def split_points(column: pd.Series, spelling: Spelling) -> SplitPoints:
    text = _plain(column)
    found = text.str.extract(spelling.pattern)
    # An address alone, or (,), has no point. Any other decimals are a point that we cannot read.
    unread = column.where(text.str.contains(r"[0-9][.,][0-9]{3}"))
    first, second = (found[part].str.upper().fillna(unread) for part in ("first", "second"))
    srid = re.match(r"srid=([0-9]+);", next(iter(text.dropna()), ""))
    return SplitPoints(first, second, f"EPSG:{srid[1]}" if srid else None)


def _plain(column: pd.Series) -> pd.Series:
    return column.str.lower().str.replace(r"\s+", " ", regex=True)
