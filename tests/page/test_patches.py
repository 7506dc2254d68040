import asyncio
from functools import partial
from types import SimpleNamespace

import holoviews as hv
import numpy as np
import panel as pn
import pytest
from bokeh.document import Document
from bokeh.document.callbacks import invoke_with_curdoc
from bokeh.io import curdoc
from bokeh.model import util as bokeh_models
from bokeh.models import ColorBar, LinearColorMapper, NumeralTickFormatter
from bokeh.themes import Theme
from panel.io import document as panel_document
from panel.io.server import async_execute
from panel.io.state import set_curdoc
from panel.widgets import TextInput

from dashboard.page import patches
from dashboard.page.patches import (
    find_models_quickly,
    hold_page_in_callbacks,
    keep_faults_apart,
    send_every_change,
)


class Connection:
    """Its messages are the events as they were given."""

    _socket = SimpleNamespace()
    protocol = SimpleNamespace(create=lambda _, events: events)


def test_a_change_queued_just_as_a_write_ends_is_sent(monkeypatch):
    document, connection, sent = Document(), Connection(), []
    send_every_change(document)

    async def visit():
        written = asyncio.get_running_loop().create_future()

        def write(_, msg):
            sent.append(msg)
            return [written]

        monkeypatch.setitem(panel_document.extra_socket_handlers, SimpleNamespace, write)
        panel_document.schedule_write_events(document, [connection], "Working…")
        await asyncio.sleep(0)
        assert sent == ["Working…"]
        written.set_result(None)
        panel_document.schedule_write_events(document, [connection], "the result")
        await asyncio.gather(*asyncio.all_tasks() - {asyncio.current_task()})

    asyncio.run(visit())
    assert sent == ["Working…", "the result"]


def test_after_an_error_a_page_is_no_longer_the_current_one():
    keep_faults_apart()
    document = Document()
    with pytest.raises(ZeroDivisionError):
        invoke_with_curdoc(document, lambda: 1 / 0)
    assert curdoc() is not document


def test_a_widgets_callback_is_scheduled_with_the_pages_lock():
    hold_page_in_callbacks()
    scheduled = []
    document = Document()
    document._session_context = lambda: "a visit"
    document.add_next_tick_callback = scheduled.append
    widget = TextInput()
    with set_curdoc(document):
        for callback in (widget._change_coroutine, widget._event_coroutine):
            async_execute(partial(callback, document))
    assert [getattr(callback, "nolock", False) for callback in scheduled] == [False, False]


def test_the_quick_search_finds_the_models_that_bokehs_own_does(monkeypatch):
    find_models_quickly()
    hv.extension("bokeh")
    plot = hv.Points([(1, 2)]).opts(tools=["hover", "box_select"]) * hv.Image(np.eye(2)).opts(colorbar=True)
    root = pn.Column(plot, TextInput()).get_root()
    from_theme = NumeralTickFormatter()
    Theme(json={"attrs": {"ColorBar": {"formatter": from_theme}}}).apply_to_model(
        bar := ColorBar(color_mapper=LinearColorMapper())
    )

    def search():
        return [model.id for model in bokeh_models.collect_models(root, bar)]

    found = search()
    monkeypatch.setattr(bokeh_models, "visit_immediate_value_references", patches._visit_references)
    assert found == search() and from_theme.id in found and len(found) > 30
