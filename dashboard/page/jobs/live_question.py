"""The ranges in use, for a heading or a label."""

from analysis.nulls.scope import closeness
from analysis.units import show_same_time
from analysis.verdict.question import Question, settle
from dashboard.page.jobs.live import Live
from dashboard.page.state import State


class LiveQuestion(Live[Question]):
    """It computes only where δ or τ is left empty."""

    def __init__(self, state: State, tab: str) -> None:
        super().__init__(state, "question", settle, tab=tab, wanted=lambda: state.leaves_ranges_open)

    @property
    def question(self) -> Question | None:
        """None until the answer has settled it."""
        state = self._state
        if state.leaves_ranges_open:
            return self.result if self.is_current else None
        return Question(*state.settings.ranges(state.study))

    @property
    def within(self) -> str:
        """Such as " within 250 m and 14 days", and empty until then."""
        question = self.question
        same_time = show_same_time(self._state.study.time_step)
        return f" {closeness(question.delta_km, question.tau_days, same_time)}" if question else ""
