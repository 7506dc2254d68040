"""The text of dBase tables, by themselves or as a shapefile's attributes.

GDAL reads it byte for byte, and it is decoded here. Fields have a fixed width in bytes, so a last letter is often
cut in two, and GDAL's result is then no valid text.
"""

import codecs
import re
import struct
from contextlib import suppress
from dataclasses import replace

import pandas as pd

from analysis.files.archives import File
from analysis.files.decoding import BROKEN, read_text
from analysis.reading.tables.request import Decoded, Request

BYTE_FOR_BYTE = "ISO-8859-1"
# The version, the date of the last change, 28 further bytes, and the first field's name and type.
DBASE_SIGNATURE = re.compile(
    rb"[\x02-\x05\x30-\x32\x43\x83\x8b\xf5].[\x00-\x0c][\x00-\x1f].{28}.{10}\0[A-Z@+]", re.S
)
_LANGUAGE_BYTE = 29
# Programs write 0x57 or 0x03, Western European, whatever the text is, so those say nothing.
_LANGUAGES = {
    437: b"\x01\x09\x0b\x0d\x0f\x11\x15\x18\x19\x1b",
    850: b"\x02\x0a\x0e\x10\x12\x14\x16\x1a\x1d\x25\x37",
    852: b"\x1f\x22\x23\x40\x64\x87",
    866: b"\x26\x65",
    874: b"\x50\x7c",
    932: b"\x13\x7b",
    936: b"\x4d\x7a",
    949: b"\x4e\x79",
    950: b"\x4f\x78",
    1250: b"\xc8",
    1251: b"\xc9",
    1253: b"\xcb",
    1254: b"\xca",
    1257: b"\xcc",
}
_BETWEEN_CELLS = "\n\x1f\n"


def is_cut_short(dbf: bytes) -> bool:
    """Whether it has fewer rows than its header says. GDAL would read those in silence."""
    rows, start, width = struct.unpack_from("<IHH", dbf.ljust(12, b"\0"), 4)
    return len(dbf) < start + rows * width


def decoded(frame: pd.DataFrame, dbf: File, cpg: bytes, request: Request) -> tuple[pd.DataFrame, Decoded]:
    """The frame with its true letters: by the user's encoding, the file's own, or a guess."""
    texts = frame.select_dtypes(["object", "str"])
    values = (*frame.columns, *(value for _, column in texts.items() for value in column.unique()))
    raw = [value for value in dict.fromkeys(values) if isinstance(value, str) and not value.isascii()]
    joined = File(dbf.name, _BETWEEN_CELLS.join(raw).encode(BYTE_FOR_BYTE, "replace"))
    stated = stated_encoding(dbf.data, cpg)
    # Some programs state UTF-8 whatever they write, and then not one letter outside ASCII can be read.
    if stated and not request.encoding and not read_text(joined, stated).text.replace(BROKEN, "").isascii():
        request = replace(request, encoding=stated)
    result = request.decode(joined)
    letters = dict(zip(raw, result.text.split(_BETWEEN_CELLS), strict=False))
    for name, column in texts.items():
        frame[name] = column.map(letters).where(column.isin(raw), column)
    return frame.rename(columns=letters), result


def stated_encoding(dbf: bytes, cpg: bytes) -> str | None:
    """A .cpg file holds a name such as UTF-8, or a number such as 1251, ANSI 1251 or 88591."""
    name = re.sub(r"^(ansi|oem|windows)[ -]?(?=\d)", "", cpg.decode("ascii", "ignore").strip().lower())
    if name.startswith("8859"):
        name = f"iso8859-{name[4:].lstrip('-_')}"
    elif name.isdigit():
        name = "utf-8" if name == "65001" else f"cp{name}"
    with suppress(LookupError, ValueError):
        return codecs.lookup(name).name
    language = dbf[_LANGUAGE_BYTE : _LANGUAGE_BYTE + 1]
    return next((f"cp{page}" for page, marks in _LANGUAGES.items() if language and language in marks), None)
