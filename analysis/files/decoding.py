"""From bytes to text."""

import json
import logging
from typing import NamedTuple

from bs4.dammit import EncodingDetector, UnicodeDammit

from analysis.errors import FileError
from analysis.files.archives import File

BROKEN = "\ufffd"
logging.getLogger("bs4.dammit").setLevel(logging.ERROR)  # Its warning of broken characters names no file.


class Text(NamedTuple):
    text: str
    guess: str = ""
    """The encoding, if it was not given and is not Unicode."""


def read_text(file: File, encoding: str | None = None) -> Text:
    """A byte-order mark wins over `encoding`. A broken character becomes BROKEN."""
    if encoding:
        data, marked = EncodingDetector.strip_byte_order_mark(file.data)
        try:
            return Text(data.decode(marked or encoding, "replace"))
        except (LookupError, ValueError):
            raise FileError(
                f"'{encoding}' is not an encoding", "Use one such as utf-8 or cp1252.", option="encoding"
            ) from None
    # These go before any statistical guess, which takes a short Western file for Chinese. `json` tells which
    # form of Unicode a text can be, even without a byte-order mark.
    found = UnicodeDammit(file.data, user_encodings=[json.detect_encoding(file.data), "cp1252"])
    name = found.original_encoding or ""
    return Text(found.unicode_markup or "", "" if name.startswith("utf") else name)


def decode(file: File, encoding: str | None, notes: list[str]) -> str:
    return read_text(file, encoding).text
