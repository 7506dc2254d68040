"""Spares Bokeh a walk over the whole page after each update of a plot."""

from typing import Any

from bokeh.document.models import DocumentModelManager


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
            self._stale, self._roots = False, roots
            super().recompute()


def lighten(document: Any) -> None:
    document.models.__class__ = _Lazy
