"""The browser at the other end of a page. This uses Bokeh's insides: check it when the pins move."""

import re
from enum import IntEnum
from typing import Any

import panel as pn
from tornado.httputil import HTTPServerRequest

from dashboard.server.uploads import Owner

KEY_COOKIE = "closepairs-browser"
"""A random key that assets/connection.js sets. It is never in a link."""
LOGIN_COOKIE = "user"
"""Panel's."""


class Ending(IntEnum):
    """Why the server hangs up, as the websocket's closing code. assets/connection.js has the words for each."""

    FORGOTTEN = 4001
    LOGGED_OUT = 4002
    LOGIN_ENDED = 4003


def cookie(request: HTTPServerRequest, name: str) -> str | None:
    return request.cookies[name].value if name in request.cookies else None


def browser_key(request: HTTPServerRequest) -> str | None:
    """None for a value that is not of our making, which other browsers could share."""
    key = cookie(request, KEY_COOKIE)
    return key if key and re.fullmatch("[0-9a-f]{64}", key) else None


def page_request() -> HTTPServerRequest:
    """For the page that is being built. Bokeh's own view of it comes from a token, which passes through the browser."""
    request: HTTPServerRequest = pn.state.curdoc.session_context.request._request
    return request


class Browser:
    """Made while the page is being built."""

    def __init__(self) -> None:
        self._context = pn.state.curdoc.session_context
        self._request = page_request()
        self.login = cookie(self._request, LOGIN_COOKIE)
        self._user: str | None = pn.state._signed_user({LOGIN_COOKIE: self.login})

    @property
    def owner(self) -> Owner | None:
        """None if it takes no cookies. On a first visit, the key comes only with the websocket."""
        requests = (self._request, *(socket.request for socket in self._sockets))
        key = next(filter(None, map(browser_key, requests)), None)
        return Owner(key, self._user) if key else None

    @property
    def logout_url(self) -> str | None:
        """From the page's own address, so that it holds behind any proxy. None if nobody is logged in."""
        url: str | None = self._context.logout_url
        if not (url and self._user):
            return None
        return url.removeprefix(self._request.path.rpartition("/")[0] + "/")

    @property
    def is_connected(self) -> bool:
        return bool(self._sockets)

    def hang_up(self, ending: Ending) -> None:
        """Bokeh then discards the page, even one that had yet to connect."""
        for socket in self._sockets:
            socket.close(int(ending))
        if self._context.session is not None:
            self._context.session.request_expiration()

    @property
    def _sockets(self) -> list[Any]:
        session = self._context.session
        return [connection._socket for connection in session._subscribed_connections] if session else []
