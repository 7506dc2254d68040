"""Many results wait for one answer, since it settles their ranges. It is worked out once, on behalf of them all."""

import threading
from collections.abc import Hashable
from contextlib import suppress

from analysis.compute.run import Run
from analysis.errors import Cancelled
from analysis.study.settings import Settings
from analysis.study.study import Study
from analysis.verdict.answer import answer_if_any, find_answer

_LOOK_AGAIN_SECONDS = 0.05


class _Waiting(threading.Event):
    """The runs that want one answer. As their cancellation, it is set only once all of them are cancelled."""

    def __init__(self) -> None:
        super().__init__()
        self.runs: list[Run] = []
        self.is_over = threading.Event()

    def is_set(self) -> bool:
        return all(run.cancelled.is_set() for run in self.runs)

    def tell_progress(self, share: float) -> None:
        for run in self.runs:
            run.on_progress(share)

    def tell_reason(self, reason: str) -> None:
        for run in self.runs:
            run.say_waiting(reason)


_under_way: dict[Hashable, _Waiting] = {}
_lock = threading.Lock()


def wait_for_answer(study: Study, settings: Settings, run: Run) -> None:
    """Return once `find_answer` has it in its cache, or has refused, which the caller then learns by asking.

    The cache's own lock would give the progress to one caller alone, and would start afresh when that one is
    cancelled. Call this outside `priority.under_way`, or a long answer would stand back for those that wait for it.
    """
    key = (study.fingerprint, find_answer.key(settings))
    while True:
        run.check()
        with _lock:
            waiting = _under_way.setdefault(key, _Waiting())
            is_first = not waiting.runs
            waiting.runs.append(run)
        if is_first:
            break
        while not waiting.is_over.wait(_LOOK_AGAIN_SECONDS):
            run.check()

    for_all = Run(run.cluster, waiting.tell_progress, cancelled=waiting, on_waiting=waiting.tell_reason)
    try:
        with for_all.priority.under_way(), suppress(Cancelled):
            answer_if_any(study, settings, for_all)
    finally:
        with _lock:
            del _under_way[key]
        waiting.is_over.set()
    run.check()
