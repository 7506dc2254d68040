"""A result's sentences and tables, as values. The terminal, the notebook, the page and the report render them."""

import textwrap
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import pandas as pd

from analysis.sheets import Sheet

WIDTH = 110
"""Of plain text, in letters."""
_LONGEST_FIGURE = 24
_WITHOUT_SYMBOLS = str.maketrans({"★": "*", "✓": "", "✗": ""})


class Cell(NamedTuple):
    text: str
    aside: str = ""
    """It follows in smaller type."""
    about: str = ""
    """A page gives it on request."""
    stands_out: bool = False

    @property
    def in_brackets(self) -> str:
        """The aside, as it follows the text."""
        return f"({self.aside})" if self.aside else ""


class Ratio(NamedTuple):
    """A cell that a page also draws, so that its column becomes a forest plot."""

    text: str
    value: float
    interval: tuple[float, float] | None
    pairs: str = ""
    """The counts behind it. Plain text has them in place of the drawing."""
    in_percent: bool = False
    """Whether it is a share or a difference of shares, for which chance gives 0."""


class Row(NamedTuple):
    cells: Sequence[str | Cell | Ratio]
    """The first heads the row. If they are too few, the last takes the rest of it."""
    key: str = ""
    kind: str = ""
    """For a style sheet."""


class Table(NamedTuple):
    columns: Sequence[str]
    rows: Sequence[Row]
    caption: str = ""
    kind: str = ""
    """For a style sheet."""

    @classmethod
    def of(cls, text: pd.DataFrame, caption: str = "") -> "Table":
        rows = [Row(list(map(str, cells))) for cells in text.itertuples(index=False)]
        return cls(list(map(str, text.columns)), rows, caption)

    def column(self, at: int) -> list[str | Cell | Ratio]:
        """Of the rows that have every cell."""
        return [row.cells[at] for row in self.rows if len(row.cells) == len(self.columns)]

    @property
    def ratio_column(self) -> int | None:
        return next(
            (at for row in self.rows for at, cell in enumerate(row.cells) if isinstance(cell, Ratio)), None
        )

    def holds_figures(self, at: int) -> bool:
        """Figures are aligned right, and words left."""
        texts = [text_of(cell) for cell in self.column(at) if not isinstance(cell, Ratio)]
        has_digit = any(letter.isdigit() for text in texts for letter in text)
        return not texts or (has_digit and max(map(len, texts)) <= _LONGEST_FIGURE)

    def as_frame(self) -> pd.DataFrame:
        """Every cell as plain text."""
        rows = [[_plain(cell) for cell in row.cells] for row in self.rows]
        frame = pd.DataFrame(
            [[*row, *[""] * (len(self.columns) - len(row))] for row in rows], columns=list(self.columns)
        )
        pairs = ["".join(cell.pairs for cell in row.cells if isinstance(cell, Ratio)) for row in self.rows]
        if any(pairs):
            frame.insert(self.ratio_column or 0, "Pairs", pairs, allow_duplicates=True)
        return frame

    def as_text(self) -> str:
        """A row that lacks cells does not widen the columns."""
        is_short = [False, *(len(row.cells) < len(self.columns) for row in self.rows)]
        frame = self.as_frame()
        lines = [list(frame.columns), *frame.to_numpy().tolist()]
        for at in range(frame.shape[1]):
            counted = [line for line, short in zip(lines, is_short, strict=True) if not (short and at)]
            width = max(len(line[at]) for line in counted)
            goes_right = at and all(line[at][-1:] in "0123456789)%*– " for line in counted[1:])
            for line in counted:
                line[at] = line[at].rjust(width) if goes_right else line[at].ljust(width)
        rows = [_wrapped(list(filter(None, line))) for line in lines]
        return "\n".join(filter(None, [plain(self.caption), *rows]))


class Section(NamedTuple):
    title: str
    parts: Sequence["Part"]
    is_folded: bool = False
    """A page opens it on request."""


Part = str | Table | Section
"""A string is a note on what stands above it."""


class Summary(NamedTuple):
    title: str
    sentences: Sequence[str]
    """The first is the answer, and stands alone."""
    parts: Sequence[Part] = ()
    listing: Sequence[Part] = ()
    """Further figures for plain text. A page or a report has a picture in their place."""
    sheets: Sequence[Sheet] = ()
    caution: str = ""
    """How not to take the sentences."""
    finding: str = ""
    """For a style sheet."""

    def in_order(self) -> Iterator[str | Table]:
        """As plain text gives it: each paragraph and each table."""
        first, *others = self.sentences
        words = [first if first.endswith(".") else first + ".", " ".join(filter(None, others)), self.caution]
        return filter(None, _flattened([*words, *self.parts, *self.listing]))


def _flattened(parts: Iterable[Part]) -> Iterator[str | Table]:
    for part in parts:
        if isinstance(part, Section):
            yield from _flattened([part.title, *part.parts])
        else:
            yield part


def text_of(cell: str | Cell | Ratio) -> str:
    return cell if isinstance(cell, str) else cell.text


def _wrapped(cells: list[str]) -> str:
    """Only words in the last cell take a second line."""
    *others, last = cells
    opening = "".join(f"{cell}  " for cell in others)
    room = max(WIDTH - len(opening), _LONGEST_FIGURE)
    lines = [last] if len(last.strip()) <= room else textwrap.wrap(last, room)
    return (opening + ("\n" + " " * len(opening)).join(lines)).rstrip()


def plain(text: str) -> str:
    """Without the symbols that a terminal's font may lack."""
    return text.translate(_WITHOUT_SYMBOLS).lstrip()


def _plain(cell: str | Cell | Ratio) -> str:
    return plain(f"{cell.text} {cell.in_brackets}".rstrip() if isinstance(cell, Cell) else text_of(cell))
