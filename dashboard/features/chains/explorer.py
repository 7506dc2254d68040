"""The list, the map and the timeline of chains. One that is chosen in any of them shows in all, with its events."""

from typing import Any

import pandas as pd
from bokeh.events import Tap
from markupsafe import Markup
from panel.viewable import Viewer

from analysis.chains.claims import CHECKS, objection
from analysis.chains.members import ALONE, ChainList
from analysis.chains.picture import ChainPicture, PicturedChains, own_rows
from analysis.chains.tables import LIST_COLUMNS, list_text, show_time
from analysis.nulls.result import LEVEL
from analysis.privacy.gate import allows
from analysis.study.study import Study
from analysis.verdict.answer import Answer
from analysis.wording import capital, p_clause, shorten
from dashboard.features.chains import plots
from dashboard.page.faults import on_plot_event
from dashboard.page.jobs.live import Live
from dashboard.page.state import State
from dashboard.page.widgets.background import Background
from dashboard.page.widgets.components import RowList
from dashboard.page.widgets.figure import PAN, Figure
from dashboard.page.widgets.parts import Text, absent, grid, stack
from dashboard.text import markup
from dashboard.text.tables import long_table

MAX_LISTED = 200
MAX_EVENTS = 200
_REACH_PIXELS = 20
"""A click chooses nothing that is further away."""
_COLUMNS = list(LIST_COLUMNS)
_LARGEST_FIRST = ("size", "extent_km")
_FOLLOWS = "Follows another"
_FOLLOWS_KEY = (
    f"“{_FOLLOWS}” is the probability that an event follows an earlier one, rather than lying near it by chance. "
    "It does not say which one."
)
_NO_PROBABILITIES = "Events get a probability of following another only where the answer's excess holds up."


class Explorer(Viewer):
    def __init__(self, state: State, tab: str, live: Live[PicturedChains]) -> None:
        super().__init__()
        self._state = state
        self._live = live
        self._own = Live(state, "own rows", own_rows, tab=tab, wanted=lambda: allows(state.study, ChainList))
        self._study: Study | None = None
        self._picture: ChainPicture | None = None
        self._chosen = ALONE
        self._followed_row = -1
        """That of an event of the chosen chain, whose chain stays chosen when the settings change."""
        self._in_link = state.chain
        self._background = Background(state)

        self._caption = Text()
        self._list = RowList(
            label="Chains", headings=list(LIST_COLUMNS.values()), sizing_mode="stretch_width", margin=0
        )
        self._list.on_msg(self._take_message)
        self._map = Figure(plots.MAP_TITLE, height=430, keys=PAN)
        self._times = Figure(plots.TIME_TITLE, height=170)
        self._events = Text()
        left = stack(
            self._caption, self._list, stack(self._times, margin=(8, 0, 0, 0)), styles={"min-width": "0"}
        )
        self.view = stack(grid(left, self._map, least=380), self._events)
        live.watch(self._show)
        self._own.watch(self._show_events)
        state.watch(self._follow_link, "chain")

    def _show(self) -> None:
        found = self._live.result
        picture = self._picture = found.picture if found else None
        if picture is None:
            self._map.wait_for(self._live)
            self._times.wait_for(self._live)
        else:
            if (study := self._state.study) is not self._study:
                self._study = study
                self._followed_row = -1
                self._map_plot = plots.ChainMap(study, self._equip_map)
                self._time_plot = plots.ChainTimeline(study, [self._equip_timeline])
            members = picture.members
            followed = members.chain[members.study.row == self._followed_row].max(initial=ALONE)
            asked = int(followed) if self._followed_row >= 0 else self._state.chain
            self._chosen = asked if 1 <= asked <= len(members) else min(len(members), 1)
            self._map.show(self._map_plot.show(picture, self._chosen))
            self._times.show(self._time_plot.show(picture, self._chosen))
            self._remember(picture, asked if asked == self._chosen else ALONE)
        self._show_list()
        self._show_events()

    def _remember(self, picture: ChainPicture, chain: int) -> None:
        """The visitor's own choice, which the link holds."""
        self._followed_row = picture.members.study.row[picture.events_of(chain)[0]] if chain else -1
        self._in_link = chain
        self._state.chain = chain

    def _follow_link(self) -> None:
        if (chain := self._state.chain) != self._in_link:
            self._in_link = chain
            self._followed_row = -1
            if self._picture and self._live.is_current:
                self._show()

    def _show_list(self) -> None:
        rows = []
        note = "Choose one here, on the map or on the timeline."
        if picture := self._picture:
            column = _COLUMNS[self._list.sorted_by]
            listed = picture.listed(
                column, descending=self._list.descending, most=MAX_LISTED, chosen=self._chosen
            )
            cells = list_text(listed).to_numpy().tolist()
            rows = [[chain, *own] for chain, own in zip(listed["chain"].tolist(), cells, strict=True)]
            if len(picture.table) > MAX_LISTED:
                note += f" {MAX_LISTED} of {len(picture.table):,} are listed."
        self._caption.show(markup.tag("h3", "The chains") + markup.note(note))
        self._list.param.update(rows=rows, chosen=self._chosen)

    def _show_events(self) -> None:
        picture = self._picture
        if picture is None or self._chosen == ALONE:
            self._events.show("")
            return
        own = self._own.result if self._own.is_current else None
        table = events_html(*picture.rows_of(self._chosen, own, MAX_EVENTS)) if own else absent(self._own)
        heading = chain_heading(picture.table.iloc[self._chosen - 1], picture.answer, MAX_EVENTS)
        self._events.show(heading + table)

    def _choose(self, chain: int) -> None:
        picture = self._picture
        if picture is None or not 1 <= chain <= len(picture.table):
            return
        self._chosen = chain
        self._remember(picture, chain)
        self._map_plot.choose(picture, chain)
        self._time_plot.choose(picture, chain)
        self._show_list()
        self._show_events()

    def _take_message(self, event: Any) -> None:
        if "choose" in event.data:
            self._choose(int(event.data["choose"]))
        elif (column := event.data["sort"]) in range(len(_COLUMNS)):
            is_again = column == self._list.sorted_by
            descending = not self._list.descending if is_again else _COLUMNS[column] in _LARGEST_FIRST
            self._list.param.update(sorted_by=column, descending=descending)
            self._show_list()

    def _equip_map(self, figure: Any) -> None:
        self._background.put_behind(self._state.study, figure)
        on_plot_event(figure, Tap, self._tap_map)

    def _equip_timeline(self, plot: Any, _: Any) -> None:
        on_plot_event(plot.state, Tap, self._tap_timeline)

    def _tap_map(self, event: Any) -> None:
        if self._picture:
            plot = event.model
            reach = _REACH_PIXELS * abs(plot.x_range.end - plot.x_range.start) / plot.inner_width
            self._choose(self._picture.nearest_on_map(event.x, event.y, reach))

    def _tap_timeline(self, event: Any) -> None:
        if self._picture:
            self._choose(self._time_plot.chain_at(self._picture, event.x, event.y))

    def __panel__(self) -> Any:
        return self.view


