"""What a visitor sees of work that takes long."""

import psutil
from playwright.sync_api import expect

from tests.browser.driving import cell, export, menu_item, settle, type_into
from tests.compute.processes import wait_until


def writer_of(server):
    """The process that is writing a file, held still so that the test need not race it."""
    children = psutil.Process(server.process.pid).children

    def writers():
        return [child for child in children() if "--multiprocessing-fork" in child.cmdline()]

    wait_until(writers)
    (writer,) = writers()
    writer.suspend()
    return writer


def test_a_report_that_is_being_drawn_holds_up_nobody_and_can_be_cancelled(visit, server):
    page = visit("study=burkitt&tests=knox")
    settle(page)
    menu_item(page, "Full report").click()
    writer = writer_of(server)
    try:
        other = visit("study=burkitt&tests=knox&delta=20km&tau=5d")
        expect(cell(other, "knox", "observed")).to_have_text("13")
        menu_item(page, "Cancel: Full report").click()
        wait_until(lambda: not writer.is_running())
    finally:
        if writer.is_running():
            writer.kill()
    assert b"Burkitt" in export(page, "Full report")


def test_a_large_export_can_be_cancelled_even_after_its_result_has_gone(visit, server):
    page = visit("study=city&tests=knox&permutations=99")
    settle(page)
    menu_item(page, "Map layers").click()
    writer = writer_of(server)
    try:
        expect(menu_item(page, "Cancel: Map layers")).to_be_visible()
        type_into(page, "Distance δ", "0m")
        menu_item(page, "Cancel: Map layers").click()
        wait_until(lambda: not writer.is_running())
    finally:
        if writer.is_running():
            writer.kill()
    expect(menu_item(page, "Cancel: Map layers")).to_have_count(0)
