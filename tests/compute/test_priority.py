"""A long computation beside a quick one. Nothing here is timed: tasks are counted, and held until they are let go."""

import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager

import numpy as np
import pytest
from distributed import Client
from numpy.testing import assert_array_equal

from analysis import Settings
from analysis.compute import priority
from analysis.compute.priority import LONG_SECONDS, QUICK_SECONDS, Priority, must_stand_back
from analysis.compute.run import TASKS_PER_THREAD, Run, together
from analysis.errors import Cancelled, ClusterError
from analysis.methods.mantel import full as mantel_full
from analysis.methods.mantel import test as mantel
from analysis.methods.registry import TESTS
from analysis.nulls import pair_grid
from analysis.power import power
from analysis.ranges.sweep import sweep
from tests.compute.processes import wait_until
from tests.samples import bundled

LOGS = []


class Log:
    """What one test's tasks did. A cancelled run's last task can begin during the next test, so none is shared."""

    def __init__(self):
        self.begun = []
        self.ended = []
        self.let_go = threading.Event()
        LOGS.append(self)

    def __reduce__(self):
        return log_number, (LOGS.index(self),)  # the worker is in this process, and must not get a copy

    def held(self, name, piece):
        self.begun.append((name, piece))
        self.let_go.wait(60)
        self.ended.append(piece)
        return piece

    def noted(self, name, piece):
        self.begun.append((name, piece))
        return piece


def log_number(number):
    return LOGS[number]


@pytest.fixture
def log():
    return Log()


class Clock:
    now = 1e9


@pytest.fixture(autouse=True)
def clock(monkeypatch):
    """It stands still, so a quick computation stays quick on any machine."""
    still = Clock()
    monkeypatch.setattr(priority, "monotonic", lambda: still.now)
    monkeypatch.setattr(priority, "_quick_until", {})
    return still


@pytest.fixture
def submitted(monkeypatch):
    """The options of each task that is sent for a piece."""
    options_of_each = []
    submit = Client.submit

    def spy(self, function, *arguments, **options):
        if "priority" in options:
            options_of_each.append(options)
        return submit(self, function, *arguments, **options)

    monkeypatch.setattr(Client, "submit", spy)
    return options_of_each


def long_run(cluster, **options):
    run = Run(cluster, **options)
    run.priority.add(LONG_SECONDS)
    return run


@contextmanager
def in_background(run, log):
    with ThreadPoolExecutor(1) as pool:
        try:
            yield pool.submit(lambda: list(run.map(log.held, "long", range(9))))
        finally:
            run.cancelled.set()
            log.let_go.set()


def test_a_quick_run_needs_no_long_task_to_end(cluster, log):
    run = long_run(cluster)
    with in_background(run, log) as values:
        wait_until(lambda: len(log.begun) == 2)
        assert list(Run(cluster).map(log.noted, "quick", range(5))) == list(range(5))
        assert log.ended == [] and not values.done()
        assert [piece for name, piece in log.begun if name == "long"] in ([0, 1], [1, 0])


def test_a_long_run_does_nothing_between_the_steps_of_a_quick_one(cluster, clock, log):
    shares = []
    run = long_run(cluster, on_progress=shares.append)
    with in_background(run, log) as values:
        wait_until(lambda: len(log.begun) == 2)
        quick = Run(cluster)
        with quick.priority.under_way():
            log.let_go.set()
            for step in range(10):
                list(quick.map(log.noted, "quick", [step]))
            assert [name for name, _ in log.begun[2:]] == ["quick"] * 10 and shares == []
        clock.now += 2 * priority.LINGER_SECONDS
        assert values.result(60) == list(range(9))
    assert sorted(piece for name, piece in log.begun if name == "long") == list(range(9))


def test_a_stream_of_quick_runs_does_not_starve_a_long_one(clock):
    stood_back = []
    with ExitStack() as quick_runs:
        for _ in range(16):
            quick_runs.enter_context(Priority().under_way())
            stood_back.append(must_stand_back())
            clock.now += 0.5
    assert stood_back == 2 * ([True] * 6 + [False] * 2)


@pytest.mark.parametrize("why", ["it has lasted", "it has had the workers", "it expects much"])
def test_a_computation_is_quick_only_at_first(clock, why):
    one = Priority()
    with one.under_way():
        assert must_stand_back()
        if why == "it has lasted":
            clock.now += QUICK_SECONDS + priority.CATCH_UP_SECONDS
        elif why == "it has had the workers":
            one.add(LONG_SECONDS)
        else:
            one.expect(priority.SURELY_LONG_SECONDS)
        assert not must_stand_back()


