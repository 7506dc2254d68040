"""What we mend in Panel's handlers of logins and pages. It uses their insides: check it when the pins move."""

import hmac
import re
import string
import time
from functools import partial
from typing import Any
from urllib.parse import quote, urlsplit

from bokeh.server.views.session_handler import SessionHandler
from jinja2 import Template
from panel import auth, config, state
from panel.io.server import WSHandler
from tornado.httputil import HTTPServerRequest
from tornado.web import HTTPError, RedirectHandler, RequestHandler, decode_signed_value

from dashboard.assets import asset
from dashboard.server.admission import is_loopback, secret_cookie
from dashboard.server.browser import LOGIN_COOKIE, Ending, browser_key, cookie
from dashboard.server.logins import Logins, lets_in, password_of
from dashboard.server.site import current_site

_PROOF_COOKIE = "closepairs-proof"
"""That the login was made with the password that holds now."""
_DAY_SECONDS = 24 * 60 * 60
_ended_logins: dict[str, float] = {}
"""The cookies of those who have logged out, and when each would have expired."""
_first_login: dict[str, str] = {}
"""A login's cookie, and its proof."""

_panels_get_user = auth.BasicAuthProvider.get_user.fget
_panels_log_in = auth.BasicLoginHandler.set_current_user
_panels_oauth_log_in = auth.OAuthLoginHandler.set_auth_cookies
_panels_log_out = auth.LogoutHandler.get
_panels_landing = auth._validate_next_url
_panels_handshake = WSHandler.prepare
_bokehs_on_message = WSHandler.on_message
_bokehs_get_session = SessionHandler.get_session


def guard_access(logins: Logins) -> None:
    """The classes are changed in place, since a plain `panel serve` has made its routes before it runs our code."""
    auth.BasicAuthProvider.get_user = property(partial(_get_user, logins))
    auth.BasicLoginHandler._validate = lambda _, name, password: lets_in(logins.basic_auth, name, password)
    auth.BasicLoginHandler.set_current_user = lambda handler, name: _log_in(logins, handler, name)
    auth.OAuthLoginHandler.set_auth_cookies = staticmethod(partial(_oauth_log_in, logins))
    auth.BasicLoginHandler.prepare = auth.OAuthLoginHandler.prepare = _refuse_plain_http
    auth.LogoutHandler.get = _log_out
    WSHandler.on_message = lambda socket, fragment: _on_message(logins, socket, fragment)
    SessionHandler.get_session = _get_new_session


def _proof(logins: Logins, name: str) -> str:
    """It tells nothing of the password to anyone who lacks the server's secret."""
    password = password_of(logins.basic_auth, name) if logins.basic_auth else "oauth"
    if password is None or not (logins.basic_auth or logins.allows(name)):
        return ""
    message = repr((name, password)).encode()
    return hmac.new(config.cookie_secret.encode(), message, "sha256").hexdigest()


def _give_proof(logins: Logins, handler: RequestHandler, name: str) -> None:
    proof = _proof(logins, name)
    handler.set_cookie(_PROOF_COOKIE, proof, expires_days=config.oauth_expiry, **auth.cookie_options(handler))
    # The login's cookie is the name and the second, so it can equal one that has only just been ended.
    _ended_logins.pop(handler._new_cookie[LOGIN_COOKIE].value, None)


def _is_logged_in(logins: Logins, handler: RequestHandler) -> bool:
    """Panel trusts any cookie that it has signed: after a logout, a change of password, or the user's removal."""
    name = handler.get_signed_cookie(LOGIN_COOKIE, max_age_days=config.oauth_expiry)
    login = cookie(handler.request, LOGIN_COOKIE)
    if not (name and login) or login in _ended_logins:
        return False
    proof = _proof(logins, name.decode())
    given = _first_login.get(login) or handler.get_cookie(_PROOF_COOKIE, "")
    return bool(proof) and hmac.compare_digest(proof.encode(), given.encode())


def honour_first_login(logins: Logins, request: HTTPServerRequest) -> None:
    """In a plain `panel serve`, the first visitor's password is checked before our code runs, and gets no proof."""
    if logins.basic_auth and (login := cookie(request, LOGIN_COOKIE)):
        a_minute = 60 / _DAY_SECONDS
        if name := decode_signed_value(config.cookie_secret, LOGIN_COOKIE, login, max_age_days=a_minute):
            _first_login[login] = _proof(logins, name.decode())


def _get_user(logins: Logins, provider: Any) -> Any:
    panels = _panels_get_user(provider)

    def get_user(handler: RequestHandler) -> str | None:
        if not _is_logged_in(logins, handler):
            for own in auth.AUTH_COOKIES:
                handler.request.cookies.pop(own, None)
        user: str | None = panels(handler)
        return user

    return get_user


async def _on_message(logins: Logins, socket: Any, fragment: Any) -> None:
    """An open page does nothing more once its login has ended. It asks every few seconds, and so learns of it."""
    had_login = (logins.basic_auth or logins.allowed) and cookie(socket.request, LOGIN_COOKIE)
    if had_login and not _is_logged_in(logins, socket):
        socket.close(int(Ending.LOGIN_ENDED))
    else:
        await _bokehs_on_message(socket, fragment)


def _refuse_plain_http(handler: RequestHandler) -> None:
    """Before anyone has typed a password."""
    if reason := current_site().admission.refusal_of_login(handler.request):
        handler.set_status(403)
        handler.finish(Template(asset("refusal.html")).render(reason=reason))


def _log_in(logins: Logins, handler: RequestHandler, name: str) -> None:
    _panels_log_in(handler, name)
    if name:
        _give_proof(logins, handler, name)


def _oauth_log_in(logins: Logins, handler: Any, id_token: Any, *tokens: Any) -> str | None:
    """With no `id_token`, Panel only renews the tokens of someone who is logged in."""
    if not id_token:
        return _panels_oauth_log_in(handler, id_token, *tokens)
    claims = auth.decode_token(id_token) if isinstance(id_token, str) else id_token
    name = claims.get(config.oauth_jwt_user or handler._USER_KEY)
    # Some providers let anyone claim an address, and say that they have not checked it.
    is_unverified = name == claims.get("email") and str(claims.get("email_verified")).lower() == "false"
    if name and (is_unverified or not logins.allows(str(name))):
        why = (
            "the provider has not verified that address"
            if is_unverified
            else "it is not on this server's list"
        )
        raise HTTPError(403, f"The account {name} cannot log in, since {why}.".replace("%", "%%"))
    user: str = _panels_oauth_log_in(handler, id_token, *tokens)
    _give_proof(logins, handler, user)
    return user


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
    """Bokeh lets a link name its session, and all who follow that link then share one page, with its upload.

    This is also where the printed link's secret becomes a cookie, so that the address need not hold it.
    """
    admission = current_site().admission
    if admission.is_owner(handler.request):
        options = auth.cookie_options(handler, f"{handler.application.prefix}/")
        handler.set_cookie(secret_cookie(handler.request), admission.secret, **options)
    if handler.application.generate_session_ids:
        for name in ("bokeh-session-id", "bokeh-token"):
            handler.request.arguments.pop(name, None)
    return await _bokehs_get_session(handler)


def check_every_origin() -> None:
    """Tornado 6.6 skips --allow-websocket-origin where the origin is the host asked for. A website that points its
    own name at 127.0.0.1 could then read the studies through the browser of whoever runs the server.
    """

    async def prepare(handler: Any) -> None:
        origin = handler.request.headers.get("Origin")
        if origin and not (is_loopback(urlsplit(origin).hostname or "") or handler.check_origin(origin)):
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
