"""The rate ratios of the model."""

from dataclasses import replace
from typing import Any

from analysis.model.fit import Fit
from dashboard.plots import forest
from dashboard.text import markup
from dashboard.text.model import RATIO_NOTE, ratios_data, ratios_text
from dashboard.visit.live import Live
from dashboard.visit.state import State
from dashboard.widgets.downloads import Downloads
from dashboard.widgets.parts import Figure, Text, absent, grid, stack

_BY_GROUP = "The Compare tab has them for each group."


def ratios_row(state: State, live: Live[Fit]) -> Any:
    text = Text()
    downloads = Downloads(state, "rate-ratios", lambda: ratios_data(live.ready()))
    figure = Figure(forest.TITLE, height=230)

    def show() -> None:
        fit = live.result
        downloads.enable(fit is not None)
        if fit is None:
            text.show(absent(live))
            figure.wait_for(live)
        elif len(ratios := fit.rate_ratios(widened=True)):
            note = markup.tag("p", f"{RATIO_NOTE} {_BY_GROUP}", class_="muted", style="margin-top: 6px")
            text.show(markup.table(ratios_text(ratios)) + note)
            figure.show(replace(forest.forest_chart({"all events": ratios}), key={}))
        else:
            text.show(markup.note("Tick covariates above to see how they change the rate."))
            figure.cover("The model has no covariates, and so no rate ratios.")

    live.watch(show)
    return grid(stack(text, downloads), figure, least=420, margin=0)
