"""HTML for the page and the report. Every argument that is not itself Markup is escaped."""

import re
from collections.abc import Iterable, Mapping

import pandas as pd
from markupsafe import Markup

from dashboard.text.remedies import for_page


def tag(name: str, *content: str, **attributes: object) -> Markup:
    """An element. `class_` gives its class."""
    spelled = Markup().join(
        Markup(' {}="{}"').format(key.rstrip("_"), value) for key, value in attributes.items() if value != ""
    )
    return Markup("<{0}{1}>{2}</{0}>").format(name, spelled, Markup().join(content))


def joined(parts: Iterable[str]) -> Markup:
    return Markup().join(parts)


def note(*text: str) -> Markup:
    return tag("p", *text, class_="muted")


def unbroken(text: str) -> str:
    """With no line break inside "p = 0.01"."""
    return re.sub(r"\bp ([=<≤]) ", "p\u00a0\\1\u00a0", text)


def answer(sentence: str, detail: str = "") -> Markup:
    return tag("p", unbroken(sentence), class_="answer", role="status") + (
        note(unbroken(detail)) if detail else ""
    )


def notices(messages: Iterable[str], kind: str = "notice") -> Markup:
    """Warnings, or with kind="error" the reasons why something has no result."""
    return joined(
        tag("p", for_page(message), class_=kind, role="alert")
        for message in dict.fromkeys(messages)
        if message
    )


def progress(share: float, status: str) -> Markup:
    return tag("progress", value=f"{share:.2f}", **{"aria-label": "Progress"}) + tag(
        "span", status, class_="muted"
    )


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
