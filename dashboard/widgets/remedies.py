"""What the button in a notice does. `text/markup.py` draws one for each remedy that a click can apply."""

from typing import Any

import panel as pn

from analysis.errors import ClosePairsError
from dashboard.options import OPTIONS, read_option
from dashboard.visit.state import State
from dashboard.widgets.components import RemedyClicks


def remedy_buttons(state: State) -> Any:
    """One for the whole page. It takes no room."""

    def apply(event: Any) -> None:
        name = event.data["option"]
        if name not in OPTIONS or not OPTIONS[name].in_url:  # a click can change only what a link can
            return
        with pn.io.hold():
            try:
                state.change(**read_option(name, [event.data["text"]]))
            except ClosePairsError as error:
                state.notify(error.notice)

    clicks = RemedyClicks(margin=0)
    clicks.on_msg(apply)
    return clicks
