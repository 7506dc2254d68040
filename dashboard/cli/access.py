"""What we mend in Panel's handlers of logins and pages. It uses their insides: check it when the pins move."""

import re
import string
import time
from collections.abc import Callable
from functools import partial
from typing import Any
from urllib.parse import quote, urlsplit

from bokeh.server.views.session_handler import SessionHandler
from panel import auth, config, state
from panel.io.server import WSHandler
from tornado.web import HTTPError, RedirectHandler, RequestHandler

from dashboard.cli.login import has_user, lets_in
from dashboard.visit.browser import LOGIN_COOKIE, Ending, browser_key, cookie
from dashboard.visit.site import current_site

_DAY_SECONDS = 24 * 60 * 60
_ended_logins: dict[str, float] = {}
"""The cookies of those who have logged out, and when each would have expired."""

_panels_get_user = auth.BasicAuthProvider.get_user.fget
_panels_log_in = auth.BasicLoginHandler.set_current_user
_panels_log_out = auth.LogoutHandler.get
_panels_landing = auth._validate_next_url
_panels_handshake = WSHandler.prepare
_bokehs_get_session = SessionHandler.get_session


def guard_access(basic_auth: str | None) -> None:
    """`basic_auth` is from `checked_login`.

    The classes are changed in place, since a plain `panel serve` has made its routes before it runs our code.
    """
    auth.BasicAuthProvider.get_user = property(partial(_get_user, basic_auth))
    auth.BasicLoginHandler._validate = lambda _, name, password: lets_in(basic_auth, name, password)
    auth.BasicLoginHandler.set_current_user = _log_in
    auth.LogoutHandler.get = _log_out
    SessionHandler.get_session = _get_new_session


def _get_user(basic_auth: str | None, provider: Any) -> Any:
    """Panel trusts any cookie that it has signed, even after a logout, or once the user has left the file."""
    panels = _panels_get_user(provider)

    def get_user(handler: RequestHandler) -> str | None:
        name = handler.get_signed_cookie(LOGIN_COOKIE, max_age_days=config.oauth_expiry)
        has_ended = cookie(handler.request, LOGIN_COOKIE) in _ended_logins
        if name and (has_ended or not has_user(basic_auth, name.decode())):
            for own in auth.AUTH_COOKIES:
                handler.request.cookies.pop(own, None)
        user: str | None = panels(handler)
        return user

    return get_user


def _log_in(handler: RequestHandler, name: str) -> None:
    _panels_log_in(handler, name)
    if name:  # The cookie is the name and the second, so it can equal one that has only just been ended.
        _ended_logins.pop(handler._new_cookie[LOGIN_COOKIE].value, None)


def _log_out(handler: RequestHandler) -> None:
    """Panel only asks the browser to drop its cookie. Open pages would go on working."""
    now = time.time()
    for old in [login for login, expiry in _ended_logins.items() if expiry < now]:
        del _ended_logins[old]
    login = cookie(handler.request, LOGIN_COOKIE)
    if login and handler.get_signed_cookie(LOGIN_COOKIE, max_age_days=config.oauth_expiry):
        _ended_logins[login] = now + config.oauth_expiry * _DAY_SECONDS

    site = current_site()
    key = browser_key(handler.request)
    for visitor in list(site.visitors):
        if visitor.is_at(key) or visitor.has_login(login):
            visitor.end(Ending.LOGGED_OUT)
    if key:
        site.kept.forget(key)
    handler.set_header("Cache-Control", "no-store")
    _panels_log_out(handler)


async def _get_new_session(handler: Any) -> Any:
    """Bokeh lets a link name its session, and all who follow that link then share one page, with its upload."""
    if handler.application.generate_session_ids:
        for name in ("bokeh-session-id", "bokeh-token"):
            handler.request.arguments.pop(name, None)
    return await _bokehs_get_session(handler)


def check_every_origin(is_this_machine: Callable[[str], bool]) -> None:
    """Tornado 6.6 skips --allow-websocket-origin where the origin is the host asked for. A website that points its
    own name at 127.0.0.1 could then read the studies through the browser of whoever runs the server.
    """

    async def prepare(handler: Any) -> None:
        origin = handler.request.headers.get("Origin")
        if origin and not (is_this_machine(urlsplit(origin).hostname or "") or handler.check_origin(origin)):
            raise HTTPError(403)
        await _panels_handshake(handler)

    WSHandler.prepare = prepare


def stay_under_prefix(server: Any) -> None:
    """Panel's logins know nothing of --prefix, and its relative redirects miss where a slash is more or less."""
    root = f"{state.base_url.rstrip('/')}{server.prefix}/"

    def landing(asked: str | None) -> str:
        url = _panels_landing(asked) or ""
        # Panel lets "///host" pass, which a browser takes for another host.
        is_ours = url.startswith(root) and not url.startswith("//") and url != root
        return quote(url, safe=string.punctuation) if is_ours else f"{root}app"

    auth._validate_next_url = landing
    detours = {f"{server.prefix}/app/": "../app"}
    if server.prefix:
        detours[server.prefix] = f"{server.prefix.rpartition('/')[2]}/"
        auth.OAuthLoginHandler._redirect_uri = property(
            lambda login: (
                config.oauth_redirect_uri or f"{login.request.protocol}://{login.request.host}{root}"
            )
        )
    routes = [
        (re.escape(path), RedirectHandler, {"url": to, "permanent": False}) for path, to in detours.items()
    ]
    server._tornado.add_handlers(".*", routes)
