"""From bytes to text."""

import json
from typing import NamedTuple

from bs4.dammit import EncodingDetector, UnicodeDammit

from analysis.errors import FileError
from analysis.files.archives import File

BROKEN = "\ufffd"


class Text(NamedTuple):
    text: str
    guess: str = ""
    """The encoding, if it was not given and is not Unicode."""


def read_text(file: File, encoding: str | None = None) -> Text:
    """A byte-order mark wins over `encoding`. A broken character becomes BROKEN."""
    data, marked = EncodingDetector.strip_byte_order_mark(file.data)
    if stated := marked or encoding:
        try:
            return Text(data.decode(stated, "replace"))
        except (LookupError, ValueError):
            raise FileError(
                f"'{encoding}' is not an encoding", "Use one such as utf-8 or cp1252.", option="encoding"
            ) from None
    unicode = json.detect_encoding(data)  # UTF-8, or UTF-16 with no mark
    # These two go before the library's statistical guess, which takes a short Western file for Chinese.
    found = UnicodeDammit(data, user_encodings=[unicode, "cp1252"])
    return Text(
        found.unicode_markup or "", "" if found.original_encoding == unicode else str(found.original_encoding)
    )
