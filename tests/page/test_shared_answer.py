"""Several results wait for one answer. Here it takes its steps only when it is told to."""

import threading
from concurrent.futures import ThreadPoolExecutor
from queue import Queue

import pytest

from analysis import Settings
from analysis.compute.run import Run
from analysis.errors import Cancelled, ClosePairsError
from analysis.study.reads import reads
from dashboard.page.jobs import shared_answer
from tests.compute.processes import wait_until
from tests.samples import random_study

STUDY = random_study(1)


class Waiter:
    def __init__(self, pool):
        self.progress = []
        self.run = Run(on_progress=self.progress.append, cancelled=threading.Event())
        self.outcome = pool.submit(shared_answer.wait_for_answer, STUDY, Settings(), self.run)
        waiting = shared_answer._under_way
        wait_until(lambda: any(run is self.run for one in list(waiting.values()) for run in one.runs))

    def is_cancelled(self):
        return isinstance(self.outcome.exception(30), Cancelled)


class SlowAnswer:
    """`steps` takes a share of the progress, an error, or None for the end."""

    def __init__(self):
        self.steps, self.starts, self._is_cached = Queue(), 0, False

    def __call__(self, study, settings, run):
        if self._is_cached:
            return
        self.starts += 1
        while (step := self.steps.get(timeout=30)) is not None:
            if isinstance(step, Exception):
                raise step
            run.check()
            run.on_progress(step)
        self._is_cached = True


@pytest.fixture
def answer(monkeypatch):
    slow = SlowAnswer()
    monkeypatch.setattr("analysis.verdict.answer.find_answer", reads()(slow))
    return slow


@pytest.fixture
def two(answer):
    with ThreadPoolExecutor(2) as pool:
        yield Waiter(pool), Waiter(pool)
    assert not shared_answer._under_way


def test_each_sees_the_progress(answer, two):
    for step in (0.5, None):
        answer.steps.put(step)
    assert [(one.outcome.result(30), one.progress) for one in two] == [(None, [0.5])] * 2
    assert answer.starts == 1


def test_one_that_waits_is_cancelled_at_once(answer, two):
    first, second = two
    second.run.cancelled.set()
    assert second.is_cancelled() and not first.outcome.done()
    answer.steps.put(None)
    first.outcome.result(30)


def test_the_work_goes_on_for_another_when_its_starter_is_cancelled(answer, two):
    first, second = two
    first.run.cancelled.set()
    for step in (0.5, None):
        answer.steps.put(step)
    second.outcome.result(30)
    assert first.is_cancelled() and second.progress == [0.5] and answer.starts == 1


def test_the_work_stops_when_nobody_wants_it(answer, two):
    for one in two:
        one.run.cancelled.set()
    answer.steps.put(0.5)
    assert all(one.is_cancelled() and not one.progress for one in two)


def test_a_refusal_is_left_for_each_to_find(answer, two):
    for _ in two:
        answer.steps.put(ClosePairsError("No."))
    assert [one.outcome.result(30) for one in two] == [None, None]
