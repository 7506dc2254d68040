"""The page's address: it follows the state, Back and Forward set the state, and Share copies it."""

from collections.abc import Collection
from typing import Any
from urllib.parse import parse_qs

from analysis.study.settings import SAVED_MATRIX
from dashboard.page.link import read_query, write_query
from dashboard.page.state import State
from dashboard.page.widgets.components import TopBar


def follow_address(state: State, bar: TopBar, tabs: Collection[str]) -> None:
    """Another study, tab or chosen cell is a step for Back. Other changes stay within the step."""
    step = answered = 0
    is_moving = False

    def place() -> tuple[str, str, int]:
        return state.name_of_study, state.tab, state.cells_chosen

    shown = place()

    def show() -> None:
        nonlocal step, shown
        step += place() != shown and not is_moving
        shown = place()
        query = state.last_queries[state.name_of_study] = write_query(state)
        bar.address = {"query": query, "step": step, "answered": answered}

    def move(message: dict[str, Any]) -> None:
        nonlocal answered, is_moving
        answered, is_moving = message["number"], True
        try:
            read_query(state, parse_qs(message["query"], keep_blank_values=True), tabs)
        finally:
            show()
            is_moving = False

    state.watch(
        show, "name_of_study", "study", "applied", "settings", "tab", "chain", "draft", "cells_chosen"
    )
    bar.on("history", move)
    bar.on("share", lambda _: bar.share(write_query(state, to_share=True), _caveat(state)))


def _caveat(state: State) -> str:
    if state.shows_upload:
        return "It rests on your upload, which others cannot see. Send them the saved study or the report instead."
    if state.settings.distances not in (None, SAVED_MATRIX):
        return "Mantel's test rests on the distances that you uploaded, which others cannot see."
    return "It gives the same numbers to anyone who can open this study here."