def chain_heading(chain: pd.Series, answer: Answer | None, most_events: int) -> Markup:
    """For a row of `ChainList.to_frame`."""
    span = " to ".join(dict.fromkeys(map(show_time, (chain["first"], chain["last"]))))
    p = p_clause(chain["p_value"])
    seldom = f"shuffled dates seldom give any chain as large ({p})"
    chance = f"It is not unusual: shuffled dates can give some chain as large ({p})."
    if chain["unusual"]:
        chance = f"It is unusual: {seldom}, even under {CHECKS}."
    elif chain["p_value"] <= LEVEL:
        chance = f"It does not count as unusual: {seldom}, but {objection(answer)}."
    first = f" These are its first {most_events:,} events." if chain["size"] > most_events else ""
    title = f"Chain {chain['chain']}: {chain['size']:,} events, {span}"
    return markup.tag("h2", title) + markup.note(chance, first)


def events_html(ours: pd.DataFrame, own: pd.DataFrame) -> Markup:
    """The two parts of `ChainPicture.rows_of`."""
    has_probabilities = bool(ours["probability"].notna().any())
    columns = {
        "Role": [capital(role.replace("_", " ")) for role in ours["role"]],
        **({_FOLLOWS: ours["probability"].map(_show_probability)} if has_probabilities else {}),
        "When": ours["time"].map(show_time),
        "Data row": ours["data_row"].map(str),
    }
    cells = own.astype(object).map(shorten, na_action="ignore").fillna("")
    table = long_table(pd.concat([pd.DataFrame(columns), cells], axis=1), "The chain's events")
    return table + markup.note(_FOLLOWS_KEY if has_probabilities else _NO_PROBABILITIES)


def _show_probability(probability: float) -> str:
    """It never claims certainty."""
    return "over 99%" if probability > 0.99 else f"{probability:.0%}"