def test_priority_falls_across_a_runs_steps_and_is_equal_for_all_long_runs(cluster, submitted, log):
    run = Run(cluster)
    for seconds in (0, LONG_SECONDS / 2, LONG_SECONDS, 1000):
        run.priority.add(seconds)
        list(run.stage(0, 1).map(log.noted, "cell", [0]))
    first, second, third, fourth = (options["priority"] for options in submitted)
    assert first > second > third == fourth


def test_a_step_has_only_a_few_tasks_in_flight(cluster, submitted, log):
    values = Run(cluster).map(log.noted, "quick", range(99))
    for done in range(3):
        assert next(values) == done
        assert len(submitted) == done + TASKS_PER_THREAD * 2


def test_the_threads_of_one_run_say_a_wait_once():
    said = []
    run = Run(on_waiting=said.append)
    for reason in ("", "No workers.", ""):
        list(together(lambda reason, run: run.quiet().say_waiting(reason), 4 * [reason], run, at_once=4))
    assert said == ["No workers.", ""]


def test_a_failure_stops_the_other_threads_and_is_not_taken_for_a_cancellation():
    def step(fails, run):
        if fails:
            raise ClusterError("gone")
        wait_until(run.cancelled.is_set)
        run.check()

    run = Run()
    with pytest.raises(ClusterError, match="gone"):
        list(together(step, [False, True], run, at_once=2))
    assert not run.cancelled.is_set()


class Recorder:
    """Workers that do each task in place, and note it. The first map of `stop_at` is noted, and not done."""

    def __init__(self, stop_at=None):
        self.pieces = {}
        self._stop_at = stop_at

    def _count_threads(self):
        return 2

    def _map(self, task, data, pieces, run):
        self.pieces.setdefault(task, []).extend(pieces)
        if task is self._stop_at or self._stop_at == "any":
            raise Cancelled
        return (task(data, piece) for piece in pieces)


@pytest.mark.parametrize(
    ("computation", "settings"),
    [
        (power.power_study, Settings(runs=20)),
        (sweep, Settings(tests=["knox"], deltas_km=[1, 2], taus_days=[30, 60], permutations=9999)),
        *((test.compute, Settings(permutations=99_999, model_permutations=9999)) for test in TESTS.values()),
    ],
)
def test_work_that_is_known_to_be_long_gives_way_from_its_first_task(computation, settings):
    run = Run(Recorder(stop_at="any"))
    with pytest.raises(Cancelled):
        computation(bundled("city"), settings, run)
    assert run.priority.is_long


def test_a_slow_test_in_a_power_study_is_cut_into_tasks_and_counts_the_same(monkeypatch):
    study = bundled("burkitt")
    settings = Settings(tests=["knox", "mantel"], runs=6, effects=[0.3])
    whole = power.power_study(study, settings, Run())
    pair_seconds = 2 * power.TASK_SECONDS / (study.n * (study.n - 1) / 2 * settings.permutations)
    monkeypatch.setattr(mantel_full, "PAIR_SECONDS", pair_seconds)
    workers = Recorder()
    shares = []
    cut = power.power_study(study, settings, Run(workers, shares.append))
    assert {piece.tests for piece in workers.pieces[power._task]} == {("knox",)}
    assert len(workers.pieces[mantel_full._batch]) == 12 * 4
    assert shares == sorted(shares) and shares[-1] == 1
    assert_array_equal(cut.rejections, whole.rejections)
    assert_array_equal(cut.mean_events, whole.mean_events)


def test_a_fine_grid_has_fewer_permutations_to_a_task():
    sizes = []
    for steps in (2, 40):
        ranges = np.geomspace(1, 40, steps)
        workers = Recorder(stop_at=pair_grid._batch)
        with pytest.raises(Cancelled):
            sweep(
                bundled("burkitt"),
                Settings(tests=["k"], deltas_km=ranges, taus_days=10 * ranges),
                Run(workers),
            )
        sizes.append(workers.pieces[pair_grid._batch][0].size)
    assert sizes[1] < sizes[0]


def test_mantels_pairs_left_out_have_tasks_of_their_own_size_and_give_the_same_null(monkeypatch):
    study = bundled("hagelloch")
    settings = Settings(different_places=True)
    expected = mantel.mantel(study, settings, Run()).values
    monkeypatch.setattr(mantel_full, "TASK_SECONDS", 1e-9)
    workers = Recorder()
    assert_array_equal(mantel.mantel(study, settings, Run(workers)).values, expected)
    assert {batch.size for batch in workers.pieces[mantel_full._left_out_batch]} == {1}
