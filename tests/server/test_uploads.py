"""The store of uploads that outlive their page."""

import asyncio
import gc
import weakref
from dataclasses import replace
from types import SimpleNamespace

import pytest

from analysis.compute.cache import size_of
from analysis.errors import ClosePairsError
from analysis.files.archives import File
from analysis.files.limits import MB
from analysis.reading.find import open_file
from analysis.reading.load import load_study
from analysis.study.settings import Settings
from dashboard.page.own_files import Keeping
from dashboard.page.state import State
from dashboard.server.site import Site
from dashboard.server.uploads import Draft, KeptUploads, Owner
from tests.samples import bundled

MINE = Owner("my browser", "ann")
THEIRS = Owner("their browser", "ann")
STUDY = bundled("burkitt")


@pytest.fixture
def wait(monkeypatch):
    """`wait(minutes)` moves the event loop's clock on, and runs what is then due."""
    loop = asyncio.new_event_loop()
    clock = SimpleNamespace(seconds=0)
    loop.time = lambda: clock.seconds
    monkeypatch.setattr("dashboard.server.uploads.asyncio", SimpleNamespace(get_running_loop=lambda: loop))

    def wait(minutes):
        clock.seconds += 60 * minutes
        loop.call_soon(loop.stop)
        loop.run_forever()

    yield wait
    loop.close()


def draft_of(mb):
    return Draft(open_file(File("cases.csv", b"x" * int(mb * MB))), is_own=True)


def page_of(site, owner):
    return State(
        site, SimpleNamespace(owner=owner, is_connected=True, endings=(endings := []), hang_up=endings.append)
    )


def test_memory_is_freed_half_an_hour_after_the_last_page_closes_with_no_visitor(wait):
    store = KeptUploads()
    study = replace(STUDY)
    alive = weakref.ref(study)
    store.keep(MINE, "first", "upload:1", study)
    del study
    store.take_up(MINE, "second")
    store.release("first")
    wait(600)
    store.release("second")
    wait(29)
    store.take_up(MINE, "reloaded")
    wait(29)
    store.release("reloaded")
    gc.disable()  # An idle server may not collect for hours.
    try:
        wait(29.9)
        assert alive() is not None
        wait(0.2)
        assert alive() is None
    finally:
        gc.enable()


def test_it_is_for_one_browser_and_one_user(wait):
    store = KeptUploads()
    store.keep(MINE, "page", "upload:1", STUDY)
    assert store.take_up(THEIRS, "other") is None
    assert store.take_up(MINE._replace(user="bob"), "other") is None
    assert store.take_up(MINE, "other").items == {"upload:1": STUDY}


def test_what_does_not_fit_is_refused_and_pushes_nothing_out(wait):
    store = KeptUploads(max_mb=1)
    assert store.keep(THEIRS, "theirs", "draft:1", first := draft_of(0.6))
    store.release("theirs")
    assert store.keep(MINE, "mine", "draft:2", draft_of(0.3))
    assert not store.keep(MINE, "mine", "draft:2", draft_of(0.5))
    assert store.take_up(MINE, "mine").items == {}  # and not the earlier one in its place
    assert store.take_up(THEIRS, "theirs").items["draft:1"] is first
    store.forget(THEIRS.browser)
    assert store.keep(MINE, "mine", "draft:2", draft_of(0.5))


def test_a_study_counts_with_its_files_which_its_draft_shares(wait):
    files = sum(len(file.data) for file in STUDY.spec.files.values())
    assert size_of(STUDY) > files + STUDY.xy.nbytes
    assert not KeptUploads(max_mb=(size_of(STUDY) - 1) / MB).keep(MINE, "page", "upload:1", STUDY)
    store = KeptUploads(max_mb=(size_of(STUDY) + 1) / MB)
    assert store.keep(MINE, "page", "upload:1", STUDY)
    assert store.keep(
        MINE, "page", "draft:1", Draft(STUDY.spec.change("prepare", drop_duplicates=True), True)
    )


def test_a_browsers_earlier_upload_gives_way_unless_a_page_shows_it(wait):
    site = Site(kept=KeptUploads(max_mb=2.5 * size_of(STUDY) / MB))
    first, second = page_of(site, MINE), page_of(site, MINE)
    first.open_upload(load_study("burkitt"))
    for _ in range(3):
        second.open_upload(load_study("burkitt"))
    assert second.keeping is Keeping.KEPT
    assert list(page_of(site, MINE).own_files.uploads) == [first.name_of_study, second.name_of_study]


def test_a_new_reading_takes_the_uploads_place_unless_another_page_shows_that(wait):
    site = Site()
    first, second = page_of(site, MINE), page_of(site, MINE)
    first.open_upload(STUDY)
    name = first.name_of_study
    first.open_upload(revised := replace(STUDY))
    second.open(name)
    second.open_upload(replace(STUDY))
    assert first.name_of_study == name != second.name_of_study
    assert page_of(site, MINE).own_files.uploads[name] is revised


def test_settings_go_with_a_new_reading_and_those_that_cannot_are_named(wait):
    page = page_of(Site(), MINE)
    page.open("imd")
    page.change(where="type=B", delta_km=20, endemic="trend + sin1", types="sex")
    page.open_upload(replace(page.study, marks=page.study.marks.drop(columns="sex")))
    assert page.settings == Settings(where="type=B", delta_km=20, tau_days=30, endemic="trend + sin1")
    assert "types sex" in page.notices[0]


@pytest.mark.parametrize(
    ("store", "owner", "keeping"),
    [
        (KeptUploads(), MINE, Keeping.KEPT),
        (KeptUploads(minutes=0), MINE, Keeping.SWITCHED_OFF),
        (KeptUploads(max_mb=0.001), MINE, Keeping.NO_ROOM),
        (KeptUploads(), None, Keeping.NO_COOKIE),
    ],
)
def test_the_page_is_told_truly_whether_a_reload_is_safe(store, owner, keeping, wait):
    site = Site(kept=store)
    page = page_of(site, owner)
    assert page.keeping is Keeping.NOTHING
    page.open_upload(STUDY)
    assert page.keeping is keeping
    assert bool(page_of(site, owner).own_files.uploads) == (keeping is Keeping.KEPT)


def test_forgetting_ends_only_that_browsers_pages_that_hold_data(wait):
    site = Site()
    earlier = page_of(site, MINE)
    theirs = page_of(site, THEIRS)
    theirs.open_upload(STUDY)
    mine = page_of(site, MINE)
    mine.open_upload(STUDY)
    pages = (earlier, theirs, mine, page_of(site, MINE))
    endings = [page.own_files.browser.endings for page in pages]
    mine.forget()
    assert list(map(len, endings)) == [0, 0, 1, 1]
    mine.keep_draft(draft_of(0.1))  # a reading that was still under way
    assert page_of(site, MINE).keeping is Keeping.NOTHING
    assert page_of(site, THEIRS).keeping is Keeping.KEPT


@pytest.mark.parametrize("value", [-1, float("nan"), float("inf")])
@pytest.mark.parametrize(("limit", "flag"), [("minutes", "--keep-minutes"), ("max_mb", "--keep-mb")])
def test_a_bad_limit_is_refused(limit, flag, value):
    with pytest.raises(ClosePairsError, match=flag):
        KeptUploads(**{limit: value})
