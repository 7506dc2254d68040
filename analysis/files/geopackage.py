"""A GeoPackage's write-ahead log, the -wal file in which QGIS keeps saved edits until it closes the layer.

SQLite reads a log only from a disk, which an upload never touches, and may write to the folder. So the log is
applied here, by the layout at https://sqlite.org/fileformat2.html#walformat.
"""

import struct
from dataclasses import replace
from pathlib import Path

from analysis.files.archives import File, members, read_file, unpack
from analysis.files.limits import check_limit

LOG = "-wal"
_HEADER = struct.Struct(">I4xI4x8s2I")
"""The magic number, the size of a page, the salt and the checksum."""
_FRAME = struct.Struct(">2I8s2I")
"""Before each page: its number, the database's pages if it ends a transaction, the salt and the checksum."""
_BYTE_ORDERS = {0x377F0682: "<", 0x377F0683: ">"}


def is_database(data: bytes) -> bool:
    return data.startswith(b"SQLite format 3\0")


def is_log(name: str) -> bool:
    """Whether it is the name of a log or of its index."""
    return name.endswith((LOG, "-shm"))


def has_log(data: bytes) -> bool:
    """Whether the file is a database in write-ahead mode, which bytes 18 and 19 say."""
    return is_database(data) and data[18:20] == b"\2\2"


def without_log(data: bytes) -> bytes:
    """Out of write-ahead mode, as a database in memory must be."""
    return data[:18] + b"\1\1" + data[20:]


def read_edited(path: Path) -> File:
    """A file from the disk, with the edits in any log beside it."""
    file = read_file(path)
    log = Path(f"{path.resolve()}{LOG}")
    return with_edits(file, read_file(log).data if has_log(file.data) and log.is_file() else b"")


def unpack_edited(file: File, name: str) -> File:
    """One of a zip's members, with the edits in any log beside it."""
    member = unpack(file, name)
    return with_edits(member, unpack(file, name + LOG).data) if name + LOG in members(file) else member


def with_edits(file: File, log: bytes) -> File:
    """The database as it will be once it is closed. Any other file stays as it is."""
    if not has_log(file.data):
        return file
    data = bytearray(file.data)
    pages, length = _committed(log)
    if pages:
        check_limit(file.name, length, "bytes when unpacked")
        data = data[:length].ljust(length, b"\0")
    for start, page in pages.items():
        if 0 <= start < length:
            data[start : start + len(page)] = page
    return replace(file, data=without_log(bytes(data)))


def _committed(log: bytes) -> tuple[dict[int, bytes], int]:
    """The pages of complete transactions, by where they start in the database, and its length after the last."""
    magic, size, salt, *checksum = _HEADER.unpack(log[: _HEADER.size].ljust(_HEADER.size, b"\0"))
    pages: dict[int, bytes] = {}
    pending = {}
    length = 0
    if magic not in _BYTE_ORDERS or size % 512:
        return pages, length
    step = _FRAME.size + size
    for at in range(_HEADER.size, len(log) - step + 1, step):
        number, page_count, own_salt, *expected = _FRAME.unpack_from(log, at)
        page = log[at + _FRAME.size : at + step]
        checksum = _checksum(log[at : at + 8] + page, _BYTE_ORDERS[magic], *checksum)
        if own_salt != salt or checksum != expected:  # The rest is left from earlier, or half written.
            break
        pending[(number - 1) * size] = page
        if page_count:
            pages |= pending
            pending = {}
            length = page_count * size
    return pages, length


def _checksum(data: bytes, byte_order: str, first: int, second: int) -> list[int]:
    for even, odd in struct.iter_unpack(f"{byte_order}2I", data):
        first = (first + even + second) & 0xFFFFFFFF
        second = (second + odd + first) & 0xFFFFFFFF
    return [first, second]
