"""A report or an export is written off the page's thread, shows its progress, and can be cancelled."""

import io
import os
import tempfile
import threading
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import pytest

from analysis.compute.run import Run
from analysis.errors import Cancelled, ClosePairsError, Remedy
from analysis.files.xlsx import to_workbook
from dashboard.page.jobs import file_job, own_process
from dashboard.page.jobs.file_job import FileJob
from dashboard.page.jobs.live import NEWS_SECONDS
from dashboard.page.jobs.own_process import in_own_process
from dashboard.page.state import State
from dashboard.server.site import Site
from dashboard.text import downloads
from dashboard.text.downloads import to_csv, unwatched
from tests import file_work
from tests.compute.processes import wait_until
from tests.dashboard.test_live import FakeExecutor, FakePageThread


class Bench:
    """A FileJob whose threads are run by hand."""

    def __init__(self):
        self.page, self.executor, self.state = FakePageThread(), FakeExecutor(), State(Site(cluster=None))
        self.saved, self.statuses = [], []
        self.job = FileJob(
            self.state,
            lambda *file: self.saved.append(file),
            lambda: self.statuses.append(self.job.status),
            executor=lambda work: self.executor(work),
            page=self.page,
        )

    def write(self, writer):
        self.job.start("a.csv", writer)
        self.executor.run(-1)
        self.page.catch_up(after_seconds=1)


def one_sheet(table, report=unwatched):
    return to_workbook({"Table": table}, report)


@pytest.fixture
def bench(monkeypatch):
    made = Bench()
    monkeypatch.setattr(file_job, "monotonic", lambda: made.page.now)
    return made


def test_a_slow_file_shows_its_progress_and_a_quick_one_shows_nothing(bench):
    def slowly(run):
        bench.page.catch_up(after_seconds=NEWS_SECONDS)
        bench.page.now = 10
        run.on_progress(0.25)
        return b"slow"

    bench.write(slowly)
    assert bench.statuses == ["writing…", "writing… 25% about 30 s left", ""]
    bench.statuses.clear()
    bench.page.call = lambda action, seconds=0: seconds or action()
    bench.write(lambda _: b"quick")
    assert bench.statuses == [""] and bench.saved == [("a.csv", b"slow"), ("a.csv", b"quick")]


@pytest.mark.parametrize("ending", [lambda bench: bench.job.stop(), lambda bench: bench.state.leave()])
def test_a_withdrawn_file_is_told_to_stop_and_is_not_saved(bench, ending):
    was_told = []

    def write(run):
        ending(bench)
        was_told.append(run.cancelled.is_set())
        return b"late"

    bench.write(write)
    assert was_told == [True] and bench.saved == []


def test_a_shortage_is_a_notice(bench):
    def refuse(_):
        raise RuntimeError("can't start new thread")

    bench.write(lambda _: bytes(2**60))
    assert bench.state.notices[0].startswith("a.csv was not written. Memory ran out")
    bench.executor = refuse
    bench.job.start("a.csv", bytes)
    assert "another thread" in bench.state.notices[0] and not bench.job.is_running


@pytest.mark.parametrize(
    ("write", "read"), [(to_csv, pd.read_csv), (one_sheet, partial(pd.read_excel, engine="openpyxl"))]
)
def test_a_table_is_written_in_steps_that_leave_no_trace(monkeypatch, write, read):
    times = pd.to_datetime(["2020-01-01 00:00", "2020-01-02 00:00", "2020-01-03 04:00", None])
    table = pd.DataFrame({"time": times, "count": pd.array([1, 2, None, 4], "Int64"), "text": list("a=bc")})
    whole = read(io.BytesIO(write(table)), dtype=str)
    monkeypatch.setattr(downloads, "_CELLS_PER_STEP", 3)
    monkeypatch.setattr("analysis.files.xlsx._CELLS_PER_STEP", 3)
    shares = []
    pd.testing.assert_frame_equal(read(io.BytesIO(write(table, shares.append)), dtype=str), whole)
    assert len(shares) >= 4 and shares == sorted(shares) and shares[-1] == 1


def test_a_large_table_is_written_by_another_process():
    table = pd.DataFrame({"x": np.arange(50_000) / 7})
    writers = set()
    run = Run(on_progress=lambda _: writers.update(psutil.Process().children()))
    before = set(psutil.Process().children())
    assert in_own_process(partial(to_csv, table), run) == to_csv(table)
    assert len(writers - before) == 1


def test_cancelling_ends_the_process_and_removes_its_temporary_files(monkeypatch, tmp_path):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    seen = []

    def cancel(process_id):
        seen.extend([process_id, list(Path(tmp_path).glob("*/*"))])
        run.cancelled.set()

    run = Run(on_progress=cancel)
    with pytest.raises(Cancelled):
        in_own_process(file_work.leave_a_file_and_never_end, run)
    process_id, files = seen
    assert process_id != os.getpid() and not psutil.pid_exists(process_id)
    assert len(files) == 1 and list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(
    ("work", "error", "words"),
    [
        (file_work.be_killed, ClosePairsError, "ended early, most likely because memory ran out"),
        (partial(file_work.fail, MemoryError()), ClosePairsError, "Memory ran out"),
        (partial(file_work.fail, ClosePairsError("Try ", Remedy("seed", 2))), ClosePairsError, "Try seed=2"),
        (partial(file_work.fail, KeyError("ours")), RuntimeError, "KeyError: 'ours'"),
    ],
)
def test_each_way_in_which_the_process_fails_is_an_error_here(work, error, words):
    with pytest.raises(error, match=words):
        in_own_process(work, Run())


def test_files_beyond_the_limit_wait_and_say_so(monkeypatch):
    monkeypatch.setattr(own_process, "_places", threading.Semaphore(0))
    said = []
    with ThreadPoolExecutor(1) as pool:
        written = pool.submit(in_own_process, callable, Run(on_waiting=said.append))
        try:
            wait_until(lambda: said or written.done())
        finally:
            own_process._places.release()
        assert written.result() is True
    assert said == ["waiting for other files…", ""]
