"""Changes to how Bokeh and Panel track a page. They use their insides: check them when the pins move."""

from contextvars import Context
from typing import Any

import panel as pn
from bokeh.core.has_props import HasProps
from bokeh.core.property.descriptors import PropertyDescriptor
from bokeh.document.models import DocumentModelManager
from panel.io import document as panel_document

_write_queue = panel_document._dispatch_msgs
_find_default = PropertyDescriptor._get_default
_defaults: dict[tuple[type, str], Any] = {}


class _Lazy(DocumentModelManager):
    """Bokeh lists all of a page's models again whenever a batch of changes ends, which takes 50 ms or more.

    Most batches only replace numbers. This one lists them again only if a reference to a model has changed.
    """

    _stale = True
    _roots: tuple[str, ...] = ()

    def invalidate(self) -> None:
        self._stale = True
        super().invalidate()

    def recompute(self) -> None:
        document = self._document()
        roots = tuple(root.id for root in document.roots) if document else ()
        if self._stale or roots != self._roots:
            self._stale = False
            self._roots = roots
            super().recompute()


def _themed_values(model: Any) -> Any:
    """Bokeh's own raises and catches an exception for each model with no theme."""
    return model.__dict__.get("__themed_values__")


def _recall_default(descriptor: Any, model: Any) -> Any:
    """Bokeh finds and validates a default at every read, and it reads every property to send a model."""
    key = (type(model), descriptor.name)
    themed = model.themed_values()
    if themed and descriptor.name in themed:
        return _find_default(descriptor, model)
    if key in _defaults:
        return _defaults[key]
    value = _find_default(descriptor, model)
    if isinstance(value, str | float | int | None) and _is_stable(descriptor, model):
        _defaults[key] = value
    return value


def _is_stable(descriptor: Any, model: Any) -> bool:
    """Whether every model of this type gets the same default."""
    overridden = model._overridden_defaults().get(descriptor.name)
    return not descriptor.has_unstable_default(model) and not callable(overridden)


def lighten(document: Any) -> None:
    document.models.__class__ = _Lazy
    HasProps.themed_values = _themed_values  # type: ignore[method-assign, assignment]
    PropertyDescriptor._get_default = _recall_default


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
