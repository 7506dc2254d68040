"""The frame of the briefing and the report: one HTML file with no script, which asks for nothing outside itself."""

import re
from pathlib import Path
from typing import Any

import jinja2
from markupsafe import Markup

from analysis.findings import Findings
from analysis.study.study import heading
from analysis.wording import unbroken
from dashboard.assets import asset
from dashboard.export.figure_files import drawn
from dashboard.text.markup import tag

_STYLES = ("text.css", "report.css")
_OPENING = re.compile(
    rb"<!DOCTYPE html>.{,300}default-src 'none'; style-src.*?</head>\s*<body>\s*<main>\s*<article class=\"briefing\">",
    re.DOTALL,
)
"""Of document.html with briefing.html in it, which is how a report begins too."""
_OPENING_BYTES = 100_000


def rendered(template: str, **values: Any) -> Markup:
    """One of the assets, with every value that is not Markup escaped."""
    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(asset), autoescape=True, undefined=jinja2.StrictUndefined
    )
    return Markup(environment.get_template(template).render(values))


def document(findings: Findings, body: Markup) -> bytes:
    css = Markup("\n".join(map(asset, _STYLES)))
    page = rendered("document.html", title=heading(findings.study), css=css, body=body)
    return page.encode(errors="replace")  # a file's name can hold bytes that are no text


def is_document(path: Path) -> bool:
    """Whether this is a briefing or a report of ours."""
    try:
        if not path.is_file():  # to open a pipe would be to wait
            return False
        with path.open("rb") as file:
            return bool(_OPENING.match(file.read(_OPENING_BYTES)))
    except (OSError, ValueError):
        return False


def figure_html(name: str, findings: Findings, width_mm: float) -> Markup:
    """One of FIGURE_KINDS with its caption, or else an error that says why it cannot be made."""
    drawing = drawn(name, findings, width_mm)
    alt = drawing.alt or drawing.caption.partition(". ")[0]
    image = Markup('<img src="{}" alt="{}">').format(drawing.as_address(), alt)
    return tag("figure", image, tag("figcaption", unbroken(drawing.caption)), **{"data-figure": name})
