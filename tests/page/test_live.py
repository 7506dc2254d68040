"""An old result never shows under new settings. No thread runs here: each test chooses the order of events."""

from dataclasses import replace
from typing import NamedTuple

import pandas as pd
import pytest

from analysis.compute.cache import remember
from analysis.errors import ClosePairsError, ClusterError, Detail
from analysis.privacy.mode import with_privacy
from analysis.privacy.words import WITHHELD
from analysis.study.reads import reads
from dashboard.page.faults import UNEXPECTED
from dashboard.page.jobs import job as job_module
from dashboard.page.jobs.job import NEWS_SECONDS, Job
from dashboard.page.jobs.live import PREPARING_SECONDS, RETRY_SECONDS, Live
from dashboard.page.state import State
from dashboard.server.site import Site
from tests.samples import random_study

STUDY = random_study(1)


class FakePageThread:
    """Does what is due, and only when it is told to."""

    def __init__(self):
        self.now = 0.0
        self._waiting = []

    def call(self, action, seconds=0):
        self._waiting.append((self.now + seconds, action))

    def catch_up(self, after_seconds=0):
        self.now += after_seconds
        while due := [entry for entry in self._waiting if entry[0] <= self.now]:
            self._waiting.remove(due[0])
            due[0][1]()


class FakeExecutor:
    """Keeps each job until it is told to run it."""

    def __init__(self):
        self.jobs = []
        self.meanwhile = None

    def __call__(self, work):
        self.jobs.append(work)

    def run(self, number, meanwhile=lambda run: None):
        """`meanwhile(run)` is all that happens between the computation's start and its end."""
        self.meanwhile = meanwhile
        self.jobs[number]()


@pytest.fixture
def page(monkeypatch):
    fake = FakePageThread()
    monkeypatch.setattr(job_module, "monotonic", lambda: fake.now)
    return fake


@pytest.fixture
def executor():
    return FakeExecutor()


@pytest.fixture
def state():
    visitor = State(Site(cluster=None))
    visitor.open_upload(STUDY)
    visitor.change(seed=1)
    return visitor


@pytest.fixture
def follow(state, page, executor):
    """Makes a Live whose result is "seed 1", "seed 2" and so on. `live.shown` has all that a view was told."""

    @reads("seed")
    def compute(study, settings, run):
        executor.meanwhile(run)
        return f"seed {settings.seed}"

    def make(**options):
        live = Live(state, "toy", compute, tab="overview", executor=executor, page=page, **options)
        live.shown = []
        live.watch(lambda: live.shown.append(look_at(live)), progress=True)
        return live

    return make


class Look(NamedTuple):
    """What a view can see."""

    result: str | None = None
    partial: str | None = None
    error: str = ""
    progress: float | None = None


def look_at(live):
    return Look(live.result, live.partial, live.error, live.progress)


BLANK = Look()
WORKING = Look(progress=0)


def fail_with(error):
    def meanwhile(_):
        raise error

    return meanwhile


def report(page, run, share, partial=None):
    """News that is late enough to be sent."""
    page.now += 2 * NEWS_SECONDS
    run.on_partial(partial)
    run.on_progress(share)


def test_a_result_arrives_on_the_pages_thread(follow, executor, page):
    live = follow()
    executor.run(0)
    assert look_at(live) == WORKING
    with pytest.raises(ClosePairsError, match="not ready"):
        live.ready()
    page.catch_up()
    assert live.shown == [WORKING, Look("seed 1")]
    assert live.ready() == "seed 1"


def test_a_change_clears_the_result_at_once(follow, executor, page, state):
    live = follow()
    executor.run(0)
    page.catch_up()
    state.change(seed=2)
    assert live.shown[-1] == WORKING


def test_a_setting_that_is_not_read_disturbs_nothing(follow, executor, page, state):
    live = follow()
    executor.run(0, lambda _: state.change(permutations=19))
    page.catch_up()
    assert live.shown == [WORKING, Look("seed 1")]
    assert len(executor.jobs) == 1


