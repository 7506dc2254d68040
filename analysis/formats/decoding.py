"""From bytes to text, in whichever encoding they are."""

import codecs
import re

import charset_normalizer

from analysis.errors import FileError, Notice, Remedy
from analysis.formats.archives import File

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
CODE_PAGES = (
    *("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp874"),
    *("gb18030", "cp932", "cp949", "cp950", "euc_jp"),
)


def decode(file: File, encoding: str | None, notes: list[str]) -> str:
    """The file's text. A byte-order mark wins over `encoding`, and a guess is named in `notes`."""
    data = file.data
    marked = next((name for mark, name in _BYTE_ORDER_MARKS.items() if data.startswith(mark)), None)
    encoding = marked or encoding or _wide_encoding(data[:2000]) or "utf-8"
    try:
        return data.decode(encoding).removeprefix("\ufeff")
    except LookupError:
        raise FileError(
            f"'{encoding}' is not an encoding", "Use one such as utf-8 or cp1252.", option="encoding"
        ) from None
    except UnicodeError:
        if encoding != "utf-8":
            raise FileError(
                f"{file.name} is not valid {encoding}", "Save it again as UTF-8.", option="encoding"
            ) from None
    return _decode_by_guess(file, notes)


def _decode_by_guess(file: File, notes: list[str]) -> str:
    """Text that is not valid UTF-8: either UTF-8 with a few faults, or a code page."""
    # Each byte that is not UTF-8 becomes one character from U+DC80 to U+DCFF.
    text = file.data.decode("utf-8", "surrogateescape").removeprefix("\ufeff")
    sample = "\n".join(line for line in text[:5_000_000].split("\n") if not line.isascii())[:50_000]
    strays = len(re.findall("[\udc80-\udcff]", sample))
    if len(re.findall("[\x80-\ud7ff]", sample)) >= 2 * strays:
        notes.append(
            f"{file.name} is UTF-8 with a few stray bytes, which were read as Western European letters."
        )
        return re.sub("[\udc80-\udcff]", lambda m: bytes([ord(m[0]) & 255]).decode("cp1252", "replace"), text)
    guess = _code_page(sample.encode("utf-8", "surrogateescape"))
    notes.append(
        Notice(
            f"{file.name} is not in UTF-8, and was read as {guess}. If its letters look wrong, give ",
            Remedy("encoding"),
            ".",
        )
    )
    return file.data.decode(guess, "replace")


def _wide_encoding(head: bytes) -> str | None:
    """UTF-16 without a byte-order mark, in which digits and separators leave every other byte zero."""
    even = head[::2].count(0)
    odd = head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < max(even, odd) / 10:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _code_page(sample: bytes) -> str:
    """The likeliest of CODE_PAGES."""
    # Western text has lone accented letters, where other scripts have runs of high bytes. On short samples
    # the statistical guess is poor at telling Western code pages apart, so the commonest one goes first.
    runs = re.findall(rb"[\x80-\xff]+", sample)
    lone = sum(len(run) for run in runs if len(run) <= 2) > 0.9 * sum(map(len, runs))
    if lone and not re.search(rb"[\x81\x8d\x8f\x90\x9d]|[a-z][\xa5\xb3\xb9][a-z]", sample):
        return "cp1252"
    words = b" ".join(dict.fromkeys(re.findall(rb"[^,;\t\n\r]*[\x80-\xff][^,;\t\n\r]*", sample[:20_000])))
    best = charset_normalizer.from_bytes(words, cp_isolation=list(CODE_PAGES), threshold=0.5).best()
    if not best:
        return "cp1252"
    # Chinese read as Korean gives a mix of Hangul and ideographs that Korean does not have.
    ideographs = len(re.findall("[\u4e00-\u9fff\uf900-\ufaff]", str(best)))
    return "gb18030" if best.encoding == "cp949" and ideographs > len(words) / 20 else best.encoding
