"""A long computation beside a quick one. Nothing here is timed: tasks are counted, and held until they are let go."""

import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from analysis import Settings
from analysis.compute import turns, watch
from analysis.compute.run import TASKS_PER_THREAD, Run
from analysis.compute.together import together
from analysis.compute.turns import LONG_SECONDS, QUICK_SECONDS, Turn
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
    monkeypatch.setattr(turns, "monotonic", lambda: still.now)
    monkeypatch.setattr(turns, "_begun", type(turns._begun)())
    return still


@pytest.fixture
def submitted(monkeypatch):
    """The options of each task that is sent for a piece."""
    options_of_each = []
    submit = watch.Watch.submit

    def spy(self, function, *arguments, **options):
        if options:
            options_of_each.append(options)
        return submit(self, function, *arguments, **options)

    monkeypatch.setattr(watch.Watch, "submit", spy)
    return options_of_each


def long_run(cluster):
    run = Run(cluster)
    run.turn.add(LONG_SECONDS)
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


def test_no_long_task_begins_between_the_steps_of_a_quick_run(cluster, clock, log):
    run = long_run(cluster)
    with in_background(run, log) as values:
        wait_until(lambda: len(log.begun) == 2)
        quick = Run(cluster)
        with quick.turn.under_way():
            log.let_go.set()
            for step in range(10):
                list(quick.map(log.noted, "quick", [step]))
            assert [name for name, _ in log.begun[2:]] == ["quick"] * 10
        clock.now += 2 * turns.LINGER_SECONDS
        assert values.result(60) == list(range(9))
    assert sorted(piece for name, piece in log.begun if name == "long") == list(range(9))


def test_a_stream_of_quick_runs_does_not_starve_a_long_one(clock):
    turn = long_run(None).turn
    stood_back = []
    for _ in range(16):
        with Turn().under_way():
            stood_back.append(turn.must_stand_back())
        if not stood_back[-1]:
            turn.add(0.1)
        clock.now += 0.5
    assert stood_back == 2 * ([True] * 6 + [False] * 2)


def test_a_computation_is_quick_only_at_first(clock):
    with Turn().under_way():
        assert turns.quick_one_is_under_way()
        clock.now += QUICK_SECONDS
        assert not turns.quick_one_is_under_way()


def test_priority_falls_across_a_runs_steps_and_is_equal_for_all_long_runs(cluster, submitted, log):
    run = Run(cluster)
    for seconds in (0, LONG_SECONDS / 2, LONG_SECONDS, 1000):
        run.turn.add(seconds)
        list(run.stage(0, 1).map(log.noted, "cell", [0]))
    first, second, third, fourth = (options["priority"] for options in submitted)
    assert first > second > third == fourth


def test_the_threads_of_one_run_share_its_few_tasks_in_flight(cluster, submitted, log):
    run = long_run(cluster)
    all_waiting = threading.Barrier(4)

    def step(name, run):
        values = run.map(log.noted, name, range(99))
        with run.turn.mapping():  # so that none is alone while the others start
            all_waiting.wait()
            next(values)
            all_waiting.wait()

    list(together(step, "abcd", run, at_once=4))
    assert len(submitted) == TASKS_PER_THREAD * 2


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

    def _count_threads(self, run):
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
    assert run.turn.is_long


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
