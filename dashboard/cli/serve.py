"""closepairs serve"""

import argparse
import html
import logging
import os
import secrets
import signal
import sys
import tempfile
import threading
import traceback
import warnings
import webbrowser
from argparse import Namespace
from contextlib import ExitStack
from importlib import import_module
from pathlib import Path
from typing import Any, NoReturn
from urllib.parse import urlsplit

from tornado.websocket import WebSocketClosedError

from analysis.errors import ClosePairsError
from analysis.methods.registry import TESTS
from analysis.reading.bundled import BUNDLED, find_studies
from analysis.study.settings import Settings
from analysis.study.study import Study
from analysis.wording import and_list
from dashboard.cli.progress import chosen_cluster
from dashboard.page.carry_over import on_offer, taken_off
from dashboard.server import uploads as kept
from dashboard.server.admission import Admission, is_loopback
from dashboard.server.logins import Logins, read_logins
from dashboard.server.site import Site, configure

_HERE = Path(__file__).parents[1]
REFUSED = {
    "--reuse-sessions": "it would show one visitor's page to another",
    "--num-procs": "the server shares one cluster and one cache; use --workers or --scheduler",
    "--num-threads": "the page already computes off its own thread; use --workers",
}


class _PanelOptions(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise ClosePairsError(
            f"{message[0].upper()}{message[1:]}. See `closepairs serve --help` and `panel serve --help`."
        )


def require_safe(arguments: Namespace, options: Namespace, logins: Logins) -> None:
    """A foreign origin means that a proxy passes other machines' requests to a loopback address."""
    origins = [
        *(options.allow_websocket_origin or []),
        *os.environ.get("BOKEH_ALLOW_WS_ORIGIN", "").split(","),
    ]
    has_proxy = any(
        origin and not is_loopback(urlsplit(f"//{origin.strip()}").hostname or "") for origin in origins
    )
    is_local = is_loopback(arguments.address)
    if (has_proxy or not is_local) and not (logins.is_required or arguments.insecure_no_login):
        raise ClosePairsError(
            "This would open the page to a network with no login, and anyone who can reach it could download the "
            "studies. Add --basic-auth or --oauth-provider, with no guests. To let everyone in, add "
            "--insecure-no-login, and consider --aggregate-only."
        )
    has_tls = options.ssl_certfile or os.environ.get("BOKEH_SSL_CERTFILE")
    if logins.is_given and not (is_local or has_tls or arguments.insecure_http):
        raise ClosePairsError(
            "Over plain HTTP, others on the network could read the passwords and the data. Add --ssl-certfile and "
            "--ssl-keyfile, or keep the default --address behind a proxy that ends TLS, or allow it with "
            "--insecure-http."
        )


def _is_news(record: logging.LogRecord) -> bool:
    """Not so when a tab closes in mid-message: Bokeh then misses its session, and logs a traceback."""
    if record.exc_info and isinstance(record.exc_info[1], WebSocketClosedError):
        return False
    trace = record.exc_info[2] if record.exc_info and record.exc_info[0] is AssertionError else None
    closing = any(frame.f_code.co_name in ("on_close", "session") for frame, _ in traceback.walk_tb(trace))
    return not closing and "Failed sending message as connection was closed" not in str(record.msg)


def panel_options(arguments: Namespace) -> tuple[Any, Namespace]:
    """Panel's `serve` command, and its options: ours, then those that the user passed on."""
    from panel.command.serve import Serve

    for word in arguments.passed_on:
        if reason := REFUSED.get(word.partition("=")[0]):
            raise ClosePairsError(f"{word} cannot be used: {reason}.")
        if word.partition("=")[0] == "--args":
            raise ClosePairsError(
                "--args is for a plain `panel serve`. Give the studies and options without it."
            )
    if not 0 <= arguments.port < 2**16:
        raise ClosePairsError(f"--port must be from 0 to 65535, not {arguments.port}.")
    parser = _PanelOptions(allow_abbrev=False)
    command = Serve(parser)
    return command, parser.parse_args([*_own_options(arguments), *arguments.passed_on])


def _complete_login(options: Namespace, logins: Logins) -> None:
    from panel import config

    # Panel would read it in lower case, and miss a file with capitals.
    os.environ.pop("PANEL_BASIC_AUTH", None)
    options.basic_auth = logins.basic_auth
    if logins.is_given and not (options.cookie_secret or config.cookie_secret):
        options.cookie_secret = secrets.token_urlsafe(32)  # so logins end when the server restarts
    prefix = "/".join(filter(None, f"{options.root_path or ''}/{options.prefix or ''}".split("/")))
    if logins.is_given and prefix and not (options.cookie_path or "PANEL_COOKIE_PATH" in os.environ):
        options.cookie_path = f"/{prefix}"  # or every other site on this host would be sent the login


def build_site(arguments: Namespace, logins: Logins) -> Site:
    minutes = kept.MINUTES if arguments.keep_minutes is None else arguments.keep_minutes
    max_mb = kept.MAX_MB if arguments.keep_mb is None else arguments.keep_mb
    site = Site(
        uploads=not arguments.no_uploads,
        aggregate_only=arguments.aggregate_only,
        min_count=arguments.min_count,
        cluster=chosen_cluster(arguments),
        kept=kept.KeptUploads(minutes, max_mb),
        admission=Admission(logins.is_required, arguments.insecure_no_login, arguments.insecure_http),
    )
    site.studies = _named_first(arguments.studies, site.studies)
    for name in site.studies:  # a mistake in a study is the operator's to see, and not a visitor's
        _warn_of_refused_settings(name, site.study(name))
    return site


def _named_first(words: list[str], others: dict[str, Path]) -> dict[str, Path]:
    """Each word is a path, or else the name of a bundled study."""
    bundled = [word for word in words if word in BUNDLED and not Path(word).exists()]
    own = find_studies([Path(word) for word in words if word not in bundled])
    names = [*bundled, *own] if bundled[:1] == words[:1] else [*own, *bundled]
    return {name: (others | own)[name] for name in (*names, *others)}


def _warn_of_refused_settings(name: str, study: Study) -> None:
    saved = Settings.saved_in(study)
    if refused := [f"--{flag}" for flag, _ in taken_off(saved, on_offer(saved, study))]:
        words = f"'{name}' opens without its saved {and_list(refused)}, which aggregate-only mode refuses."
        print(f"Warning: {words}", file=sys.stderr, flush=True)


def link_to(site: Site, options: Namespace, port: int) -> str:
    host = "localhost" if options.address in (None, "127.0.0.1", "0.0.0.0", "::") else options.address
    path = "/".join(filter(None, f"{options.prefix or ''}/app".split("/")))
    scheme = "https" if options.ssl_certfile else "http"
    return f"{scheme}://{f'[{host}]' if ':' in host else host}:{port}/{path}{site.secret_query}"


def _open_in_browser(url: str, folder: str) -> None:
    """Other accounts can read a browser's command line, so a secret goes by way of a private file."""
    if urlsplit(url).query:
        page = Path(folder, "open.html")
        page.write_text(f'<meta http-equiv="refresh" content="0; url={html.escape(url)}">', encoding="utf-8")
        url = page.as_uri()
    webbrowser.open(url)


def run(arguments: Namespace) -> None:
    from dashboard.server.access import check_every_origin, guard_access, stay_under_prefix
    from dashboard.warm import settle_memory, warm_up

    command, options = panel_options(arguments)
    logins = read_logins(options, arguments.allow_users)
    require_safe(arguments, options, logins)
    _complete_login(options, logins)
    site = build_site(arguments, logins)
    guard_access(logins)
    if is_loopback(arguments.address):
        check_every_origin()
    configure(site)
    _import_first_page()
    settle_memory()
    cleanup = ExitStack()

    def announce(server: Any) -> Any:
        _stop_on_ctrl_c(server.io_loop.asyncio_loop)
        stay_under_prefix(server)
        # Bokeh allows only "localhost", and the address that we listen on is as safe.
        if not options.allow_websocket_origin:
            server._tornado.websocket_origins.add(f"{arguments.address}:{server.port}")
        url = link_to(site, options, server.port)
        print(f"Close Pairs is at {url}  (Ctrl-C stops it)", flush=True)
        threading.Thread(target=warm_up, args=(site,), daemon=True).start()
        if arguments.show:
            folder = cleanup.enter_context(tempfile.TemporaryDirectory(prefix="closepairs-"))
            server.io_loop.add_callback(_open_in_browser, url, folder)
        return server

    for name in ("asyncio", "tornado.application", "bokeh.server.views.ws", "bokeh.server.protocol_handler"):
        logging.getLogger(name).addFilter(_is_news)
    # A browser sends a widget that it got after the page back in full with its first event. That does no harm.
    warnings.filterwarnings("ignore", "reference already known")
    command.customize_server = announce
    try:
        command.invoke(options)
    except ValueError as error:  # Panel's word on its own options
        raise ClosePairsError(str(error)) from error
    except SystemExit as error:  # Bokeh has logged why it cannot listen
        raise ClosePairsError(
            f"Cannot listen on {arguments.address}:{arguments.port}. Choose another --port or --address."
        ) from error
    cleanup.close()
    _stop(site)


def _import_first_page() -> None:
    """Now, and not while the first visitor waits."""
    import_module("dashboard.cli.panel_serve")
    for part in ("tab", "events"):
        import_module(f"dashboard.features.answer.{part}")
    import_module("dashboard.charts.earth").import_ahead()
    list(TESTS.values())  # the registry imports each test when it is first asked for


def _own_options(arguments: Namespace) -> list[str]:
    return [
        str(_HERE / "app.py"),
        *("--address", arguments.address, "--port", str(arguments.port), "--log-level", "warning"),
        # A slow browser has five minutes to connect. Once it has, the page ends with its connection.
        *("--check-unused-sessions", "2000", "--unused-session-lifetime", "300000"),
        *(
            f"--{page}-template={_HERE / 'assets' / 'login.html'}"
            for page in ("basic-login", "logout", "oauth-error")
        ),
    ]


def _stop_on_ctrl_c(loop: Any) -> None:
    """Python would lose a KeyboardInterrupt that falls in a finaliser. A second Ctrl-C raises one all the same."""

    def stop(*_: Any) -> None:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        loop.call_soon_threadsafe(loop.stop)

    signal.signal(signal.SIGINT, stop)


def _stop(site: Site) -> NoReturn:
    """Remove the uploads and leave at once: a compiled loop cannot be interrupted, and nothing needs its result."""
    logging.disable()
    site.dismiss_visitors()
    print("\nStopped.", flush=True)
    os._exit(0)
