"""From bytes to text, in whichever encoding they are. A broken character costs only itself."""

import codecs
import re
from collections import Counter
from contextlib import suppress

from analysis.errors import FileError, Remedy, cleared
from analysis.files.archives import File
from analysis.wording import count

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
_BROKEN = "\ufffd"
_MOST_BROKEN = 0.05
"""A larger share of the letters outside ASCII points to another encoding."""
_SAMPLE_BYTES = 5_000_000
_SAMPLE_CELLS = 2_000


def decode(file: File, encoding: str | None, notes: list[str]) -> str:
    """The file's text. A byte-order mark wins over `encoding`, and a guess is named in `notes`."""
    data = file.data
    marked = next((name for mark, name in _BYTE_ORDER_MARKS.items() if data.startswith(mark)), None)
    stated = marked or encoding or _wide_encoding(data[:2000])
    try:
        if stated and codecs.lookup(stated).name != "utf-8":
            return _decode_with_faults(file, stated, notes, must_fit=True)
        return data.decode("utf-8").removeprefix("\ufeff")
    except UnicodeError:
        pass
    except (LookupError, ValueError):
        raise FileError(
            f"'{encoding}' is not an encoding", "Use one such as utf-8 or cp1252.", option="encoding"
        ) from None

    cells = _cells_outside_ascii(data)
    is_utf8 = [_is_valid(cell, "utf-8") for cell in cells]
    if marked or 2 * sum(is_utf8) >= len(cells):
        return _utf8_with_strays(file, notes)
    guess = _code_page(cells)
    notes.append(
        cleared(
            f"{file.name} is not in UTF-8, and was read as {guess}. If its letters look wrong, give ",
            Remedy("encoding"),
            ".",
        )
    )
    return _decode_with_faults(file, guess, notes, must_fit=False)


def _decode_with_faults(file: File, encoding: str, notes: list[str], *, must_fit: bool) -> str:
    text = file.data.decode(encoding, "replace").removeprefix("\ufeff")
    if b"|" in file.data and "\n".encode(encoding) == b"\n":
        text = _with_bars_restored(text, file.data, encoding)
    broken = 0 if _is_valid(file.data, encoding) else text.count(_BROKEN)
    letters = len(text) - len(text.encode("ascii", "ignore"))
    if must_fit and broken > max(2, _MOST_BROKEN * letters):
        raise FileError(f"{file.name} is not valid {encoding}", "Save it again as UTF-8.", option="encoding")
    if broken:
        notes.append(cleared(f"{file.name} has {count(broken, 'broken character')}, shown as {_BROKEN}."))
    return text


def _with_bars_restored(text: str, data: bytes, encoding: str) -> str:
    """In East Asian code pages | can be a letter's second byte, so a letter that is cut swallows that separator."""
    lines = text.split("\n")
    bars = lines[0].count("|")
    for at, raw in enumerate(data.split(b"\n")[: len(lines)]):
        if lines[at].count("|") < bars == raw.count(b"|"):
            lines[at] = "|".join(cell.decode(encoding, "replace") for cell in raw.split(b"|"))
    return "\n".join(lines)


def _utf8_with_strays(file: File, notes: list[str]) -> str:
    notes.append(
        cleared(f"{file.name} is UTF-8 with a few stray bytes, which were read as Western European letters.")
    )
    # Each byte that is not UTF-8 becomes one character from U+DC80 to U+DCFF.
    text = file.data.decode("utf-8", "surrogateescape").removeprefix("\ufeff")
    return re.sub("[\udc80-\udcff]", lambda m: bytes([ord(m[0]) & 255]).decode("cp1252", "replace"), text)


def _wide_encoding(head: bytes) -> str | None:
    """UTF-16 without a byte-order mark, in which digits and separators leave every other byte zero."""
    even = head[::2].count(0)
    odd = head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < max(even, odd) / 10:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _cells_outside_ascii(data: bytes) -> dict[bytes, int]:
    """The first distinct ones, with how often each occurs. No letter in CODE_PAGES holds one of these separators."""
    first = re.search(rb"[\x80-\xff]", data)
    start = data.rfind(b"\n", 0, first.start() if first else 0) + 1
    cells = Counter(re.split(rb'[,;"\t\n\r]', data[start : start + _SAMPLE_BYTES]))
    return dict([(cell, times) for cell, times in cells.items() if not cell.isascii()][:_SAMPLE_CELLS])


def _is_valid(cell: bytes, encoding: str) -> bool:
    with suppress(UnicodeError):
        cell.decode(encoding)
        return True
    return False


def _code_page(occurrences: dict[bytes, int]) -> str:
    """The likeliest of CODE_PAGES."""
    import charset_normalizer

    # The detector rules out a code page for a single bad byte, so it is not shown the odd broken cell.
    cells = list(occurrences)
    for page in CODE_PAGES:
        valid = [cell for cell in cells if _is_valid(cell, page)]
        sound, total = (sum(occurrences[cell] for cell in some) for some in (valid, cells))
        are_few = len(cells) - len(valid) <= max(1, _MOST_BROKEN * len(cells))
        if are_few and sound >= 2 and total - sound <= max(1, total / 4):
            cells = valid
    words = b" ".join(cells)[:20_000].rpartition(b" ")[0] if len(cells) > 500 else b" ".join(cells)

    # Western text has lone accented letters, where other scripts have runs of high bytes. On short samples
    # the statistical guess is poor at telling Western code pages apart, so the commonest one goes first.
    runs = re.findall(rb"[\x80-\xff]+", words)
    lone = sum(len(run) for run in runs if len(run) <= 2) > 0.9 * sum(map(len, runs))
    is_latin = len(re.findall(rb"[A-Za-z]", words)) >= sum(map(len, runs))
    if lone and is_latin and not re.search(rb"[\x81\x8d\x8f\x90\x9d]|[a-z][\xa5\xb3\xb9][a-z]", words):
        return "cp1252"
    if lone and len(words) < 8:  # too little to go by
        return "cp1252"
    best = charset_normalizer.from_bytes(words, cp_isolation=list(CODE_PAGES), threshold=0.5).best()
    if not best:
        return "cp1252"
    # Chinese read as Korean gives a mix of Hangul and ideographs that Korean does not have.
    ideographs = len(re.findall("[\u4e00-\u9fff\uf900-\ufaff]", str(best)))
    return "gb18030" if best.encoding == "cp949" and ideographs > len(words) / 20 else best.encoding
