"""Many visitors, large studies, a cluster that fails, and stopping."""

import re
import signal
import sys

import numpy as np
import pandas as pd
import psutil
import pytest
from playwright.sync_api import expect

from analysis import Settings, run_tests
from analysis.wording import show_p
from tests.browser.driving import (
    Server,
    button,
    cell,
    drop,
    expect_p,
    export,
    figure,
    open_tab,
    plain_panel_serve,
    plot_value,
    settle,
    shown,
    type_into,
)
from tests.browser.probe import ask
from tests.compute.processes import RealCluster, listening, wait_until
from tests.samples import bundled

LONG_POWER = "study=imd&tab=power&runs=5000&effects=0.1,0.2,0.3"
"""Minutes of work, so that it outlasts any test on a busy machine too."""


def start_long_power_run(page):
    button(page, "Run the power study").click()
    expect(shown(page, re.compile(r"about \d+ (s|min) left"))).to_be_visible()


def test_ten_visitors_get_their_own_numbers_during_a_power_run(visit):
    """The run takes all the time that it is given, so what can be ready before it starts is."""
    settings = [Settings(tests=["knox"], seed=at, delta_km=at + 3, tau_days=90) for at in range(10)]
    results = [run_tests(bundled("burkitt"), own).tests["knox"] for own in settings]
    pages = [visit(f"study=burkitt&tests=knox&seed={seed}") for seed in range(9)]
    for page in pages:
        expect(figure(page, "Events per")).to_be_visible()
    start_long_power_run(busy := visit(LONG_POWER))
    pages.append(visit("study=burkitt&tests=knox&seed=9"))  # one arrives during the run
    for tau in ("20d", "90d"):
        for at, page in enumerate(pages):
            type_into(page, "Time τ", tau)
            type_into(page, "Distance δ", f"{at + 3}km")
    for page, knox in zip(pages, results, strict=True):
        expect(cell(page, "knox", "observed")).to_have_text(str(knox.statistic))
        expect_p(page, "knox", show_p(knox.p_value))
    button(busy, "Cancel").click()  # so it was still running


@pytest.mark.xdist_group("probed_server")
def test_leaving_cancels_the_work_and_removes_the_files(visit, probed_server):
    folder = probed_server.folder
    other = visit("study=burkitt", probed_server)
    button(other, "Advanced").click()
    drop(other, "walk.csv", b"0,1\n1,0\n", "distances")
    wait_until(lambda: list(folder.glob("closepairs-*/*.csv")))
    page = visit(LONG_POWER, probed_server, fresh=True)
    start_long_power_run(page)
    assert ask(probed_server, "threads_at_work") > 0
    page.close()
    other.visitor.leave()
    wait_until(
        lambda: not list(folder.glob("closepairs-*")) and not ask(probed_server, "threads_at_work"), 45
    )


@pytest.mark.xdist_group("probed_server")
def test_nothing_of_a_visit_stays_in_memory(visit, probed_server):
    page = visit("study=imd&tab=data&model-permutations=19&runs=10", probed_server)
    x, y, day = np.random.default_rng(2).random((3, 80)) * [[0.1], [0.1], [300]]
    dates = pd.Timestamp("2024-01-01") + pd.to_timedelta(day.astype(int), "D")
    drop(page, "cases.csv", pd.DataFrame({"lon": x + 8, "lat": y + 47, "date": dates}).to_csv().encode())
    button(page, "Analyse these events").click()
    expect(cell(page, "knox", "observed")).to_be_visible()
    settle(page)
    export(page, "Full report")
    for title in ("Ranges", "Model"):
        open_tab(page, title)
        expect(page).to_have_url(re.compile(f"tab={title.lower()}"))
        settle(page)
    open_tab(page, "Power")
    button(page, "Run the power study").click()
    expect(page.locator("main canvas").locator("visible=true").first).to_be_visible()
    assert set(ask(probed_server, "census")) == {"State", "Study", "figure"}
    page.visitor.leave()
    wait_until(lambda: set(ask(probed_server, "census")) == {"Study"}, 45)  # the upload, kept for a reload
    ask(probed_server, "let_half_an_hour_pass")
    wait_until(lambda: ask(probed_server, "census") == {}, 45)


