"""The login that a server's options ask for, and whom it lets in.

The value of --basic-auth is a file of users, or one password for all. Panel takes any value that is not a file for the
password, so a mistyped path would open the page to whoever can guess that path.
"""

import hmac
import json
import logging
import os
import re
from argparse import Namespace
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from analysis.errors import ClosePairsError

_FORM = 'It must map names to passwords, as in {"analyst": "a long password"}.'
_TRIMMED = "starts or ends with a space, which the login page drops. Remove the space."
_FILE_SUFFIX = re.compile(
    r"\.(js\w*|jo?s?n|txt|ya?ml|toml|[ct]sv|ini|cfg|conf|env|htpasswd)\s*$", re.IGNORECASE
)
_PATH_START = re.compile(r"~\w*[/\\]|\.{0,2}[/\\]|[A-Za-z]:[/\\]")
_PLAIN_PATH = re.compile(r"[a-z0-9_.-]+([/\\][a-z0-9_.-]*)+")

_log = logging.getLogger("closepairs")


class UsersFile(str):
    """A path, which is never a password, even once its file is gone."""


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


def checked_login(value: str, source: str) -> str:
    """What to hand to Panel. `source` is the flag or the variable that gave the value."""
    if not value.strip():
        raise ClosePairsError(f"{source} is empty. Give a file of users, or a password.")
    if os.path.isfile(value):  # noqa: PTH113 (pathlib raises on a password too long for a file's name)
        _read_users(Path(value), source)
        return UsersFile(Path(value).absolute())
    if _looks_like_a_path(value):
        raise ClosePairsError(
            f"{source} names the file '{value}', and there is no such file. Check the path. "
            "If that is meant as a password, choose one that does not look like a path."
        )
    if value != value.strip():
        raise ClosePairsError(f"The password of {source} {_TRIMMED}")
    return value


def password_of(login: str | None, name: str) -> str | None:
    """`login` is from `checked_login`. None for a name that is not welcome."""
    return _users_now(login).get(name) if isinstance(login, UsersFile) else login


def lets_in(login: str | None, name: str, password: str) -> bool:
    """The time taken tells nothing of how much of the password was right."""
    right = password_of(login, name)
    if not (name and right):
        return False
    return hmac.compare_digest(password.encode(), right.encode(errors="surrogatepass"))


def _users_now(file: UsersFile) -> dict[str, str]:
    """A file that has been spoilt since the start lets nobody in."""
    try:
        return _read_users(Path(file), "--basic-auth")
    except ClosePairsError as error:
        _log.error("Nobody can log in. %s", error)
        return {}


def _looks_like_a_path(value: str) -> bool:
    """A slash alone does not show one, because generated passwords often have slashes."""
    folder = os.path.dirname(value)  # noqa: PTH120 (pathlib gives "." where there is no folder)
    on_disk = os.path.lexists(value) or os.path.isdir(folder)  # noqa: PTH112
    return on_disk or any(
        (_FILE_SUFFIX.search(value), _PATH_START.match(value), _PLAIN_PATH.fullmatch(value))
    )


def _read_users(path: Path, source: str) -> dict[str, str]:
    """No message quotes its content."""
    name = f"The file '{path}' of {source}"
    try:
        text = path.read_text(encoding="utf-8")
        users = json.loads(text) if text.strip() else {}
    except OSError as error:
        raise ClosePairsError(f"{name} cannot be read: {error.strerror}. Check its permissions.") from None
    except (ValueError, RecursionError):
        raise ClosePairsError(f"{name} is not valid JSON in UTF-8 with no byte-order mark. {_FORM}") from None
    if not users:
        raise ClosePairsError(f"{name} is empty. {_FORM}")
    if not isinstance(users, dict):
        raise ClosePairsError(f"{name} names no users. {_FORM}")
    for user, password in users.items():
        if not (user and isinstance(password, str) and password.strip()):
            raise ClosePairsError(f"{name} has a user with no name, or no password in quotes. {_FORM}")
        if user != user.strip() or password != password.strip():
            raise ClosePairsError(f"{name} has a name or password that {_TRIMMED}")
    return users