def test_another_study_subgroup_or_extra_is_a_change(follow, executor, page, state):
    extra = ["small"]
    live = follow(extra=lambda: extra[0])

    def enlarge():
        extra[0] = "large"
        assert not live.is_current
        live.refresh()

    marked = random_study(2)
    marked = replace(marked, marks=pd.DataFrame({"ward": ["a", "b"] * (marked.n // 2)}))
    for change in (lambda: state.open_upload(marked), lambda: state.change(where=["ward=a"]), enlarge):
        executor.run(-1)
        page.catch_up()
        assert live.result == "seed 1"
        change()
        assert live.shown[-1] == WORKING
        assert live.is_current


def test_work_that_outlasts_a_visit_leaves_nothing_of_its_upload_in_the_cache(follow, executor, state):
    def leave_in_mid_work(_):
        state.leave()
        remember("pairs", lambda: "of the upload")

    follow()
    executor.run(0, leave_in_mid_work)
    assert remember("pairs", lambda: "gone") == "gone"


def test_old_work_that_finishes_last_does_not_overwrite_the_new(follow, executor, page, state):
    def overtake(_):
        state.change(seed=2)
        executor.run(1)
        page.catch_up()

    live = follow()
    executor.run(0, overtake)
    page.catch_up()
    assert live.shown == [WORKING, WORKING, Look("seed 2")]


def test_a_result_on_its_way_to_the_page_is_dropped_by_a_change(follow, executor, page, state):
    live = follow()
    executor.run(0)
    state.change(seed=2)
    page.catch_up()
    assert live.shown == [WORKING, WORKING]


def test_work_that_is_withdrawn_before_it_starts_computes_nothing(follow, executor, state):
    follow()
    state.change(seed=2)
    started = []
    executor.run(0, started.append)
    assert started == []


def test_late_work_is_remembered_under_its_own_settings(follow, executor, page, state):
    live = follow()
    executor.run(0, lambda _: state.change(seed=2))
    state.change(seed=1)
    assert live.shown[-1] == Look("seed 1")
    state.change(seed=2)
    assert live.shown[-1] == WORKING


def test_going_back_to_a_finished_result_needs_no_work_and_drops_the_other(follow, executor, page, state):
    live = follow()
    executor.run(0)
    page.catch_up()
    state.change(seed=2)
    executor.run(1, lambda _: state.change(seed=1))
    page.catch_up()
    assert live.shown == [WORKING, Look("seed 1"), WORKING, Look("seed 1")]
    assert len(executor.jobs) == 2


def test_going_back_does_not_revive_the_first_job(follow, executor, page, state):
    """Its settings are the current ones again, but it was told to stop and may end in any way."""

    def there_and_back(run):
        state.change(seed=2)
        state.change(seed=1)
        report(page, run, 0.9, "stale")
        raise ClosePairsError("Stale.")

    live = follow()
    executor.run(0, there_and_back)
    page.catch_up()
    assert live.shown == [WORKING] * 3
    executor.run(2)
    page.catch_up()
    assert live.shown[-1] == Look("seed 1")


def test_progress_and_partial_results_show_and_never_go_backwards(follow, executor, page):
    def advance(run):
        for share, partial in ((0.5, "half"), (0.4, "more")):
            report(page, run, share, partial)
            page.catch_up()

    live = follow()
    executor.run(0, advance)
    page.catch_up()
    halves = [Look(partial=partial, progress=0.5) for partial in ("half", "more")]
    assert live.shown == [WORKING, *halves, Look("seed 1")]


def test_news_waits_for_its_turn_and_for_the_page(follow, executor, page):
    def chatter(run):
        run.on_progress(0.1)  # too early
        report(page, run, 0.2)
        report(page, run, 0.3)  # the page has not shown the last yet
        page.catch_up()
        run.on_progress(0.4)  # too soon after it
        page.catch_up()

    live = follow()
    executor.run(0, chatter)
    assert [look.progress for look in live.shown] == [0, 0.2]


def test_old_progress_and_partial_results_do_not_show_under_new_settings(follow, executor, page, state):
    def straddle_a_change(run):
        report(page, run, 0.2, "shown")
        page.catch_up()
        report(page, run, 0.5, "on its way")
        state.change(seed=2)
        page.catch_up()

    live = follow()
    executor.run(0, straddle_a_change)
    assert live.shown == [WORKING, Look(partial="shown", progress=0.2), WORKING]


def test_a_slow_start_is_explained(follow, page):
    live = follow()
    assert live.status == "Working…"
    page.catch_up(PREPARING_SECONDS + 1)
    assert live.shown == [WORKING, WORKING]
    assert live.status.startswith("Preparing")


def test_cancelled_work_stays_stopped_until_a_start_or_a_change(follow, executor, page, state):
    live = follow()
    executor.run(0, lambda _: live.cancel())
    page.catch_up()
    state.tab = "model"
    state.tab = "overview"
    assert live.shown == [WORKING, BLANK]
    live.start()
    live.cancel()
    state.change(seed=2)
    assert live.shown == [WORKING, BLANK, WORKING, BLANK, WORKING]
    assert len(executor.jobs) == 3


def test_a_hidden_tab_computes_nothing_until_it_is_shown(follow, executor, page, state):
    def hide(run):
        state.tab = "model"
        run.check()

    live = follow()
    executor.run(0, hide)
    page.catch_up()
    assert look_at(live) == BLANK
    state.change(seed=2)
    assert look_at(live) == BLANK
    assert len(executor.jobs) == 1
    state.tab = "overview"
    executor.run(1)
    page.catch_up()
    assert live.result == "seed 2"


def test_a_hidden_tab_keeps_its_result_only_until_a_change(follow, executor, page, state):
    live = follow()
    executor.run(0)
    page.catch_up()
    state.tab = "model"
    assert live.result == "seed 1"
    state.change(seed=2)
    assert live.shown[-1] == BLANK


def test_what_is_not_wanted_is_not_computed(follow, executor):
    assert look_at(follow(wanted=lambda: False)) == BLANK
    assert executor.jobs == []


def test_manual_work_waits_for_a_start_and_goes_on_while_hidden(follow, executor, page, state):
    live = follow(manual=True)
    assert executor.jobs == []
    live.start()
    live.start()
    executor.run(0, lambda _: state.param.update(tab="model"))
    page.catch_up()
    state.change(seed=2)
    assert live.shown == [BLANK, WORKING, Look("seed 1"), BLANK]
    assert len(executor.jobs) == 1


def test_an_error_shows_until_a_change_and_is_not_retried(follow, executor, page, state):
    live = follow()
    executor.run(0, fail_with(ClosePairsError("No close pairs.")))
    page.catch_up()
    page.catch_up(RETRY_SECONDS)
    state.change(seed=2)
    assert live.shown == [WORKING, Look(error="No close pairs."), WORKING]


def test_an_old_error_does_not_show_under_new_settings(follow, executor, page, state):
    live = follow()
    executor.run(0, fail_with(ClosePairsError("No close pairs.")))
    state.change(seed=2)
    page.catch_up()
    assert live.shown == [WORKING, WORKING]


def test_a_fault_goes_to_the_log_and_not_to_the_page(follow, executor, page, caplog):
    live = follow()
    executor.run(0, fail_with(KeyError("a patient's name")))
    page.catch_up()
    assert live.error == UNEXPECTED
    assert "a patient's name" in caplog.text


def test_a_subgroup_that_fails_shows_why_and_starts_nothing(follow, executor, state):
    live = follow()
    state.change(where=["nowhere=1"])
    live.start()
    assert "nowhere" in live.error
    assert len(executor.jobs) == 1


def test_a_cluster_that_fails_is_tried_again(follow, executor, page):
    live = follow()
    executor.run(0, fail_with(ClusterError("Lost.")))
    page.catch_up()
    page.catch_up(RETRY_SECONDS - 1)
    assert live.error == "Lost. This page tries again by itself."
    page.catch_up(1)
    executor.run(1)
    page.catch_up()
    assert live.shown[-2:] == [WORKING, Look("seed 1")]


def test_a_change_calls_off_the_retry(follow, executor, page, state):
    live = follow()
    executor.run(0, fail_with(ClusterError("Lost.")))
    page.catch_up()
    state.change(seed=2)
    executor.run(1, fail_with(ClosePairsError("No close pairs.")))
    page.catch_up()
    page.catch_up(RETRY_SECONDS)
    assert live.error == "No close pairs."
    assert len(executor.jobs) == 2


def test_manual_work_is_not_tried_again(follow, executor, page):
    live = follow(manual=True)
    live.start()
    executor.run(0, fail_with(ClusterError("Lost.")))
    page.catch_up()
    page.catch_up(RETRY_SECONDS)
    assert live.error == "Lost."


def test_leaving_stops_the_work_and_nothing_reaches_the_page(follow, executor, page, state):
    stopped = []

    def leave(run):
        report(page, run, 0.5)
        state.leave()
        stopped.append(run.cancelled.is_set())

    live = follow()
    executor.run(0, leave)
    page.catch_up(PREPARING_SECONDS + 1)
    assert stopped == [True]
    assert live.shown == [WORKING]


def test_a_wait_for_workers_is_said_and_left_out_of_the_time_left(follow, executor, page):
    statuses = []

    def wait_an_hour(run):
        run.on_waiting("No workers yet.")
        page.catch_up()
        statuses.append(live.status)
        page.now += 3600
        run.on_waiting("")
        page.catch_up()
        page.now += 9
        report(page, run, 0.5)
        page.catch_up()
        statuses.append(live.status)

    live = follow()
    executor.run(0, wait_an_hour)
    assert statuses == ["No workers yet.", "50% about 10 s left"]


def test_a_thread_that_cannot_start_is_said_and_tried_again(follow, executor, page, monkeypatch):
    def refuse(*_):
        raise RuntimeError("can't start new thread")

    with monkeypatch.context() as patch:
        patch.setattr(FakeExecutor, "__call__", refuse)
        live = follow()
    assert live.progress is None and "would not start another thread" in live.error
    page.catch_up(after_seconds=RETRY_SECONDS)
    executor.run(0)
    page.catch_up()
    assert live.result == "seed 1"


def test_work_that_fills_the_memory_says_so_and_is_not_tried_again(follow, executor, page):
    live = follow()
    executor.run(0, fail_with(MemoryError()))
    page.catch_up()
    page.catch_up(after_seconds=2 * RETRY_SECONDS)
    assert live.error.startswith("Memory ran out") and len(executor.jobs) == 1


def test_a_private_studys_results_and_errors_pass_the_gate(state, page, executor, follow):
    state.open_upload(with_privacy(STUDY, True))
    live = follow()
    executor.run(0)
    page.catch_up()
    assert live.result == WITHHELD  # bare text is a notice, and this one is not cleared
    state.change(seed=2)
    executor.run(1, fail_with(ClosePairsError("No fit for ", Detail("ZX-1", instead="a subject"), ".")))
    page.catch_up()
    assert live.error == "No fit for a subject."


def test_a_jobs_work_runs_in_order_and_goes_on_after_an_error(state, page, executor):
    job = Job(state, "toy", executor=executor, page=page)
    outcomes = []
    for work in (lambda _: "first", fail_with(ClosePairsError("second")), lambda _: f"after {len(outcomes)}"):
        job.start(work, outcomes.append, lambda error: outcomes.append(error.notice))
    for number in range(3):
        assert job.is_running and len(executor.jobs) == number + 1
        executor.run(number)
        page.catch_up()
    assert outcomes == ["first", "second", "after 2"] and not job.is_running


def test_cancelling_a_job_drops_the_work_that_waits_too(state, page, executor):
    job = Job(state, "toy", executor=executor, page=page)
    for _ in range(2):
        job.start(repr, pytest.fail, pytest.fail)
    executor.run(0)
    job.cancel()
    page.catch_up()
    assert len(executor.jobs) == 1 and not job.is_running
