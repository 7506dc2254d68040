"""HTML for the page and the report. Every argument that is not itself Markup is escaped.

A Notice is given in the page's words, with a button for each remedy that one click can apply.
"""

import re
from collections.abc import Iterable, Mapping

import pandas as pd
from markupsafe import Markup

from analysis.errors import Notice
from dashboard.text.remedies import buttons_for, for_page


def tag(name: str, /, *content: str, **attributes: object) -> Markup:
    """An element. `class_` gives its class."""
    spelled = Markup().join(
        Markup(' {}="{}"').format(key.rstrip("_"), value) for key, value in attributes.items() if value != ""
    )
    return Markup("<{0}{1}>{2}</{0}>").format(name, spelled, joined(content))


def joined(parts: Iterable[str]) -> Markup:
    return Markup().join(_with_buttons(part) if isinstance(part, Notice) else part for part in parts)


def _with_buttons(notice: Notice) -> Markup:
    """`widgets/remedies.py` acts on the clicks."""
    buttons = [
        tag("button", button.label, type="button", class_="remedy", name=button.option, value=button.text)
        for button in buttons_for(notice)
    ]
    return Markup(" ").join([for_page(notice), *buttons])


def note(*text: str) -> Markup:
    return tag("p", *text, class_="muted")


def unbroken(text: str) -> str:
    """With no line break inside "p = 0.01"."""
    return re.sub(r"\bp ([=<≤]) ", "p\u00a0\\1\u00a0", text)


def answer(sentence: str, detail: str = "") -> Markup:
    headline = tag("p", unbroken(for_page(sentence)), class_="answer", role="status")
    return headline + note(unbroken(detail)) if detail else headline


def headed(sentences: Iterable[str]) -> Markup:
    """The first as the answer, and the others below it."""
    first, *rest = sentences
    return answer(first) + tag("p", " ".join(rest), class_="summary")


def badge(text: str) -> Markup:
    """With the space that goes before it."""
    return " " + tag("span", text, class_="badge")


def steady(*content: str, height: int) -> Markup:
    """A box of at least this many pixels, so that the page does not jump when its text changes."""
    return tag("div", *content, style=f"min-height: {height}px")


def notices(messages: Iterable[str], kind: str = "notice") -> Markup:
    """Warnings, or with kind="error" the reasons why something has no result."""
    return joined(
        tag("p", message, class_=kind, role="alert") for message in dict.fromkeys(messages) if message
    )


def progress(share: float, status: str) -> Markup:
    bar = tag("progress", value=f"{share:.2f}", **{"aria-label": "Progress"})
    return bar + tag("span", status, class_="muted")


def legend(colours: Mapping[str, str]) -> Markup:
    """A key of labels and their colours."""
    keys = (
        tag("span", tag("i", style=f"background: {colour}"), label, class_="key")
        for label, colour in colours.items()
    )
    return Markup(" ").join(keys)


def table(frame: pd.DataFrame) -> Markup:
    """A table of text. Its first column heads the rows, and columns of long text are aligned left."""
    kinds = [
        "text" if max(map(len, map(str, cells)), default=0) > 24 else "number" for _, cells in frame.items()
    ]
    head = tag(
        "tr",
        *(tag("th", name, class_=kind, scope="col") for name, kind in zip(frame.columns, kinds, strict=True)),
    )
    rows = (
        tag(
            "tr",
            tag("th", first, scope="row"),
            *(tag("td", cell, class_=kind) for cell, kind in zip(rest, kinds[1:], strict=True)),
        )
        for first, *rest in frame.itertuples(index=False)
    )
    return tag("div", tag("table", tag("thead", head), tag("tbody", *rows)), class_="scroll")
