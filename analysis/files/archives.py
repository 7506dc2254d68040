"""Files as bytes in memory. An upload never touches the disk, and a zip cannot write or name anything on it."""

import gzip
import io
import lzma
import unicodedata
import zipfile
import zlib
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath

from analysis.errors import FileError
from analysis.files.limits import LIMITS, check_limit

SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")
_BELONG_TOGETHER = {".shp": SHAPEFILE_PARTS, ".dbf": (".dbf", ".cpg")}
_ENCRYPTED = 0x1
_NAME_IS_UTF8 = 0x800
ZIP_CODE_PAGES = tuple(
    f"cp{page}" for page in (437, 850, 852, 857, 866, 737, 775, 855, 862, 720, 874, 1258, 932, 936, 949, 950)
)
"""Windows writes a zip's names in the one for its language, and does not say which. Python reads the first."""
_DAMAGE = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, OSError, ValueError, NotImplementedError)


@dataclass(frozen=True)
class File:
    """A file's name, as messages give it, and its content."""

    name: str
    data: bytes = field(repr=False)
    saved_as: str = ""
    """Its name in a saved study, if it never had one on a disk."""

    def __post_init__(self) -> None:
        check_limit(self.name, len(self.data), "bytes when unpacked")

    @property
    def suffix(self) -> str:
        return PurePosixPath(self.name).suffix.lower()

    @property
    def is_zip(self) -> bool:
        return self.data[:4] in (b"PK\x03\x04", b"PK\x05\x06")


def read_file(path: Path) -> File:
    """A file from the disk. A shapefile or a dBase table comes zipped, with any files that belong to it."""
    try:
        check_limit(path.name, path.stat().st_size, "bytes")
        endings = _BELONG_TOGETHER.get(path.suffix.lower(), ())
        beside = path.parent.iterdir() if endings else ()
        parts = [part for part in beside if part.stem == path.stem and part.suffix.lower() in endings]
        if len(parts) < 2:
            return File(path.name, path.read_bytes())
        check_limit(path.name, sum(part.stat().st_size for part in parts), "bytes")
        return File(
            f"{path.stem}.zip", pack({part.name: part.read_bytes() for part in parts}, compress=False)
        )
    except OSError as error:
        raise FileError(f"{path.name} cannot be read ({error.strerror})", "Check its permissions.") from None


def gunzip(file: File) -> File:
    """The file itself, or its content if it is gzipped."""
    if file.data[:2] != b"\x1f\x8b":
        return file
    content = io.BytesIO()
    try:
        with gzip.GzipFile(fileobj=io.BytesIO(file.data)) as stream:
            while content.write(stream.read(1 << 24)):
                check_limit(file.name, content.tell(), "bytes when unpacked")
    except _DAMAGE:
        raise _damaged(file) from None
    return File(file.name[:-3] if file.suffix == ".gz" else file.name, content.getvalue())


def members(file: File) -> list[str]:
    """The names in a zip, without folders and the litter that macOS adds. Refuses one too large to unpack."""
    try:
        with zipfile.ZipFile(io.BytesIO(file.data)) as archive:
            entries = archive.infolist()
    except _DAMAGE:
        raise _damaged(file) from None
    check_limit(file.name, len(entries), "files")
    check_limit(file.name, sum(entry.file_size for entry in entries), "bytes when unpacked")
    if any(entry.flag_bits & _ENCRYPTED for entry in entries):
        raise FileError(f"{file.name} is protected by a password", "Unpack it, and give the file inside.")
    # Other methods are unpacked without a bound on the size.
    if any(entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for entry in entries):
        raise FileError(f"{file.name} uses an unusual compression", "Zip it again with the default settings.")
    names = (_name_of(entry) for entry in entries if entry.filename and not entry.is_dir())
    return [n for n in names if not n.startswith("__MACOSX/") and not PurePosixPath(n).name.startswith(".")]


def unpack(file: File, name: str) -> File:
    """One of the zip's `members`."""
    try:
        with zipfile.ZipFile(io.BytesIO(file.data)) as archive:
            entry = {_name_of(entry): entry for entry in archive.infolist()}[name]
            # Asking for a size keeps an entry that lies about its own from unpacking any further.
            size = min(entry.file_size, LIMITS["bytes when unpacked"])
            with archive.open(entry) as stream:
                return File(PurePosixPath(name.replace("\\", "/")).name, stream.read(size + 1))
    except _DAMAGE:
        raise _damaged(file) from None


def _name_of(entry: zipfile.ZipInfo) -> str:
    """macOS writes UTF-8 without saying so."""
    return respelled(entry.filename, "utf-8") if not entry.flag_bits & _NAME_IS_UTF8 else entry.filename


def respelled(name: str, encoding: str) -> str:
    """A member's name if its bytes were in this encoding, with each accent joined to its letter, as macOS's are not."""
    with suppress(UnicodeError):
        name = name.encode("cp437").decode(encoding)
    return unicodedata.normalize("NFC", name)


def pack(contents: Mapping[str, bytes], *, compress: bool = True) -> bytes:
    """A zip that depends only on its contents, and not on when it was made."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, data in sorted(contents.items()):
            entry = zipfile.ZipInfo(name)
            entry.external_attr = 0o600 << 16
            archive.writestr(entry, data, zipfile.ZIP_DEFLATED if compress else zipfile.ZIP_STORED, 1)
    return buffer.getvalue()


def _damaged(file: File) -> FileError:
    return FileError(f"{file.name} is damaged or incomplete", "Save or download it again.")
