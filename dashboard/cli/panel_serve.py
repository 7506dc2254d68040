"""A plain `panel serve dashboard/app.py --args ...`, where our code first runs when a visitor arrives."""

import atexit
import sys
from collections.abc import Sequence
from typing import Any

import panel as pn
from tornado.process import task_id

from analysis.errors import ClosePairsError
from dashboard.assets import asset
from dashboard.cli.access import guard_access
from dashboard.cli.commands import parse_site
from dashboard.cli.login import checked_login
from dashboard.cli.serve import REFUSED, build_site
from dashboard.options import with_flags
from dashboard.views.page import open_page
from dashboard.visit.site import configure, is_configured


def page_or_refusal(words: Sequence[str]) -> Any:
    """No study is shown until all of `words` have taken effect. `closepairs serve` has seen to that already."""
    is_warming = pn.state.curdoc.session_context.server_context is None  # --warm: there is no server yet
    try:
        if not is_configured():
            _set_up(words)
    except ClosePairsError as error:
        # The cause is for the log alone: it can name files, or quote a study that was to stay private.
        print(f"closepairs: {with_flags(error.notice)}", file=sys.stderr, flush=True)
        if is_warming:
            sys.exit(2)
        return pn.Template(asset("refusal.html"))
    return pn.Column() if is_warming else open_page()


def _set_up(words: Sequence[str]) -> None:
    arguments = parse_site(words)
    _refuse_unsafe_options()
    given = None if pn.config.oauth_provider else pn.config.basic_auth
    basic_auth = checked_login(given, "--basic-auth") if given else None
    site = build_site(arguments)
    atexit.register(site.cluster.close)
    guard_access(basic_auth)
    configure(site)


def _refuse_unsafe_options() -> None:
    in_use = {
        "--reuse-sessions": bool(pn.config.reuse_sessions),
        "--num-procs": task_id() is not None,
        "--num-threads": pn.config.nthreads is not None,
    }
    for flag, reason in REFUSED.items():
        if in_use[flag]:
            raise ClosePairsError(f"{flag} cannot be used: {reason}.")
