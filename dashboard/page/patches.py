"""Changes to how Panel keeps a page. They use its insides: check them when the pins move."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import Context
from typing import Any

import panel as pn
from bokeh.core.has_props import HasProps
from bokeh.io import doc as bokeh_doc
from bokeh.model import util as bokeh_models
from panel.io import document as panel_document
from panel.reactive import Syncable

_write_queue = panel_document._dispatch_msgs
_patch_curdoc = bokeh_doc.patch_curdoc
_take_changes = Syncable._process_events
_take_event = Syncable._process_bokeh_event
_visit_references = bokeh_models.visit_immediate_value_references
_made_for_each: dict[type, frozenset[str]] = {}
"""By class: the properties whose default is made anew for each object, and so may be a model or hold one."""


def hold_page_in_callbacks() -> None:
    """Panel runs some widgets' callbacks without the page's lock, and a change to a Bokeh model then fails.

    With this, every callback has the lock, and its changes reach the browser together.
    """
    Syncable._change_coroutine.lock = Syncable._event_coroutine.lock = True
    Syncable._process_events = _held(_take_changes)
    Syncable._process_bokeh_event = _held(_take_event)


def _held(method: Any) -> Any:
    def held(*arguments: Any) -> None:
        with pn.io.hold():
            method(*arguments)

    return held


@contextmanager
def _current_until_done(document: Any) -> Iterator[None]:
    patch = _patch_curdoc(document)
    patch.__enter__()
    try:
        yield
    finally:
        patch.__exit__(None, None, None)


def keep_faults_apart() -> None:
    """After an exception, Bokeh leaves that page as the whole process's current one, to be used for other visitors."""
    bokeh_doc.patch_curdoc = _current_until_done


def _visit_all_but_constants(value: Any, visitor: Any) -> None:
    if not isinstance(value, HasProps):
        _visit_references(value, visitor)
        return
    names = value.properties_with_refs()
    if (made := _made_for_each.get(type(value))) is None:
        made = frozenset(name for name in names if value.lookup(name).has_unstable_default(value))
        _made_for_each[type(value)] = made
    themed = value.themed_values() or ()
    for name in names:
        if name in value._property_values or name in made or name in themed:
            bokeh_models.visit_value_and_its_immediate_references(getattr(value, name), visitor)


def find_models_quickly() -> None:
    """With each plot that changes, Bokeh lists all the page's models again. It spends most of that time on
    working out constant defaults, which hold none.
    """
    bokeh_models.visit_immediate_value_references = _visit_all_but_constants


def start_timer_apart() -> None:
    """Panel starts a timer for good at its first event, and the timer's context would keep that visitor's page."""
    Context().run(pn.state._schedule_busy_cleanup)


async def _write_whole_queue(doc: Any) -> None:
    """Changes queue while the socket is busy, and a flag says so. A write that ends clears the flag even if more
    were queued meanwhile, and Panel's next write then leaves them unsent: the page would say "Working…" for good.
    """
    if doc in panel_document._WRITE_MSGS:
        panel_document._WRITE_BLOCK[doc] = True
    await _write_queue(doc)


def send_every_change(document: Any) -> None:
    """Panel drops a batch of changes until the browser has drawn the page, although it has fetched it by then."""
    panel_document._dispatch_msgs = _write_whole_queue
    pn.state._connected[document] = True
