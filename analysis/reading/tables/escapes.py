"""A spreadsheet runs a CSV cell that starts with = + - or @. An apostrophe before it prevents that."""

import re
from dataclasses import replace

from analysis.reading.tables.table import Table

_NUMBER = re.compile(r"[-+]?(\d++[.,]?\d*+|\.\d++)([eE][-+]?\d++)?")


def escaped(value: object) -> object:
    """Text that has such an apostrophe of its own gets one more, so that `unescaped` gives it back."""
    return f"'{value}" if isinstance(value, str) and _looks_like_a_formula(value) else value


def unescaped(table: Table, is_escaped: bool) -> Table:
    """The table as it was before `escaped`, if it has been through that."""
    if not is_escaped:
        return table

    def restored(text: str) -> str:
        return text[1:] if text.startswith("'") and _looks_like_a_formula(text) else text

    frame = table.text().map(restored, na_action="ignore").astype("str")
    return replace(table, frame=frame.rename(columns=restored))


def _looks_like_a_formula(text: str) -> bool:
    bare = text.lstrip("'")
    if _NUMBER.fullmatch(bare):
        return False
    return bare.lstrip().startswith(tuple("=+-@＝＋－＠")) or bare.startswith(("\t", "\r"))
