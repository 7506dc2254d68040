"""Who gets a page, and who sees the owner's own studies on it."""

import hmac
import ipaddress
import secrets
from dataclasses import dataclass, field
from urllib.parse import urlsplit

from tornado.httputil import HTTPServerRequest

from dashboard.server.browser import cookie

TOKEN = "token"
"""The secret's name in the link that the server prints."""
_FROM_A_PROXY = ("Forwarded", "X-Forwarded-For", "X-Real-Ip")


def is_loopback(address: str) -> bool:
    try:
        return ipaddress.ip_address(address.strip("[]").removeprefix("::ffff:")).is_loopback
    except ValueError:
        return address == "localhost"


def _peer_is_here(request: HTTPServerRequest) -> bool:
    """By the socket. With --use-xheaders, `remote_ip` is whatever the visitor claims."""
    address = request.server_connection.context.address  # type: ignore[attr-defined]
    return not isinstance(address, tuple) or is_loopback(address[0])  # a Unix socket has a path


def is_from_this_machine(request: HTTPServerRequest) -> bool:
    is_passed_on = any(name in request.headers for name in _FROM_A_PROXY)
    return _peer_is_here(request) and is_loopback(request.host_name) and not is_passed_on


def _is_encrypted(request: HTTPServerRequest) -> bool:
    """A visitor who forges a proxy's header endangers only their own login."""
    return "https" in (request.protocol, request.headers.get("X-Forwarded-Proto"))


def secret_cookie(request: HTTPServerRequest) -> str:
    """Its name. A browser keeps one set of cookies for all of a host's ports."""
    return f"closepairs-owner-{urlsplit(f'//{request.host}').port or ''}"


@dataclass(frozen=True)
class Admission:
    has_login: bool = False
    """Whether every visitor must log in."""
    insecure_no_login: bool = False
    insecure_http: bool = False
    secret: str = field(default_factory=lambda: secrets.token_urlsafe(24), repr=False)

    @property
    def needs_secret(self) -> bool:
        """Every account of a machine can reach its loopback address."""
        return not (self.has_login or self.insecure_no_login)

    def refusal(self, request: HTTPServerRequest) -> str:
        """Why this visitor gets no page, or else nothing."""
        if self.needs_secret and not is_from_this_machine(request):
            return (
                "This server has no login, so it serves only its own machine. Whoever runs it can add --basic-auth "
                "or --oauth-provider, or let everyone in with --insecure-no-login."
            )
        return self.refusal_of_login(request) if self.has_login else ""

    def refusal_of_login(self, request: HTTPServerRequest) -> str:
        if self.insecure_http or is_from_this_machine(request) or _is_encrypted(request):
            return ""
        return (
            "Over plain HTTP, others on the network could read your password and the data. Open this page with "
            "https://. Whoever runs the server can give it a certificate, have a proxy on its machine send "
            "X-Forwarded-Proto: https, or allow this with --insecure-http."
        )

    def is_owner(self, request: HTTPServerRequest) -> bool:
        """Whether the visitor has followed the printed link, now or earlier."""
        given = [
            *request.query_arguments.get(TOKEN, []),
            (cookie(request, secret_cookie(request)) or "").encode(),
        ]
        return any(hmac.compare_digest(one, self.secret.encode()) for one in given)