def test_ctrl_c_in_mid_run_leaves_nothing(visit, serve):
    server = serve(kind=Server)
    start_long_power_run(visit(LONG_POWER, server))
    assert {address.ip for address in listening(server.process.pid)} == {"127.0.0.1"}
    assert psutil.Process(server.process.pid).children(recursive=True) == []
    assert server.stop().endswith("Stopped.\n") and server.process.returncode == 0


IN_A_FINALISER = """
import signal, weakref
from dashboard.cli.main import main
signal.signal(signal.SIGUSR1, lambda *_: weakref.finalize(set(), signal.raise_signal, signal.SIGINT))
main()
"""


def test_ctrl_c_that_falls_in_a_finaliser_stops_the_server(serve):
    server = serve(command=(sys.executable, "-c", IN_A_FINALISER, "serve"))
    server.process.send_signal(signal.SIGUSR1)
    assert server.process.wait(30) == 0 and server.log.endswith("Stopped.\n")


def test_the_page_recovers_when_the_cluster_comes_back(visit, serve, tmp_path):
    with RealCluster(tmp_path) as real:
        page = visit("study=burkitt&tests=knox", serve("--scheduler", real.address))
        expect(shown(page, "Cannot reach the dask scheduler")).to_be_visible()
        scheduler = real.scheduler()
        expect(shown(page, "has no workers")).to_be_visible()
        real.worker()
        expect(cell(page, "knox", "observed")).to_have_text("138")
        scheduler.kill()
        type_into(page, "Distance δ", "20km")
        type_into(page, "Time τ", "5d")
        expect(shown(page, re.compile("was lost|Cannot reach"))).to_be_visible()
        real.scheduler(), real.worker()
        expect(cell(page, "knox", "observed")).to_have_text("13")


@pytest.mark.xdist_group("server_without_uploads")
def test_a_large_study_is_drawn_by_pixel_and_follows_the_zoom(visit, server_without_uploads):
    page = visit("tests=knox&delta=100m&permutations=99", server_without_uploads)
    settle(page)
    plot = figure(page, "Where the events are")

    def width():
        return plot_value(plot, "view.model.renderers[1].data_source.data.dw[0] ?? Infinity")

    wait_until(lambda: width() < 40_000)
    for _ in range(3):
        plot.locator('[title="Zoom In"]').click()
    wait_until(lambda: width() < 15_000)


def test_plain_panel_serve(visit, serve):
    page = visit("study=burkitt", serve(kind=Server, **plain_panel_serve()))
    expect(cell(page, "knox", "observed")).to_have_text("138")
    settle(page)
    expect(page.get_by_role("link", name="Log out")).to_have_count(0)


def test_plain_panel_serve_takes_our_studies_and_options(visit, serve, patients):
    ours = ("--aggregate-only", patients, "--min-count", 7, "--no-uploads", "--workers", 1)
    page = visit("tab=data", serve("--warm", **plain_panel_serve(*ours)))
    expect(shown(page, "400 events analysed")).to_be_visible()
    expect(shown(page, "Uploads are switched off")).to_be_visible()
    expect(shown(page, re.compile("under 7"))).to_be_visible()
    assert not any("Patient1" in str(frame) for frame in page.visitor.frames)


def test_results_that_arrive_while_the_page_is_first_drawn_are_not_lost(visit):
    for seed in range(4):
        page = visit(f"study=city&seed={seed + 20}&permutations={(99, 499, 999, 1999)[seed]}", fresh=True)
        settle(page)
        expect(page.locator("main button:disabled")).to_have_count(0)
        page.close()


@pytest.mark.xdist_group("probed_server")
def test_a_browser_that_is_slow_to_load_still_gets_its_page(visit, probed_server):
    page = visit("study=burkitt&tests=knox", probed_server)
    held = []
    page.route("**/bokeh.min.js*", lambda route: held.append(route))
    page.reload(wait_until="commit")
    wait_until(lambda: page.evaluate("true") and held)  # Playwright hears of a request only during a call
    ask(probed_server, "let_a_minute_pass")  # Bokeh by itself would wait 15 seconds
    held[0].continue_()
    expect(cell(page, "knox", "observed")).to_have_text("138")
