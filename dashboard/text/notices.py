"""The page's notices. Each is one line, which opens to its full text, with buttons for its rows and its remedy."""

from collections.abc import Collection, Iterable, Sequence
from typing import NamedTuple

from markupsafe import Markup

from analysis.describe.own_rows import NoticedRows
from analysis.errors import Caution, Notice
from analysis.wording import count, shorten
from dashboard.text import markup
from dashboard.text.markup import action, tag
from dashboard.text.remedies import buttons_for, for_page, rereading_button
from dashboard.text.tables import long_table

MOST_LINES = 4
"""Further notices are folded away, so that they cannot push the results out of sight."""


class Offers(NamedTuple):
    """What the buttons of a list of notices can do."""

    topics: Collection[str] = ()
    """Those whose rows can be shown."""
    show_rows: str = "rows"
    """An action, as is the next."""
    reread: str = ""
    """Empty where the visitor cannot change how the file is read."""


def notice_lines(messages: Iterable[str], offers: Offers, most: int = MOST_LINES) -> Markup:
    """Those that can change the answer, or have a remedy, come first."""
    notices = [message for message in dict.fromkeys(messages) if message]
    weighty = [message for message in notices if isinstance(message, Caution) or _buttons(message, offers)]
    notices.sort(key=lambda message: message not in weighty)
    shown, folded = (notices, []) if len(notices) <= most else (notices[: most - 1], notices[most - 1 :])
    lines = [_line(message, offers, is_weighty=message in weighty) for message in shown]
    if folded:
        rest = (_line(message, offers, is_weighty=message in weighty) for message in folded)
        lines.append(
            tag(
                "details",
                tag("summary", count(len(folded), "more notice")),
                *rest,
                class_="more",
            )
        )
    return markup.joined(lines)


def _buttons(message: str, offers: Offers) -> list[Markup]:
    topic = getattr(message, "topic", "")
    buttons = [action("Show rows", offers.show_rows, topic)] if topic in offers.topics else []
    if offers.reread and (button := rereading_button(message)):
        buttons.append(action(button.label, offers.reread, button.query))
    return buttons + [action(button.label, "remedy", button.query) for button in buttons_for(message)]


def _line(message: str, offers: Offers, *, is_weighty: bool) -> Markup:
    words = for_page(Notice(message), "the button" if offers.reread else "the study file")
    text = tag("details", tag("summary", words))
    return tag("div", text, *_buttons(message, offers), class_="line weighty" if is_weighty else "line")


def done_line(words: str, undo: str) -> Markup:
    """What a remedy did, with the action that takes it back."""
    return tag("div", tag("p", words, role="status"), action("Undo", undo), class_="line done")


def rows_html(rows: NoticedRows, hide: str, data_rows: Sequence[int] = ()) -> Markup:
    """Where a sentence has named them as `data_rows`, which leave out the header, they keep those numbers."""
    cells = rows.first.fillna("").map(shorten)
    name, numbers = ("Data row", list(data_rows)) if data_rows else ("Row", cells.index.tolist())
    cells.insert(0, name, numbers, allow_duplicates=True)
    first = f" These are the first {len(cells):,}." if rows.total > len(cells) else ""
    heading = markup.note(
        f"It concerns {count(rows.total, 'row')} of the file.{first} ", action("Hide rows", hide)
    )
    return heading + long_table(cells, "The notice's rows")
