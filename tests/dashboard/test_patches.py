import asyncio
import re
from contextlib import suppress
from types import SimpleNamespace

import pytest
from bokeh import models
from bokeh.core.has_props import HasProps
from bokeh.core.property.descriptors import PropertyDescriptor
from bokeh.document import Document
from bokeh.themes import Theme
from panel.io import document as panel_document

from dashboard.visit.patches import lighten, send_every_change


class Connection:
    """Its messages are the events as they were given."""

    _socket = SimpleNamespace()
    protocol = SimpleNamespace(create=lambda _, events: events)


def defaults():
    """Every plain property of every kind of model, read from two of each, of which the second has a theme."""
    theme, found = Theme(json={"attrs": {"Axis": {"axis_label": "themed"}, "Plot": {"width": 7}}}), {}
    for name, kind in vars(models).items():
        if isinstance(kind, type) and issubclass(kind, models.Model):
            for themed in (False, True):
                with suppress(TypeError, ValueError):  # It needs arguments.
                    model = kind()
                    if themed:
                        theme.apply_to_model(model)
                    values = model.properties_with_values(include_undefined=True)
                    found[name, themed] = re.sub(r"id='\w+'", "", repr(values))
    return found


@pytest.mark.filterwarnings("ignore::bokeh.util.warnings.BokehDeprecationWarning")
def test_recalled_defaults_are_bokehs_own(monkeypatch):
    for kind, name in ((HasProps, "themed_values"), (PropertyDescriptor, "_get_default")):
        assert getattr(kind, name).__module__.startswith("bokeh")
        monkeypatch.setattr(kind, name, getattr(kind, name))
    plain = defaults()
    assert len(plain) > 600 and "themed" in plain["LinearAxis", True]
    lighten(Document())
    assert defaults() == plain and defaults() == plain
    models.Plot().tags.append("mine")
    assert models.Plot().tags == []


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
