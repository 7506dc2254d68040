"""The login that a server's options ask for, and whom it lets in."""

import os
from argparse import Namespace
from collections.abc import Sequence
from dataclasses import dataclass

from analysis.errors import ClosePairsError
from dashboard.server.passwords import checked_login


@dataclass(frozen=True)
class Logins:
    basic_auth: str | None
    """From `checked_login`."""
    allowed: frozenset[str]
    """With OAuth: names, and domains with their @, in lower case."""
    is_given: bool
    is_required: bool
    """Not so where guests can pass."""

    def allows(self, name: str) -> bool:
        _, at, domain = name.lower().rpartition("@")
        return name.lower() in self.allowed or bool(at and f"@{domain}" in self.allowed)


def read_logins(options: Namespace, allow_users: Sequence[str]) -> Logins:
    """From Panel's options, and the variables that can stand for them."""
    from bokeh.settings import settings
    from panel import config

    basic_auth = _basic_auth(options.basic_auth)
    has_oauth = bool(options.oauth_provider or config.oauth_provider)
    kinds = {
        "--basic-auth": basic_auth,
        "--oauth-provider": has_oauth,
        "--auth-module": settings.auth_module(options.auth_module),
    }
    given = [flag for flag, value in kinds.items() if value]
    if len(given) > 1:  # Panel would use one, and ignore the other.
        raise ClosePairsError(f"Give only one kind of login, and not {' and '.join(given)}.")
    allowed = frozenset(
        filter(None, (name.strip().lower() for text in allow_users for name in text.split(",")))
    )
    if has_oauth and not allowed:
        raise ClosePairsError(
            "With --oauth-provider alone, anyone who has an account there could log in. Say who may, with "
            "--allow-users ann@example.org,bob@example.org or --allow-users @example.org for a whole domain."
        )
    if allowed and not has_oauth:
        raise ClosePairsError("--allow-users goes with --oauth-provider. Add that, or leave it out.")
    if any("*" in name or name.endswith("@") for name in allowed):
        raise ClosePairsError("--allow-users takes whole names, and domains written as @example.org.")
    has_guests = any(one.oauth_optional or one.oauth_guest_endpoints for one in (options, config))
    return Logins(basic_auth, allowed, is_given=bool(given), is_required=bool(given) and not has_guests)


def _basic_auth(flag: str | None) -> str | None:
    variable = os.environ.get("PANEL_BASIC_AUTH")
    if variable is not None and flag is not None:
        raise ClosePairsError("Give either --basic-auth or PANEL_BASIC_AUTH, not both.")
    if flag is not None:
        return checked_login(flag, "--basic-auth")
    return None if variable is None else checked_login(variable, "PANEL_BASIC_AUTH")
