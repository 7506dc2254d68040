"""The part of the answer that needs no permutation, and so can be shown at once."""

from typing import NamedTuple

from analysis.compute.run import Run
from analysis.nulls.scope import scope_of
from analysis.requirements import require_finite
from analysis.study.reads import RANGES, reads
from analysis.study.settings import Settings
from analysis.study.study import Study
from analysis.units import show_same_time
from analysis.verdict.size import Size, size_at
from analysis.verdict.summary import size_in_words


class EarlySize(NamedTuple):
    size: Size
    scope: str
    same_time: str

    def aggregated(self, least: int) -> "EarlySize":
        return self._replace(size=self.size.coarsened(least))

    @property
    def sentence(self) -> str:
        """Empty where no pair is expected."""
        size = self.size
        return size_in_words(size, self.scope, self.same_time) if size.expected > 0 else ""


@reads(*RANGES, size_at)
def early_size(study: Study, settings: Settings, run: Run) -> EarlySize:
    require_finite("The answer", *settings.ranges(study))
    size = size_at(study, settings, *settings.ranges(study), run)
    return EarlySize(size, scope_of(study, settings), show_same_time(study.time_step))
