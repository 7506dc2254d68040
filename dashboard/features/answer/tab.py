"""The answer, its checks, the map and the timeline on one screen. The single tests follow below."""

import math
from collections.abc import Iterable
from importlib.metadata import version
from typing import Any

import panel as pn
from markupsafe import Markup
from panel.viewable import Viewer

from analysis.describe.location import locate
from analysis.describe.own_rows import noticed_rows
from analysis.errors import Caution, ranked
from analysis.study.study import Study, heading
from analysis.verdict.answer import Answer, find_answer
from analysis.verdict.early_size import early_size
from analysis.verdict.tables import how_found, ratio_of, rows_of
from analysis.wording import p_clause
from dashboard.features.answer.borderline import more_for_answer
from dashboard.features.answer.entry import ANSWER
from dashboard.features.answer.markup import checks_html, lags_html, words_html
from dashboard.features.tests.single_tests import SingleTests
from dashboard.page.jobs.live import Live, live_with
from dashboard.page.state import Click, State
from dashboard.page.widgets.actions import applied_lines, notices_of
from dashboard.page.widgets.parts import WORKING, Text, grid, no_answer_yet, stack
from dashboard.text import markup
from dashboard.text.data import location_line
from dashboard.text.markup import study_line
from dashboard.text.notices import rows_html
from dashboard.text.remedies import applied_in_words, for_page

TAB = "overview"
_HANDFUL = "handful"
"""The check, the action that shows its rows, and their topic."""
_SETTLE = "settle the answer"
_USUAL_HEIGHT = 430
"""Of an answer, in pixels. Its room is kept while it is worked out, so that the notices hardly move."""
_FIRST_SCREEN = "min(100vh - 112px, 950px)"
"""The window, less the bar and the study's lines. The tests then stay put while the answer changes its length."""


