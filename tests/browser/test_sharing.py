"""Links, the report and logins."""

import re

from playwright.sync_api import expect

from analysis import load_study
from tests.browser.driving import Visitor, button, cell, choose, drop, export, settle, shown, type_into


def table(page):
    settle(page)
    return page.locator("table.results").inner_text()


def test_a_copied_link_gives_the_same_numbers_in_a_fresh_browser(visit):
    page = visit("study=imd&seed=5&endemic=trend")
    page.context.grant_permissions(["clipboard-read", "clipboard-write"])
    choose(page, "Subgroup", "agegrp = 19+ (162)")
    type_into(page, "Distance δ", "20mi")
    expect(shown(page, "Within 20 mi and 30 days")).to_be_visible()
    button(page, "Share").click()
    expect(page.get_by_text("Link copied.")).to_be_visible()
    query = page.evaluate("navigator.clipboard.readText()").partition("?")[2]
    assert query == "study=imd&where=agegrp=19%2B&delta=20mi&tau=30d&endemic=trend&seed=5&tab=overview"
    assert table(visit(query, fresh=True)) == table(page)


def test_bad_parameters_get_a_notice_and_the_default(visit):
    page = visit("study=burkitt&delta=-3km&tab=<b>x</b>&distances=walk.csv&aggregate-only=false")
    for name in ("delta", "tab", "distances", "aggregate-only"):
        expect(shown(page, f"The link's '{name}' was left at its default")).to_be_visible()
    expect(cell(page, "knox", "observed")).to_have_text("138")
    page.visitor.leave()
    page = visit("study=data/city/study.toml")
    expect(shown(page, "names a study that is not on offer")).to_be_visible()
    expect(shown(page, "636 events")).to_be_visible()


def test_a_link_to_an_upload_says_so_at_both_ends(visit):
    page = visit("tab=data")
    rows = (f"{8.5 + k / 999},{47.3 + k * k % 7 / 99},2024-01-{k + 1:02}" for k in range(20))
    drop(page, "cases.csv", "\n".join(["lon,lat,date", *rows]).encode())
    expect(shown(page, "47.3° N, 8.5° E (Switzerland)")).to_be_visible()
    button(page, "Analyse these events").click()
    expect(page).to_have_url(re.compile("upload"))
    button(page, "Share").click()
    expect(page.get_by_text("It rests on your upload, which others cannot see")).to_be_visible()
    other = visit(page.url.partition("?")[2])
    expect(shown(other, "This link rests on an upload")).to_be_visible()
    expect(shown(other, "636 events")).to_be_visible()


def test_the_report_draws_from_a_file_with_no_request(visit, browser, tmp_path):
    page = visit("study=imd&where=type=B&model-permutations=19")
    settle(page)
    path = tmp_path / "report.html"
    path.write_bytes(export(page, "Full report"))
    reader, requests = Visitor(browser, tmp_path.as_uri()), []
    reader.page.on("request", lambda request: requests.append(request.url))
    reader.page.goto(path.as_uri())
    expect(cell(reader.page, "knox", "observed")).to_have_text("204")
    assert reader.page.locator("figure").count() > 5 and reader.page.locator("script").count() == 0
    text = reader.page.locator("body").inner_text()
    assert "closepairs report imd --where type=B --delta 50km --tau 30d --model-permutations 19" in text
    assert load_study("imd").checksum in text and "Meyer S, Warnke I" in text
    assert [url for url in requests if not url.startswith(("data:", "blob:"))] == [path.as_uri()]
    assert reader.errors == []
    reader.context.close()


def test_a_password_keeps_a_stranger_out(visit, serve):
    server = serve("--basic-auth", "correct horse")
    page = visit("study=burkitt", server)
    for password in ("wrong", "correct horse"):
        expect(page).to_have_url(re.compile("/login"))
        assert page.visitor.frames == [] and "Burkitt" not in page.content()
        expect(page.get_by_role("alert")).to_have_count(int(password != "wrong"))
        page.locator('input[name="username"]').fill("colleague")
        page.locator('input[name="password"]').fill(password)
        page.locator('input[name="password"]').press("Enter")
        page.wait_for_load_state()
    expect(cell(page, "knox", "observed")).to_have_text("138")
    assert page.context.request.get(f"{server.url}/app").url.endswith("/app")
    page.goto(f"{server.url}/logout")
    expect(page.get_by_text("You have logged out")).to_be_visible()
    assert "/login" in page.context.request.get(f"{server.url}/app").url
