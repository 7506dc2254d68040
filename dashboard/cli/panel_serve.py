"""A plain `panel serve dashboard/app.py --args ...`, where our code first runs when a visitor arrives."""

import argparse
import atexit
import sys
from collections.abc import Sequence
from typing import Any

import panel as pn
from panel.command.serve import Serve
from tornado.process import task_id

from analysis.errors import ClosePairsError
from dashboard.assets import asset
from dashboard.cli.commands import parse_site
from dashboard.cli.serve import REFUSED, build_site, link_to
from dashboard.layout.page import open_page
from dashboard.options import with_flags
from dashboard.page.own_files import is_upload
from dashboard.server.access import guard_access, honour_first_login
from dashboard.server.browser import page_request
from dashboard.server.logins import read_logins
from dashboard.server.site import configure, current_site, is_configured

_BADLY_STARTED = (
    "This server shows no study, because it was started with an option or a study that it cannot use. "
    "Its log names the cause. Please tell whoever runs it."
)
_NEEDS_SECRET = "The studies that this server was started with open only from the link that it printed."


def page_or_refusal(words: Sequence[str]) -> Any:
    """No study is shown until all of `words` have taken effect. `closepairs serve` has seen to that already."""
    is_warming = pn.state.curdoc.session_context.server_context is None  # --warm: there is no server yet
    try:
        if not is_configured():
            _set_up(words, has_visitor=not is_warming)
    except ClosePairsError as error:
        # The cause is for the log alone: it can name files, or quote a study that was to stay private.
        print(f"closepairs: {with_flags(error.notice)}", file=sys.stderr, flush=True)
        if is_warming:
            sys.exit(2)
        return _refusal(_BADLY_STARTED)
    return pn.Column() if is_warming else _page_for_visitor()


def _page_for_visitor() -> Any:
    site = current_site()
    request = page_request()
    if reason := site.admission.refusal(request):
        return _refusal(reason)
    if not site.secret_query or site.admission.is_owner(request):
        return open_page(site.studies)
    bundled = list(filter(site.is_bundled, site.studies))
    asked = pn.state.session_args.get("study", [b""])[-1].decode(errors="replace")
    if asked and asked not in bundled and not is_upload(asked):  # The address keeps its settings meanwhile.
        return _refusal(f"{_NEEDS_SECRET} Open that link once in this browser, and then reload this page.")
    return open_page(bundled, welcome="" if asked else _NEEDS_SECRET)


def _refusal(reason: str) -> Any:
    page = pn.Template(asset("refusal.html"))
    page.add_variable("reason", reason)
    return page


def _set_up(words: Sequence[str], *, has_visitor: bool) -> None:
    arguments = parse_site(words)
    _refuse_unsafe_options()
    options = _panels_options()
    logins = read_logins(options, arguments.allow_users)
    site = build_site(arguments, logins)
    atexit.register(site.cluster.close)
    atexit.register(site.dismiss_visitors)
    guard_access(logins)
    if has_visitor:
        honour_first_login(logins, page_request())
    configure(site)
    if site.secret_query:
        print(f"Your own studies are at {link_to(site, options, options.port)}", flush=True)


def _panels_options() -> argparse.Namespace:
    """From the process's command line, since with --warm Panel has yet to apply them."""
    parser = argparse.ArgumentParser()
    Serve(parser)
    words = sys.orig_argv
    options, _ = parser.parse_known_args(words[words.index("serve") + 1 :] if "serve" in words else [])
    return options


def _refuse_unsafe_options() -> None:
    in_use = {
        "--reuse-sessions": bool(pn.config.reuse_sessions),
        "--num-procs": task_id() is not None,
        "--num-threads": pn.config.nthreads is not None,
    }
    for flag, reason in REFUSED.items():
        if in_use[flag]:
            raise ClosePairsError(f"{flag} cannot be used: {reason}.")
