"""Format 1 names no encoding. It is the one in which the study's own words, such as its columns' names, appear."""

import re
from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import replace

from analysis.files.archives import File, gunzip, members, pack, unpack
from analysis.files.decoding import BROKEN, read_text
from analysis.reading.tables.dbase import DBASE_SIGNATURE, stated_encoding
from analysis.study.study_file import Spec

_WESTERN = "cp1252"
_CODE_PAGES = (
    *(_WESTERN, "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp874"),
    *("gb18030", "cp932", "cp949", "cp950", "euc_jp"),
)
_TEXT_FILES = (".csv", ".tsv", ".txt", ".geojson", ".json", ".dbf")
_SAMPLE_BYTES = 5_000_000


def former_study_file(file: File) -> File:
    """A study.toml in format 1, as UTF-8. Any other stays as it is."""
    return _in_utf_8(file, ()) if re.search(rb"(?m)^\s*format\s*=\s*1\b", file.data[:100_000]) else file


def with_former_encodings(spec: Spec) -> Spec:
    """A key names the encoding of a single event file. All other text is turned into UTF-8."""
    words = {word.casefold() for word in _words(spec.keys) if not word.isascii()}
    files = dict(spec.files)
    for name, file in spec.files.items():
        if name != spec["events"]["file"] or (file.is_zip and "encoding" not in spec["events"]):
            files[name] = _in_utf_8(file, words)
        elif "encoding" not in spec["events"]:
            spec = spec.change("events", encoding=_encoding(_sample(gunzip(file).data), words))
    return replace(spec, files=files)


def _words(keys: object) -> Iterator[str]:
    if isinstance(keys, str):
        yield from re.split(r"[,=<>!+*:` ]", keys)
    elif isinstance(keys, dict | list):
        for value in keys.values() if isinstance(keys, dict) else keys:
            yield from _words(value)


def _in_utf_8(file: File, words: Collection[str]) -> File:
    plain = gunzip(file)
    parts = {file.name: plain}
    if plain.is_zip:
        parts = {name: unpack(plain, name) for name in members(plain)}
    with_cpg = {name[:-4].lower() for name in parts if name.lower().endswith(".cpg")}
    samples = {
        name: sample
        for name, part in parts.items()
        if not plain.is_zip or (part.suffix in _TEXT_FILES and name[:-4].lower() not in with_cpg)
        if (sample := _sample(part.data))
    }
    if not (encoding := _encoding(b"\n".join(samples.values()), words)):
        return file
    contents = {name: part.data for name, part in parts.items()}
    for name in samples:
        if DBASE_SIGNATURE.match(contents[name]):  # Its fields have fixed widths, so it gets a .cpg.
            contents[f"{name[:-4]}.cpg"] = encoding.encode()
        else:
            contents[name] = read_text(parts[name], encoding).text.encode()
    return replace(file, data=pack(contents) if plain.is_zip or len(contents) > 1 else contents[file.name])


def _sample(data: bytes) -> bytes:
    """Some of a file's text. It is empty if the file is binary or in Unicode, or states its encoding."""
    if DBASE_SIGNATURE.match(data) and not stated_encoding(data, b""):
        start = int.from_bytes(data[8:10], "little")
        fields = [data[at : at + 11] for at in range(32, start - 32, 32)]
        data = b"\n".join([*fields, data[start:]]).replace(b"\0", b" ")
    if b"\0" in data[:2000] or BROKEN not in data.decode("utf-8", "replace"):
        return b""
    return b"\n".join([line for line in data.splitlines() if not line.isascii()])[:_SAMPLE_BYTES]


def _encoding(sample: bytes, words: Collection[str]) -> str | None:
    """None where the file needs none to be named."""
    # No letter in these code pages holds one of these separators.
    cells = Counter(cell for cell in re.split(rb'[,;"\t\n\r ]', sample) if not cell.isascii())
    if not cells:
        return None
    common = [cell for cell, _ in cells.most_common(2000)]
    broken = {
        page: [c for c in common if BROKEN in c.decode(page, "replace")] for page in ("utf-8", *_CODE_PAGES)
    }
    if 2 * len(broken["utf-8"]) <= len(common):
        return "utf-8"
    texts = {page: b"\n".join(cells).decode(page, "replace").casefold() for page in _CODE_PAGES}
    found = {page: sum(word in text for word in words) for page, text in texts.items()}
    pages = [page for page in _CODE_PAGES if found[page] == max(found.values())]
    # One broken cell would rule its code page out, so rare ones are not shown to the detector.
    shares = {page: sum(cells[cell] for cell in broken[page]) / cells.total() for page in pages}
    rare = {cell for page in pages if shares[page] <= 0.05 for cell in broken[page]}
    page = _likeliest(b" ".join(cell for cell in common if cell not in rare), pages)
    return None if page == _WESTERN and not broken[page] else page


def _likeliest(text: bytes, pages: list[str]) -> str:
    """Of those that the study's words leave. The detector takes short Western text, with its lone accents, for any."""
    import charset_normalizer

    runs = re.findall(rb"[\x80-\xff]+", text)
    is_latin = len(re.findall(rb"[A-Za-z]", text)) >= sum(map(len, runs))
    is_central = re.search(rb"[\x81\x8d\x8f\x90\x9d]|[a-z][\xa5\xb3\xb9][a-z]", text)
    if _WESTERN in pages and (len(text) < 8 or (is_latin and not is_central)):
        return _WESTERN
    best = charset_normalizer.from_bytes(text, cp_isolation=pages, threshold=0.5).best()
    return best.encoding if best else pages[0]
