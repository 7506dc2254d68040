"""Many visitors, large studies, a cluster that fails, and stopping."""

import json
import re
import signal
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
from playwright.sync_api import expect

from analysis import Settings, run_tests
from analysis.wording import show_p
from tests.browser.driving import (
    button,
    cell,
    download,
    drop,
    figure,
    open_tab,
    plot_value,
    settle,
    shown,
    type_into,
)
from tests.engine.processes import RealCluster, free_port, listening, wait_until
from tests.samples import bundled

LONG_POWER = "study=imd&tab=power&runs=2000&effects=0.1,0.2"


def start_long_power_run(page):
    button(page, "Run the power study").click()
    expect(shown(page, re.compile(r"about \d+ (s|min) left"))).to_be_visible()


def test_ten_visitors_get_their_own_numbers_during_a_power_run(visit, cluster):
    start_long_power_run(busy := visit(LONG_POWER))
    pages = [visit(f"study=burkitt&tests=knox&seed={seed}") for seed in range(10)]
    for tau in ("20d", "90d"):
        for at, page in enumerate(pages):
            type_into(page, "Time τ", tau)
            type_into(page, "Distance δ", f"{at + 3}km")
    for at, page in enumerate(pages):
        settings = Settings(tests=["knox"], seed=at, delta_km=at + 3, tau_days=90)
        knox = run_tests(bundled("burkitt"), settings, cluster=cluster).tests["knox"]
        expect(cell(page, "knox", "observed")).to_have_text(str(knox.statistic))
        expect(cell(page, "knox", "p").locator("b")).to_have_text(show_p(knox.p_value))
    button(busy, "Cancel").click()  # so it was still running


def test_leaving_cancels_the_work_and_removes_the_files(visit, serve):
    server = serve()
    process = psutil.Process(server.process.pid)
    page = visit(LONG_POWER, server)
    start_long_power_run(page)
    button(page, "Advanced").click()
    assert process.cpu_percent(2) > 40
    other = visit("study=burkitt", server)
    button(other, "Advanced").click()
    drop(other, "walk.csv", b"0,1\n1,0\n", "distances")
    wait_until(lambda: list(server.folder.glob("closepairs-*/*.csv")))
    page.close(), other.close()
    wait_until(lambda: not list(server.folder.glob("closepairs-*")) and process.cpu_percent(2) < 15, 45)


def test_nothing_of_a_visit_stays_in_memory(visit, serve, tmp_path):
    path = tmp_path / "census.json"
    server = serve(command=(sys.executable, "-m", "tests.browser.census", "serve"), env={"CENSUS": str(path)})

    def census():
        wait_until(path.exists)
        path.unlink()
        wait_until(path.exists)
        return json.loads(path.read_text())

    page = visit("tab=data&model-permutations=19&runs=10", server)
    x, y, day = np.random.default_rng(2).random((3, 80)) * [[0.1], [0.1], [300]]
    dates = pd.Timestamp("2024-01-01") + pd.to_timedelta(day.astype(int), "D")
    drop(page, "cases.csv", pd.DataFrame({"lon": x + 8, "lat": y + 47, "date": dates}).to_csv().encode())
    button(page, "Analyse these events").click()
    expect(cell(page, "knox", "observed")).to_be_visible()
    settle(page)
    download(page, button(page, "Full report"))
    for title in ("Ranges", "Model"):
        open_tab(page, title)
        expect(page).to_have_url(re.compile(f"tab={title.lower()}"))
        settle(page)
    open_tab(page, "Power")
    button(page, "Run the power study").click()
    expect(page.locator("main canvas").locator("visible=true").first).to_be_visible()
    assert set(census()) == {"State", "Study", "figure"}
    page.close()
    wait_until(lambda: census() == {}, 45)


def test_ctrl_c_in_mid_run_leaves_nothing(visit, serve):
    server = serve()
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


def test_a_large_study_is_drawn_by_datashader_and_follows_the_zoom(visit, serve, tmp_path):
    x, y, day = np.random.default_rng(1).random((3, 40_000)) * [[20], [20], [999]]
    pd.DataFrame({"x": x, "y": y, "day": day}).to_parquet(tmp_path / "events.parquet")
    (tmp_path / "study.toml").write_text('format = 1\n[events]\nfile = "events.parquet"\nunit = "km"\n')
    page = visit("tests=knox&delta=100m&permutations=99", serve(tmp_path))
    settle(page)
    plot = figure(page, "Where the events are")

    def width():
        return plot_value(plot, "view.model.renderers[1].data_source.data.dw[0] ?? Infinity")

    wait_until(lambda: width() < 40_000)
    for _ in range(3):
        plot.locator('[title="Zoom In"]').click()
    wait_until(lambda: width() < 15_000)


def test_plain_panel_serve(visit, serve):
    app = Path(__file__).parents[2] / "dashboard" / "app.py"
    port = free_port()
    command = (sys.executable, "-m", "panel", "serve", app, "--address", "127.0.0.1")
    page = visit(
        "study=burkitt", serve("--allow-websocket-origin", f"127.0.0.1:{port}", command=command, port=port)
    )
    expect(cell(page, "knox", "observed")).to_have_text("138")
    settle(page)


def test_results_that_arrive_while_the_page_is_first_drawn_are_not_lost(visit):
    for seed in range(4):
        page = visit(f"study=city&seed={seed + 20}&permutations={(99, 499, 999, 1999)[seed]}")
        settle(page)
        expect(page.locator("main button:disabled")).to_have_count(0)
        page.close()


def test_a_browser_that_is_slow_to_load_still_gets_its_page(visit):
    page = visit("study=burkitt&tests=knox")
    held = []
    page.route("**/bokeh.min.js*", lambda route: held.append(route))
    page.reload(wait_until="commit")
    page.wait_for_timeout(20_000)  # longer than Bokeh would wait for it
    held[0].continue_()
    expect(cell(page, "knox", "observed")).to_have_text("138")
