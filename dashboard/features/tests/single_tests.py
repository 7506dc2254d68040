"""Each test by itself: the table, and for a visitor who scrolls so far, the null distributions and the residuals."""

from functools import partial
from typing import Any

from panel.viewable import Viewer

from analysis.errors import ranked
from analysis.methods.evidence import more_permutations
from analysis.methods.registry import TESTS, chosen_tests
from analysis.methods.summary import tests_parts
from analysis.nulls.result import TestResult
from analysis.verdict.answer import Answer
from analysis.verdict.question import CHOSEN_BY_SEARCH
from dashboard.features.answer.borderline import more_for_answer
from dashboard.features.tests.live import live_cautions, live_test
from dashboard.page.jobs.live import Live
from dashboard.page.jobs.live_question import LiveQuestion
from dashboard.page.state import State
from dashboard.page.widgets.actions import notices_of
from dashboard.page.widgets.parts import Text, stack, when_reached
from dashboard.text import markup
from dashboard.text.summaries import parts_html

_MORE = "more permutations"


class SingleTests(Viewer):
    def __init__(self, state: State, tab: str, answer: Live[Answer]) -> None:
        super().__init__()
        self._state = state
        self._tab = tab
        self._answer = answer
        self._tests = {
            name: live_test(state, name, tab, partial(self._is_chosen, name), behind=[answer])
            for name in TESTS
        }
        self._cautions = live_cautions(state, tab, behind=[answer])
        self._question = LiveQuestion(state, tab)
        self._table = Text()
        self.view = stack(self._table, when_reached(self._plots, height=600))
        self._lives: list[Live[Any]] = [*self._tests.values(), self._cautions, self._question]
        for live in self._lives:
            live.watch(self._show, progress=True, now=False)
        answer.watch(self._show, now=False)
        state.watch(self._show, "settings")
        state.actions[_MORE] = lambda _: state.change(**self._more())

    def _more(self) -> dict[str, int]:
        settings = self._state.settings
        answer = self._answer.result if self._answer.is_current else None
        return more_permutations(self._results(), settings) | more_for_answer(answer, settings)

    def _plots(self) -> list[Any]:
        from dashboard.features.tests.behind import behind_the_tests

        return behind_the_tests(self._state, self._tab, self._tests, self._answer)

    def _is_chosen(self, name: str) -> bool:
        return name in chosen_tests(self._state.settings.tests)

    def _results(self) -> dict[str, TestResult]:
        return {
            name: live.result for name, live in self._tests.items() if self._is_chosen(name) and live.result
        }

    def _warnings(self) -> list[str]:
        """Those that the answer has not given already."""
        answer = self._answer.result
        if answer is None and not self._answer.error:
            return []
        said = [CHOSEN_BY_SEARCH, *(answer.warnings if answer else ())]
        above = {getattr(one, "topic", "") or one for one in said}
        own = (warning for result in self._results().values() for warning in result.warnings)
        warnings = ranked([*own, *(self._cautions.result or ())])
        return [one for one in warnings if (getattr(one, "topic", "") or one) not in above]

    def _show(self) -> None:
        state = self._state
        if not all(live.is_current for live in self._lives):
            return  # the change has not reached them all yet, and the last one calls again
        question = self._question.question
        rows = {
            name: live.result or live.error or markup.progress(live.progress or 0, live.status)
            for name, live in self._tests.items()
            if self._is_chosen(name)
        }
        settle = markup.action("Settle borderline p with more permutations", _MORE)
        within = self._question.within
        self._table.show(
            markup.tag("h2", f"Each test by itself{',' if within else ''}{within}")
            + markup.notices([CHOSEN_BY_SEARCH] if question and question.follows_data else [])
            + parts_html(tests_parts(rows))
            + (markup.tag("p", settle, class_="spaced") if self._more() else "")
            + notices_of(state, self._warnings())
        )

    def __panel__(self) -> Any:
        return self.view
