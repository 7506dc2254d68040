"""HTML for the page and the report. Every argument that is not itself Markup is escaped.

A Notice is given in the page's words, with a button for each remedy that one click can apply.
"""

from collections.abc import Iterable, Mapping

from markupsafe import Markup

from analysis.errors import Notice
from analysis.study.study import Study, heading
from analysis.wording import unbroken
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
    buttons = [action(button.label, "remedy", button.query) for button in buttons_for(notice)]
    return Markup(" ").join([for_page(notice), *buttons])


def action(label: str, name: str, value: str = "", **attributes: object) -> Markup:
    """A button for one of `State.actions`."""
    return tag("button", label, type="button", class_="action", name=name, value=value, **attributes)


def keyboard_stop(description: str, keys: str, height: str) -> Markup:
    """What lies unseen over a plot, to describe it. The action `keys`, if any, gets the arrow keys."""
    role = {"role": "application", "tabindex": 0, "data-keys": keys} if keys else {"role": "img"}
    return tag("div", class_="stop", style=f"height: {height}", **role, **{"aria-label": description})


def question(text: str, *beside: str) -> Markup:
    """What a tab opens with."""
    return tag("div", tag("h2", text, class_="question"), *beside, class_="opening")


def note(*text: str) -> Markup:
    return tag("p", *text, class_="muted")


def answer(sentence: str, detail: str = "") -> Markup:
    headline = tag("p", unbroken(for_page(sentence)), class_="answer", role="status")
    return headline + note(unbroken(detail)) if detail else headline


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


def legend(colours: Mapping[str, str], shapes: Mapping[str, str] | None = None) -> Markup:
    """A key of labels and their colours. `shapes` names a class of text.css for those that are no squares."""
    shapes = shapes or {}
    keys = (
        tag(
            "span", tag("i", style=f"background: {colour}", class_=shapes.get(label, "")), label, class_="key"
        )
        for label, colour in colours.items()
    )
    return Markup(" ").join(keys)


def badges(study: Study) -> Markup:
    applies = {"Simulated data": study.simulated, "Aggregate only": study.aggregate_only}
    return joined(badge(text) for text in applies if applies[text])


def study_line(study: Study | None) -> Markup:
    """Empty where the subgroup could not be made."""
    if study is None:
        return Markup()
    title = tag("b", heading(study))
    return tag(
        "p", title, badges(study), " ", tag("span", study.read_line, class_="read"), class_="muted study"
    )
