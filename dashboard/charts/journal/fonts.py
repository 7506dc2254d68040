"""The system's fonts, for the letters that Matplotlib's own lacks."""

from contextlib import suppress
from functools import lru_cache
from typing import NamedTuple

from matplotlib import font_manager

HOUSE_FONT = "DejaVu Sans"
"""It comes with Matplotlib."""
_UNREADABLE = (OSError, RuntimeError, ValueError)


class Fallback(NamedTuple):
    families: tuple[str, ...] = ()
    is_complete: bool = True
    """Whether they have every letter that the house font lacks."""
    is_truetype: bool = True


def fallback_for(letters: set[str]) -> Fallback:
    lacking = letters - _among(letters, font_manager.findfont(HOUSE_FONT))
    return _search(frozenset(lacking)) if lacking else Fallback()


@lru_cache(64)
def _search(lacking: frozenset[str]) -> Fallback:
    """The fonts with the most of these letters come first, so that a label is in as few as can be."""
    paths = _system_fonts()
    held = {name: _among(set(lacking), path) for name, path in paths.items()}
    families = []
    for name in sorted(held, key=lambda name: (-len(held[name]), "Sans" not in name, name)):
        if held[name] & lacking:
            families.append(name)
            lacking -= held[name]
    return Fallback(tuple(families), not lacking, all(_is_truetype(paths[name]) for name in families))


def _system_fonts() -> dict[str, str]:
    """The file of each family's plainest face."""
    manager = font_manager.fontManager
    installed = set(font_manager.findSystemFonts())
    # Matplotlib lists the fonts once for good, and so misses one that was installed for these very letters.
    for path in installed - {font.fname for font in manager.ttflist}:
        with suppress(*_UNREADABLE):
            manager.addfont(path)
    plainest_last = sorted(manager.ttflist, key=lambda font: (font.style, font.weight) == ("normal", 400))
    # A font of last resort has every letter, as a box.
    return {
        font.name: font.fname
        for font in plainest_last
        if font.fname in installed and "LastResort" not in font.name.replace(" ", "")
    }


def _is_truetype(path: str) -> bool:
    """Version 1 of this table goes with TrueType's outlines, and 0.5 with PostScript's."""
    table = font_manager.get_font(path).get_sfnt_table("maxp")
    return table is not None and table["version"][0] == 1


def _among(letters: set[str], path: str) -> set[str]:
    try:
        font = font_manager.get_font(path)
    except _UNREADABLE:
        return set()
    return {letter for letter in letters if font.get_char_index(ord(letter))}
