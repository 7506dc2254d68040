"""The state as a URL's query, read with the command line's own parsers."""

import re
from collections.abc import Collection, Mapping, Sequence
from typing import Any
from urllib.parse import parse_qs, quote, urlencode

from analysis.errors import ClosePairsError, Notice
from analysis.privacy.ranges import require_offered
from analysis.privacy.subgroups import narrow
from analysis.study.settings import SAVED_MATRIX, Settings, has_saved_settings
from dashboard.options import OPTIONS, read_option, spell_options
from dashboard.page.carry_over import on_offer
from dashboard.page.own_files import DRAFT, MATRIX, is_upload
from dashboard.page.state import State
from dashboard.server.admission import TOKEN
from dashboard.text.remedies import REREADING, in_link

Query = Mapping[str, Sequence[str]]

NOT_AS_SAVED = "no-saved-settings"
"""With it, a link holds every setting. Without it, those that it lacks are the saved study's."""
_NO_SETTINGS = ("study", NOT_AS_SAVED, DRAFT, MATRIX, *REREADING)
_NOT_OURS = ("bokeh-", "utm_", "theme", "code", "state", "next", TOKEN)
"""What Bokeh, mail programs and logins add."""


def write_query(state: State, *, to_share: bool = False) -> str:
    """The seed is always written, so that a link outlives a change of default."""
    settings = state.settings
    options = [
        (name, text) for name, text in spell_options(settings) if OPTIONS[name].in_url and name != "seed"
    ]
    pairs = [("study", state.name_of_study), *in_link(state.applied).items()]
    if has_saved_settings(state.study):
        pairs.append((NOT_AS_SAVED, "true"))
    pairs += [*options, ("seed", str(settings.seed)), ("tab", state.tab)]
    if state.chain:
        pairs.append(("chain", str(state.chain)))
    if settings.distances == SAVED_MATRIX:
        pairs.append((MATRIX, SAVED_MATRIX))
    if not to_share:
        pairs += [(kind, name) for kind, name in state.own_files.names.items() if kind in (DRAFT, MATRIX)]
    return urlencode(pairs, safe="=,:", quote_via=quote)


def read_query(state: State, query: Query, tabs: Collection[str]) -> None:
    """Set the state, for a new visitor or for Back and Forward. Each bad parameter gives a notice, and its default."""
    notices: list[str] = []
    is_new = state.study is None
    first = state.offered[0]
    name = query.get("study", [first])[-1]
    if not state.can_open(name):
        notices.append(f"This link {_why_absent(name)}. Showing '{first}' instead.")
        name = first
        query = {key: texts for key, texts in query.items() if key in ("tab", DRAFT)}
    if name != state.name_of_study:
        state.open(name)
    if (applied := reading_in(query)) != state.applied:
        try:
            finish = state.rereading(applied)()
        except ClosePairsError as error:
            state.is_rereading = False
            notices.append(Notice("The link's changes to the data were not applied. ", error.notice))
        else:
            finish()

    saved = on_offer(Settings.saved_in(state.study), state.study)
    fields = vars(Settings() if NOT_AS_SAVED in query else saved).copy()
    place: dict[str, Any] = {"tab": next(iter(tabs)), "chain": 0}
    for key, texts in query.items():
        try:
            if key == "tab":
                place[key] = _read_tab(texts[-1], tabs)
            elif key == "chain":
                place[key] = _read_chain(texts[-1])
            elif key in OPTIONS and OPTIONS[key].in_url:
                fields |= _read_setting(state, key, texts)
            elif key not in _NO_SETTINGS and not key.startswith(_NOT_OURS):
                raise ClosePairsError("There is no such setting.")
        except ClosePairsError as error:
            notices.append(Notice(f"The link's '{key}' was left at its default. ", error.notice))

    matrix = query.get(MATRIX, [""])[-1]
    if matrix == SAVED_MATRIX:
        fields["distances"] = saved.distances
    elif state.own_files[MATRIX]:  # going back within a study leaves it alone
        fields["distances"] = state.settings.distances
    state.change(
        **{field: value for field, value in fields.items() if value != getattr(state.settings, field)}
    )
    if matrix not in ("", SAVED_MATRIX) and not state.own_files[MATRIX]:
        if file := state.own_files.recall(MATRIX, matrix):
            state.use_matrix(file)
        else:
            notices.append(
                "The server no longer keeps your distances. Drop the matrix again, under Advanced."
            )
    if is_new and DRAFT in query and (draft := state.own_files.recall(DRAFT, query[DRAFT][-1])):
        state.keep_draft(draft)
    state.param.update(**place, notices=notices)


def choose_study(state: State, name: str) -> None:
    """One that the page has shown before opens as it was left, but on the present tab."""
    if name in state.last_queries and state.can_open(name):
        query = parse_qs(state.last_queries[name], keep_blank_values=True)
        read_query(state, query | {"tab": [state.tab]}, [state.tab])
    else:
        state.open(name)


def _read_setting(state: State, name: str, texts: Sequence[str]) -> dict[str, Any]:
    """The last two steps are only to see whether they fail."""
    fields = read_option(name, texts)
    require_offered(state.study, Settings(**fields))
    narrow(state.study, fields.get("where", ()))
    return fields


def _read_chain(text: str) -> int:
    if not re.fullmatch("[0-9]{1,9}", text):
        raise ClosePairsError("A chain is given by its number.")
    return int(text)


def reading_in(query: Query) -> dict[str, str]:
    """The reading options in a query, in its order."""
    return {REREADING[name]: texts[-1] for name, texts in query.items() if name in REREADING}


def _why_absent(study: str) -> str:
    if is_upload(study):
        return "rests on an upload that another browser made, or that the server no longer keeps"
    return "names a study that is not on offer"


def _read_tab(name: str, tabs: Collection[str]) -> str:
    if name not in tabs:
        raise ClosePairsError(f"The tabs are {', '.join(tabs)}.")
    return name
