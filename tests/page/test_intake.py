"""Files that are dropped while another is being read."""

from base64 import b64encode
from functools import partial
from unittest.mock import Mock

import pytest

from dashboard.layout import intake
from dashboard.page.jobs.job import Job
from dashboard.page.state import State
from dashboard.page.widgets.components import DropZone
from dashboard.server.site import Site
from tests.page.test_live import FakeExecutor, FakePageThread
from tests.reading.samples import csv, town

FIRST = {"name": "first.csv", "content": csv(town(60)).encode()}
SECOND = {"name": "second.csv", "content": csv(town(70)).encode()}
UNREADABLE = {"name": "broken.parquet", "content": b"PAR1 and no more"}
TOO_LARGE = {"name": "huge.csv", "content": b"", "size": 2**40}


@pytest.fixture
def drop_at_once(monkeypatch):
    """Drops all the files before any is read, and returns the state once all have been."""
    page, executor, state = FakePageThread(), FakeExecutor(), State(Site(cluster=None))
    monkeypatch.setattr(intake, "Job", partial(Job, executor=executor, page=page))
    state.open("burkitt")
    receivers = []
    monkeypatch.setattr(DropZone, "on_msg", lambda _, receive: receivers.append(receive))
    intake.Intake(state)

    def send(name, content, size=None):
        about = {"name": name, "size": size or len(content), "files": 1}
        receivers[0](Mock(data=about | {"start": 0, "piece": b64encode(content)}))

    def drop(*files, tab="overview"):
        state.tab = tab
        for file in files:
            send(**file)
        for work in executor.jobs:  # each adds the next
            assert state.is_reading
            work()
            page.catch_up()
        assert not state.is_reading and not state.fault
        return state

    return drop


@pytest.mark.parametrize("refused", [[UNREADABLE], [TOO_LARGE], [UNREADABLE, TOO_LARGE]])
def test_a_file_is_kept_if_those_after_it_are_refused(drop_at_once, refused):
    state = drop_at_once(FIRST, *refused)
    assert state.shows_upload and state.study.n == 60
    (notice,) = state.notices
    assert refused[-1]["name"] in notice and notice.endswith("The file before it is kept.")


def test_on_the_data_tab_it_is_kept_as_a_draft(drop_at_once):
    state = drop_at_once(FIRST, UNREADABLE, tab="data")
    assert state.draft.spec.event_file.name == "first.csv" and "broken.parquet" in state.notices[0]


def test_a_later_file_that_can_be_read_takes_its_place(drop_at_once):
    state = drop_at_once(FIRST, UNREADABLE, SECOND)
    assert state.study.n == 70 and len(state.own_files.uploads) == 1


def test_a_refusal_by_itself_changes_nothing(drop_at_once):
    state = drop_at_once(UNREADABLE)
    assert state.name_of_study == "burkitt" and state.notices[0].endswith("Nothing has changed.")
