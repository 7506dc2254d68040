"""The page's own widgets. A browser learns their types once, when it connects, so all are defined here.

Their names cannot start with an underscore: Bokeh would not send the definition.
"""

from collections.abc import Callable
from typing import Any

import param
from panel.custom import JSComponent

from analysis.errors import ClosePairsError
from dashboard.assets import asset
from dashboard.text.remedies import for_page


class TopBar(JSComponent):
    """Its messages have a `kind`: "export" with an item's key and choice, "share", or "history" with an address."""

    tabs = param.Dict()
    tab = param.String()
    address = param.Dict(
        doc="The `query`, its `step` for Back, and the latest move in the history `answered`."
    )
    exports = param.List(doc="The Export menu's items.")
    no_exports = param.String(doc="Why the menu offers nothing at present.")

    _esm = asset("copy.js") + asset("bar.js")
    _stylesheets = (asset("bar.css"),)

    def on(self, kind: str, take: Callable[[dict[str, Any]], None]) -> None:
        self.on_msg(lambda event: take(event.data) if event.data["kind"] == kind else None)

    def share(self, query: str, caveat: str) -> None:
        self._send_msg({"query": query, "caveat": caveat})


class TextBox(JSComponent):
    """Only the server sets its `value`. An entry that is refused stays in the box, with the reason below it."""

    label = param.String()
    value = param.String()
    placeholder = param.String()
    lines = param.Integer(1)
    disabled = param.Boolean()
    error = param.String()
    answered = param.Integer(doc="The number of the latest entry that the server has taken in.")

    _esm = asset("entry.js") + asset("text_box.js")

    @param.depends("value", watch=True)
    def clear_error(self) -> None:
        self.error = ""

    def on_entry(self, take: Callable[[str], Any]) -> None:
        """`take` gets the text, and may raise ClosePairsError."""

        def receive(event: Any) -> None:
            text = str(event.data["text"]).strip()
            self.error = ""
            try:
                if text != self.value:
                    take(text)
            except ClosePairsError as error:
                in_use = f" Still in use: {self.value}." if self.value and self.lines == 1 else ""
                self.error = for_page(error.notice) + in_use
            finally:
                self.answered = event.data["number"]

        self.on_msg(receive)


class RangeInput(TextBox):
    steps = param.List()
    position = param.Integer()

    _esm = asset("entry.js") + asset("range.js")
    _stylesheets = (asset("controls.css"), asset("range.css"))


class Tick(JSComponent):
    label = param.String()
    value = param.Boolean()
    disabled = param.Boolean()

    _esm = asset("tick.js")


class RowList(JSComponent):
    """Its messages are {"sort": a column's position} and {"choose": a row's key}."""

    label = param.String()
    headings = param.List()
    rows = param.List(doc="Each is its key, and then its cells as text.")
    chosen = param.Integer()
    sorted_by = param.Integer()
    descending = param.Boolean()

    _esm = asset("row_list.js")
    _stylesheets = (asset("text.css"), asset("row_list.css"))


class Actions(JSComponent):
    """It shows nothing. Its message is the action, value and label of a button that was clicked, or of a key."""

    _esm = asset("copy.js") + asset("touch.js") + asset("actions.js")

    def copy(self, text: str | None, query: str) -> None:
        """A {link} at the text's end becomes the link with this query."""
        self._send_msg({"text": text, "query": query})


class DropZone(JSComponent):
    """Its messages are the pieces of a file: see `Dropper`."""

    label = param.String()
    most_bytes = param.Integer()
    takes_page = param.Boolean()

    _esm = asset("drop.js")


class FoldHeading(JSComponent):
    label = param.String()
    is_open = param.Boolean()

    _esm = asset("fold.js")


class Sentry(JSComponent):
    """It shows nothing, and tells when the visitor has scrolled to it."""

    is_reached = param.Boolean()

    _esm = asset("sentry.js")


class FileSaver(JSComponent):
    """It shows nothing."""

    _esm = asset("saver.js")

    def save(self, name: str, content: bytes) -> None:
        self._send_msg({"name": name, "content": content})
