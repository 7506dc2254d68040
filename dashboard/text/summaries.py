"""A result's summary as HTML, for the page and the report."""

from collections.abc import Iterable

from markupsafe import Markup

from analysis.summary import Part, Summary, Table
from analysis.wording import unbroken
from dashboard.text.markup import joined, note, tag
from dashboard.text.remedies import for_page
from dashboard.text.tables import table_html


def sentences_html(summary: Summary) -> Markup:
    """The first as the answer, and the others below it."""
    first, *others = map(unbroken, summary.sentences)
    look = f"answer finding {summary.finding}" if summary.finding else "answer"
    below = tag("p", " ".join(others), class_="summary") if others else ""
    return joined([tag("p", first, class_=look, role="status"), below, *_notes([summary.caution])])


def parts_html(parts: Iterable[Part], *, on_paper: bool = False) -> Markup:
    """On paper, a fold would stay shut."""

    def html(part: Part) -> Markup:
        if isinstance(part, str):
            return joined(_notes([part]))
        if isinstance(part, Table):
            return table_html(part).replace(Markup("<details"), Markup("<details" + " open" * on_paper))
        body = parts_html(part.parts, on_paper=on_paper)
        if part.is_folded and not on_paper:
            return tag("details", tag("summary", part.title), body)
        return tag("section", tag("h3", part.title), body)

    return joined(map(html, parts))


def summary_html(summary: Summary) -> Markup:
    return sentences_html(summary) + parts_html(summary.parts)


def _notes(texts: Iterable[str]) -> list[Markup]:
    return [note(unbroken(for_page(text))) for text in texts if text]
