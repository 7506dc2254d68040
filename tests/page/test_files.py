"""A report or an export is written off the page's thread, shows its progress, and can be cancelled."""

import io
import multiprocessing
import os
import tempfile
import threading
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from unittest.mock import Mock

import numpy as np
import pandas as pd
import psutil
import pytest

from analysis.compute.run import Run
from analysis.errors import Cancelled, ClosePairsError, Remedy
from analysis.files.xlsx import to_workbook
from dashboard.layout import export_menu
from dashboard.page.jobs import job, own_process
from dashboard.page.jobs.job import NEWS_SECONDS, Job
from dashboard.page.jobs.own_process import in_own_process
from dashboard.page.state import State
from dashboard.server.site import Site
from dashboard.text import downloads
from dashboard.text.downloads import to_csv, unwatched
from tests.compute.processes import wait_until
from tests.page import file_work
from tests.page.test_live import STUDY, FakeExecutor, FakePageThread


class Bench:
    """An Export menu whose threads are run by hand. `statuses` has each new thing that its report's item says."""

    def __init__(self, monkeypatch):
        self.page, self.executor, self.state = FakePageThread(), FakeExecutor(), State(Site(cluster=None))
        self.saved, self.statuses = [], [""]
        self.state.open_upload(STUDY)
        monkeypatch.setattr(job, "monotonic", lambda: self.page.now)
        monkeypatch.setattr(job, "PageThread", lambda: self.page)
        monkeypatch.setattr(export_menu, "Job", partial(Job, executor=lambda work: self.executor(work)))
        monkeypatch.setattr(export_menu.ExportMenu, "_writer", lambda *_: self.writer)
        monkeypatch.setattr(
            export_menu.FileSaver, "save", lambda _, name, content: self.saved.append(content)
        )
        self.menu = export_menu.ExportMenu(self.state, Mock(**{"param.update": self._show}))

    def _show(self, exports, **_):
        (status,) = (item["status"] for item in exports if item["key"] == "report")
        if status != self.statuses[-1]:
            self.statuses.append(status)

    def click(self):
        self.menu._click({"key": "report", "choice": ""})

    def write(self, writer):
        self.writer = writer
        self.click()
        self.executor.run(-1)
        self.page.catch_up()
        self.page.catch_up(after_seconds=1)


def one_sheet(table, report=unwatched):
    return to_workbook({"Table": table}, report)


@pytest.fixture
def bench(monkeypatch):
    return Bench(monkeypatch)


def test_a_slow_file_shows_its_progress_and_a_quick_one_shows_nothing(bench):
    def slowly(run):
        bench.page.catch_up(after_seconds=2 * NEWS_SECONDS)
        bench.page.now = 10
        run.on_progress(0.25)
        return b"slow"

    def quickly(_):
        bench.click()  # the second of a double click
        return b"quick"

    bench.write(slowly)
    bench.write(quickly)
    assert bench.statuses == ["", "writing…", "writing… 25% about 30 s left", ""]
    assert bench.saved == [b"slow", b"quick"]


@pytest.mark.parametrize("ending", [Bench.click, lambda bench: bench.state.leave()])
def test_a_withdrawn_file_is_told_to_stop_and_is_not_saved(bench, ending):
    was_told = []

    def write(run):
        bench.page.catch_up(after_seconds=1)
        ending(bench)
        was_told.append(run.cancelled.is_set())
        return b"late"

    bench.write(write)
    assert was_told == [True] and bench.saved == []


def test_a_shortage_is_a_notice(bench):
    def refuse(_):
        raise RuntimeError("can't start new thread")

    bench.write(lambda _: bytes(2**60))
    assert ".html was not written. Memory ran out" in bench.state.notices[0]
    bench.executor = refuse
    bench.click()
    bench.page.catch_up(after_seconds=1)
    assert "another thread" in bench.state.notices[0] and bench.statuses == [""]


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
    run = Run(on_progress=lambda _: writers.update(multiprocessing.active_children()))
    assert in_own_process(partial(to_csv, table), run) == to_csv(table)
    assert len(writers) == 1


def test_a_users_script_with_the_name_of_one_of_pythons_modules_is_not_run(monkeypatch, tmp_path):
    (tmp_path / "signal.py").write_text("raise SystemExit")
    monkeypatch.chdir(tmp_path)
    assert in_own_process(callable, Run()) is True


def test_cancelling_ends_the_process_and_removes_its_temporary_files(monkeypatch, tmp_path):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    seen = []

    def cancel(process_id):
        seen.extend([int(process_id), list(Path(tmp_path).glob("*/*"))])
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