class Overview(Viewer):
    def __init__(self, state: State) -> None:
        super().__init__()
        self._state = state
        self._size = Live(state, "size", early_size, tab=TAB, wanted=lambda: not state.leaves_ranges_open)
        self._answer = Live(state, "answer", find_answer, tab=TAB, behind=[self._size])
        self._rows = live_with(
            state,
            "noticed rows",
            noticed_rows,
            self._asked_rows,
            tab=TAB,
            wanted=lambda: bool(self._asked_rows()),
        )
        self._study = Text()
        self._words = Text()
        self._notices = Text()
        self._events = stack(styles={"min-height": _FIRST_SCREEN, "min-width": "0"})
        answer = stack(self._words, self._notices, styles={"min-width": "0"})
        tests = SingleTests(state, TAB, self._answer)
        self.view = stack(self._study, grid(answer, self._events, least=400, margin=0), tests)

        self._will_copy = False
        state.actions |= {
            "copy": self._copy,
            _HANDFUL: lambda _: state.param.update(shown_rows=_HANDFUL if self._handful() else ""),
            _SETTLE: lambda _: state.change(**more_for_answer(self._answer.result, state.settings)),
        }
        self._answer.watch(self._hide_handful)
        state.watch(self._copy_when_ready, "tab")
        state.watch(self._show_study, "subgroup")
        self._size.watch(self._show_answer)
        self._answer.watch(self._show_answer, progress=True)
        self._answer.watch(self._show_notices)
        self._answer.watch(self._copy_when_ready)
        state.watch(self._show_notices, "applied", "is_rereading", "undo")
        state.watch(self._rows.refresh, "shown_rows")
        self._rows.watch(self._show_notices)
        self._rows.watch(self._show_answer, now=False)
        # The words are sent with the page, and the plots follow once the browser has drawn it.
        pn.state.onload(self._add_events)

    def _add_events(self) -> None:
        from dashboard.features.answer.events import Events

        with pn.io.hold():
            self._events.append(Events(self._state, TAB, self._size, self._rows))

    def _show_study(self) -> None:
        """Nobody has checked a dropped file's map, and only a country's name can show that its axes are swapped."""
        state = self._state
        self._study.show(study_line(state.subgroup))
        landed = f"{location_line(locate(state.study))} The Data tab has more. " if state.shows_upload else ""
        self._closing = markup.note(landed, "Each test by itself follows below.")

    def _warnings(self) -> tuple[str, ...]:
        answer = self._answer.result if self._answer.is_current else None
        return ranked([*self._state.study.warnings, *(answer.warnings if answer else ())])

    def _show_answer(self) -> None:
        state = self._state
        live = self._answer
        if not (live.is_current and self._size.is_current):
            return  # the change has not reached both yet, and the last one calls again
        copy = ""
        if live.result:
            answer = live.result
            body = words_html(answer) + self._next_steps(answer) + lags_html(answer) + checks_html(answer)
            copy = markup.action("Copy summary", "copy", **{"aria-live": "polite"})
        elif live.error and state.problem:
            body = markup.answer(state.problem)
        elif self._size.result and self._size.result.sentence and not live.error:
            body = markup.answer("Could it be chance?") + markup.tag(
                "p", self._size.result.sentence, class_="summary early"
            )
            body += markup.progress(live.progress or 0, live.status)
        else:
            body = no_answer_yet(live, "Working out the answer…", "There is no answer with these settings.")
        if live.progress is not None:
            body = markup.steady(body, height=_USUAL_HEIGHT)
        self._words.show(markup.question(ANSWER.question, copy) + body)

    def _next_steps(self, answer: Answer) -> Markup:
        """Buttons for what the sentences advise, or the rows that one of them has asked for."""
        if self._state.shown_rows == _HANDFUL:
            return self._shown_rows(self._handful())
        buttons = []
        if rows := self._handful():
            buttons.append(markup.action(f"Show those {len(rows)} rows", _HANDFUL))
        if more_for_answer(answer, self._state.settings):
            buttons += [markup.action("Settle it with more permutations", _SETTLE)]
        return markup.tag("p", Markup(" ").join(buttons)) if buttons else Markup()

    def _handful(self) -> tuple[int, ...]:
        """The data rows that the excess rests on, if it does."""
        answer = self._answer.result
        check = answer.checks.get(_HANDFUL) if answer else None
        return check.data_rows if check and not check.holds else ()

    def _hide_handful(self) -> None:
        """Its rows belong to one answer."""
        if self._state.shown_rows == _HANDFUL:
            self._state.shown_rows = ""

    def _asked_rows(self) -> str | tuple[int, ...]:
        topic = self._state.shown_rows
        return self._handful() if topic == _HANDFUL else topic

    def _shown_rows(self, data_rows: tuple[int, ...] = ()) -> Markup:
        live = self._rows
        if live.result and live.is_current:
            return rows_html(live.result, "rows", data_rows)
        return markup.note(live.error or WORKING)

    def _copy(self, _: Click) -> None:
        """The click may have ended the entry of a range, whose answer is still to come."""
        self._will_copy = True
        self._copy_when_ready()

    def _copy_when_ready(self) -> None:
        live = self._answer
        if self._will_copy and live.is_current and (live.result or live.error or self._state.tab != TAB):
            self._will_copy = False
            self._state.to_clipboard(self._summary() if live.result else None)

    def _summary(self) -> str:
        """The browser fills in the link, which would lead nobody else to an upload."""
        state = self._state
        applied = applied_in_words(state.applied) if state.applied else ""
        text = summary_to_copy(state.subgroup, self._answer.ready(), applied, self._warnings())
        return text if state.shows_upload else f"{text}\n\n{{link}}"

    def _show_notices(self) -> None:
        state = self._state
        rows = self._shown_rows() if state.shown_rows not in ("", _HANDFUL) else ""
        self._notices.show(applied_lines(state) + notices_of(state, self._warnings()) + rows + self._closing)

    def __panel__(self) -> Any:
        return self.view


def summary_to_copy(study: Study, answer: Answer, applied: str, warnings: Iterable[str]) -> str:
    """Plain text that stands alone in an email. `applied` is what was done to the data, in words."""
    cautions = [f"Note: {for_page(warning)}" for warning in warnings if isinstance(warning, Caution)]
    checks = [
        f"- {row.label}: {f'{ratio_of(row.size)} times chance, ' if row.size else ''}{p_clause(row.p_value)} "
        f"({row.outcome})"
        for row in rows_of(answer)[1:]
        if not math.isnan(row.p_value)
    ]
    paragraphs = [
        answer.summary,
        f"{heading(study)}. {ANSWER.question} {answer.title}.",
        "\n".join(["Checks, each with its 95% interval:", *checks]) if checks else "",
        *cautions,
        " ".join(filter(None, [applied, study.read_line])),
        f"Close Pairs {version('closepairs')} shuffled the dates among the places. {how_found(answer)}",
    ]
    return "\n\n".join(filter(None, paragraphs))
