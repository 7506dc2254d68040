"""The value of --basic-auth: a file of users, or one password for all.

Panel takes any value that is not a file for the password, so a mistyped path would open the page to whoever
can guess that path.
"""

import hmac
import json
import logging
import os
import re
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
