"""Coasts and the locator on the page. Like every visit, these fail on any outside request."""

from playwright.sync_api import expect

from tests.browser.driving import button, drop, figure, plot_value, settle, shown
from tests.charts.test_maps import PACIFIC, events_around
from tests.compute.processes import wait_until

COUNTRIES = "view.model.renderers.find((one) => one.data_source.data.fill)?.data_source.get_length() ?? 0"


def test_a_dropped_file_shows_where_on_earth_it_is(visit):
    page = visit("study=cumbria&tab=data&tests=knox&permutations=19&model_permutations=19")
    expect(shown(page, "54.7° N, 2.7° W (United Kingdom)")).to_be_visible()
    settle(page)
    assert plot_value(figure(page, "Where on Earth"), COUNTRIES) > 10
    assert plot_value(figure(page, "Where the events landed"), COUNTRIES) == 0

    drop(page, "quakes.csv", events_around(PACIFIC, spread=2).to_csv(index=False).encode())
    expect(shown(page, "(at sea)")).to_be_visible()
    expect(page.get_by_role("checkbox", name="Background map, fetched")).to_be_hidden()
    button(page, "Analyse these events").click()
    plot = figure(page, "Where the events are")
    wait_until(lambda: plot_value(plot, COUNTRIES) > 100)
