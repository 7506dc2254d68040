"""dBase tables, by themselves or as a shapefile's attributes.

Their text is first read byte for byte, and decoded here. Fields have a fixed width in bytes, so a last letter is
often cut in two, and the libraries then refuse the whole file.
"""

import codecs
import io
import re
import warnings
from contextlib import suppress
from pathlib import PurePosixPath

import pandas as pd

from analysis.errors import FileError
from analysis.files.archives import File, members, unpack
from analysis.files.cells import text_frame
from analysis.files.decoding import decode
from analysis.files.limits import check_table_size
from analysis.reading.tables.table import Request, Table

BYTE_FOR_BYTE = "ISO-8859-1"
# The version, the date of the last change, 28 further bytes, and the first field's name and type.
_SIGNATURE = re.compile(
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


def is_dbase(file: File) -> bool:
    """The table itself, or a zip of nothing but it and its .cpg."""
    if file.is_zip:
        return sorted(PurePosixPath(name).suffix.lower() for name in members(file)) == [".cpg", ".dbf"]
    return bool(_SIGNATURE.match(file.data))


def read_dbase(file: File, request: Request) -> Table:
    import shapefile

    cpg = b""
    if file.is_zip:
        page, file = (unpack(file, name) for name in sorted(members(file), key=lambda n: n[-3:].lower()))
        cpg = page.data
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            reader = shapefile.Reader(dbf=io.BytesIO(file.data), encoding=BYTE_FOR_BYTE)
            names = [field[0] for field in reader.fields if field[0] != "DeletionFlag"]
            check_table_size(file.name, len(reader), len(names))
            frame = pd.DataFrame(map(list, reader.iterRecords()), columns=names, dtype=object)
    except FileError:
        raise
    except Exception:  # pyshp has no one exception for a damaged file.
        raise FileError(f"{file.name} is not a readable dBase table", "Export it again.") from None
    return Table(file.name, text_frame(decoded(frame, file, cpg, request), file.name))


def decoded(frame: pd.DataFrame, dbf: File, cpg: bytes, request: Request) -> pd.DataFrame:
    """The frame, read byte for byte, with its true letters: by the user's encoding, the file's own, or a guess."""
    texts = frame.select_dtypes(["object", "str"])
    values = (*frame.columns, *(value for _, column in texts.items() for value in column.unique()))
    raw = [value for value in dict.fromkeys(values) if isinstance(value, str) and not value.isascii()]
    if not raw:
        return frame
    joined = File(dbf.name, _BETWEEN_CELLS.join(raw).encode(BYTE_FOR_BYTE, "replace"))
    text = None
    if request.encoding is None and (stated := _stated_encoding(dbf.data, cpg)):
        with suppress(FileError):  # It is not true.
            text = decode(joined, stated, request.notes)
    text = text or decode(joined, request.encoding, request.notes)
    letters = dict(zip(raw, text.split(_BETWEEN_CELLS), strict=False))
    for name, column in texts.items():
        frame[name] = column.map(letters).where(column.isin(raw), column)
    return frame.rename(columns=letters)


def _stated_encoding(dbf: bytes, cpg: bytes) -> str | None:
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
