"""From bytes to text, and from any cell to clean text."""

import codecs
import re

import charset_normalizer
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from analysis.errors import FileError
from analysis.formats.archives import File
from analysis.wording import setting

_MARKS = {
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
# What programs write for a missing value. Words such as "none" can be real categories, so marks keep them.
_NO_VALUE: tuple[str, ...] = (
    "na",
    "n/a",
    "n.a.",
    "nan",
    "nat",
    "null",
    "<na>",
    "(null)",
    "\\n",
    ".",
    "#n/a",
    "#nv",
)
_NO_VALUE += ("#value!", "#div/0!", "#ref!", "#num!", "#name?", "#null!")
_NO_ANSWER: tuple[str, ...] = (
    "none",
    "nil",
    "missing",
    "unknown",
    "unk",
    "not known",
    "not available",
    "not recorded",
    "n.d.",
)
_NO_ANSWER += ("k.a.", "s/d", "-", "--", "---", "–", "—", "?", "..", "...", "…", "*", "0000-00-00")
MISSING = frozenset(_NO_VALUE + _NO_ANSWER)


def decode(file: File, encoding: str | None, notes: list[str]) -> str:
    data = file.data
    marked = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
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
    text = data.decode("utf-8", "surrogateescape").removeprefix("\ufeff")
    sample = "\n".join(line for line in text[:5_000_000].split("\n") if not line.isascii())[:50_000]
    strays = len(re.findall("[\udc80-\udcff]", sample))
    if len(re.findall("[\x80-\ud7ff]", sample)) >= 2 * strays:
        notes.append(
            f"{file.name} is UTF-8 with a few stray bytes, which were read as Western European letters."
        )
        return re.sub("[\udc80-\udcff]", lambda m: bytes([ord(m[0]) & 255]).decode("cp1252", "replace"), text)
    guess = _code_page(sample.encode("utf-8", "surrogateescape"))
    notes.append(
        f"{file.name} is not in UTF-8, and was read as {guess}. "
        f"If its letters look wrong, give {setting('encoding')}."
    )
    return data.decode(guess, "replace")


def _wide_encoding(head: bytes) -> str | None:
    """UTF-16 without a byte-order mark, in which digits and separators leave every other byte zero."""
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < max(even, odd) / 10:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _code_page(sample: bytes) -> str:
    # Western text has lone accented letters, where other scripts have runs of high bytes. On short samples
    # the statistical guess is poor at telling Western code pages apart, so the commonest one goes first.
    runs = re.findall(rb"[\x80-\xff]+", sample)
    lone = sum(len(run) for run in runs if len(run) <= 2) > 0.9 * sum(map(len, runs))
    if lone and not re.search(rb"[\x81\x8d\x8f\x90\x9d]|[a-z][\xa5\xb3\xb9][a-z]", sample):
        return "cp1252"
    words = b" ".join(dict.fromkeys(re.findall(rb"[^,;\t\n\r]*[\x80-\xff][^,;\t\n\r]*", sample[:20_000])))
    best = charset_normalizer.from_bytes(words, cp_isolation=list(CODE_PAGES), threshold=0.5).best()
    if (
        best
        and best.encoding == "cp949"
        and len(re.findall("[\u4e00-\u9fff\uf900-\ufaff]", str(best))) > len(words) / 20
    ):
        return "gb18030"  # Chinese read as Korean gives a mix of Hangul and ideographs that Korean does not have.
    return best.encoding if best else "cp1252"


def clean(column: pd.Series) -> pd.Series:
    """Text without outer spaces, with one form for each accent and space, and NaN where it is empty."""
    cells = pa.array(column.astype("str"), pa.large_string())
    if not pc.all(pc.string_is_ascii(cells), min_count=0).as_py():
        cells = pc.replace_substring_regex(cells, "[\u00a0\u202f\u2009]", " ")
        cells = pc.replace_substring_regex(cells, "[\u200b\ufeff]", "")
        text = pd.Series(cells, index=column.index, dtype="str").str.normalize("NFC")
    else:
        text = column.astype("str")
    text = text.str.strip()
    return text.mask(text == "")


def blank_missing(column: pd.Series, *, words: bool = False) -> pd.Series:
    """NaN for the spellings of a missing value. With `words`, also for "unknown" and the like."""
    return column.mask(column.str.lower().isin(MISSING if words else _NO_VALUE))


def as_text(column: pd.Series) -> pd.Series:
    """A typed column as a CSV file would hold it, so that every format goes through the same parsers."""
    if column.dtype.kind == "f":
        whole = (column.abs() < 1e15) & (column % 1 == 0)
        digits = pc.cast(pa.array(column), pa.large_string())
        text = pd.Series(digits, index=column.index, dtype="str")
        return text.mask(whole, column.where(whole, 0).astype("int64").astype("str"))
    if column.dtype == object:
        return column.map(cell_text, na_action="ignore").astype("str")
    return column.astype("str")


def cell_text(value: object) -> str:
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        return str(int(value))
    text = "" if value is None else value.hex() if isinstance(value, bytes) else str(value)
    return text if text.isascii() else text.encode("utf-8", "replace").decode()
