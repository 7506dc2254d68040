"""The briefing: one printed page for a manager.

Every text of the user's has a limit, and the map takes the height that is left, so that the page never runs over.
"""

import re
import textwrap
from collections.abc import Sequence
from datetime import date
from importlib.metadata import version
from typing import NamedTuple

import pandas as pd
from markupsafe import Markup

from analysis.chains.summary import ONLY_CLOSE, on_sizes
from analysis.chains.tables import LABELS, list_text, show_time, totals_text
from analysis.describe.positions import shows_places
from analysis.findings import Findings
from analysis.privacy.people import too_few
from analysis.wording import count
from dashboard.export.caveats import SIMULATED, caveats
from dashboard.export.document import document, figure_html, rendered
from dashboard.export.provenance import applied
from dashboard.features.answer.markup import checks_html, lags_html, words_html
from dashboard.text import markup
from dashboard.text.downloads import Report
from dashboard.text.remedies import for_page
from dashboard.text.tables import table_html

LISTED_CHAINS = 5
"""As many as the map numbers."""
_MAP_MM = 92
_TITLE_LETTERS = 110
_LINE_LETTERS = 112
"""What a printed line holds."""
_MOST_CAVEATS = 4
_STEP_LETTERS = 170
_APPLIED_LETTERS = 360
_ROOM_FOR_LINES = 16
"""Of the texts that vary in length. With more, the picture of lags gives way, and the share has smaller type."""
_BRIEF_TOTALS = [LABELS[name] for name in ("pairs", "chains", "in_chains", "largest")]
"""They stand in for the list of chains in aggregate-only mode."""


class Briefing(NamedTuple):
    html: Markup
    caveats_left: list[str]
    """What the page cut short or had no room for, in full."""
    applied_left: list[str]
    is_crowded: bool


def briefing_file(findings: Findings, report_progress: Report) -> bytes:
    return document(findings, briefing(findings).html)


def briefing(findings: Findings) -> Briefing:
    """The findings must have passed the gate."""
    study = findings.study
    steps = applied(findings)
    shown_steps = _as_many_as_fit([_cut(step, _STEP_LETTERS) for step in steps], _APPLIED_LETTERS)
    # The reader's notice of rows that were left out says the same as their step.
    notices = [notice for notice in caveats(findings) if notice not in steps]
    shown_notices = [_cut(_first_sentence(notice), _LINE_LETTERS) for notice in notices[:_MOST_CAVEATS]]
    title = _cut(study.title, _TITLE_LETTERS)
    lines = len(title) / 40 + len(" ".join(shown_steps)) / 45 + len(shown_notices) + study.simulated
    if answer := findings.get("answer"):
        lines += len(answer.summary) / 90 + len(answer.checks)
    is_crowded = lines > _ROOM_FOR_LINES
    html = rendered(
        "briefing.html",
        title=title,
        is_crowded=is_crowded,
        simulated=study.simulated,
        scope=_scope(findings),
        answer=_answer(findings, with_picture=not is_crowded),
        map=figure_html("map", findings, _MAP_MM),
        chains=_chains(findings),
        caveats=[*[SIMULATED] * study.simulated, *shown_notices],
        more_caveats=_more(len(notices) - len(shown_notices), "further note"),
        applied=" ".join([*shown_steps, _more(len(steps) - len(shown_steps), "further step")]),
        sharing=_sharing(findings),
        made=f"Close Pairs {version('closepairs')}, {date.today().isoformat()}",
    )
    return Briefing(
        html,
        caveats_left=[notice for notice in notices if notice not in shown_notices],
        applied_left=[step for step in steps if step not in shown_steps],
        is_crowded=is_crowded,
    )


def _cut(text: str, letters: int) -> str:
    whole_words = textwrap.shorten(text, letters, placeholder="…")
    return (
        whole_words if len(text) <= letters or len(whole_words) > letters / 2 else text[: letters - 1] + "…"
    )


def _first_sentence(text: str) -> str:
    return re.split(r"(?<=\.) (?=[A-Z])", text, maxsplit=1)[0]


def _as_many_as_fit(sentences: Sequence[str], letters: int) -> list[str]:
    """The last ones give the subgroup and the pairs that count, so they have the first claim."""
    first = 0
    while len(" ".join(sentences[first:])) > letters:
        first += 1
    return list(sentences[first:])


def _more(number: int, noun: str) -> str:
    return f"The full report has {count(number, noun)}." if number else ""


def _scope(findings: Findings) -> str:
    study = findings.study
    events = f"{study.n:,} events{' in a subgroup' if study.where else ''}"
    if not (read := study.read_facts):
        return events
    first, last = _days(read["first"], read["last"])
    span = f"{'about ' if study.aggregate_only else ''}{first} to {last}"
    return f"{events} of a study from {span}" if study.where else f"{events}, {span}"


def _days(first: str | float, last: str | float) -> list[str]:
    """Two of `as_known`, with their hours only if they share a day."""
    times = [show_time(time) for time in (first, last)]
    if not isinstance(first, str):
        return times
    days = [time.partition(" ")[0] for time in times]
    return times if days[0] == days[1] else days


def _sharing(findings: Findings) -> str:
    if shows_places(findings.study):
        return "The map shows single events. Share this as you would the data."
    return (
        f"Aggregate only: counts of {too_few(findings.study)} are withheld, and dates and extents are coarse."
    )


def _answer(findings: Findings, *, with_picture: bool) -> Markup:
    answer = findings.get("answer")
    if answer is None:
        return markup.answer("There is no answer") + markup.tag("p", for_page(findings.missing["answer"]))
    return words_html(answer) + (lags_html(answer) if with_picture else "") + checks_html(answer)


def _chains(findings: Findings) -> Markup:
    chains = findings.get("chains")
    if chains is None:
        return markup.tag("h2", "Chains") + markup.tag("p", for_page(findings.missing["chains"]))
    meaning = "A chain is a set of events that close pairs connect."
    if chains.members is None:
        totals = totals_text(chains)
        table = table_html(totals[totals["Count"].isin(_BRIEF_TOTALS)])
        title = "Chains in total"
    else:
        largest = chains.members.to_frame().head(LISTED_CHAINS)
        table = table_html(_chain_list(largest)) if len(largest) else Markup()
        title = "The largest chains"
    words = [meaning, *on_sizes(chains), ONLY_CLOSE]
    return markup.tag("h2", title) + table + markup.note(" ".join(words))


def _chain_list(chains: pd.DataFrame) -> pd.DataFrame:
    """With the first and last time in one column, so that it fits beside the map, and on a phone."""
    text = list_text(chains)
    spans = (dict.fromkeys(ends) for ends in map(_days, chains["first"], chains["last"]))
    # A date must not break at its hyphens.
    when = [" to ".join(ends).replace("-", "-\u2060") for ends in spans]
    return text[["Chain", "Events"]].assign(When=when, Extent=text["Extent"])
