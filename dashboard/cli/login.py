"""The value of --basic-auth: a file of users, or one password for all.

Panel takes any value that is not a file for the password, so a mistyped path would open the page to whoever
can guess that path.
"""

import json
import os
import re
from pathlib import Path

from analysis.errors import ClosePairsError

_FORM = 'It must map names to passwords, as in {"analyst": "a long password"}.'
_FILE_SUFFIX = re.compile(
    r"\.(js\w*|jo?s?n|txt|ya?ml|toml|[ct]sv|ini|cfg|conf|env|htpasswd)\s*$", re.IGNORECASE
)
_PATH_START = re.compile(r"~\w*[/\\]|\.{0,2}[/\\]|[A-Za-z]:[/\\]")
_PLAIN_PATH = re.compile(r"[a-z0-9_.-]+([/\\][a-z0-9_.-]*)+")


class UsersFile(str):
    """A path that equals no password. Panel reads the file at each login, and by then it may be gone."""

    __hash__ = str.__hash__

    def __eq__(self, other: object) -> bool:
        return self is other


def checked_login(value: str, source: str) -> str:
    """What to hand to Panel. `source` is the flag or the variable that gave the value."""
    if not value.strip():
        raise ClosePairsError(f"{source} is empty. Give a file of users, or a password.")
    if os.path.isfile(value):  # noqa: PTH113 (pathlib raises on a password too long for a file's name)
        _require_users(Path(value), source)
        return UsersFile(Path(value).absolute())
    if _looks_like_a_path(value):
        raise ClosePairsError(
            f"{source} names the file '{value}', and there is no such file. Check the path. "
            "If that is meant as a password, choose one that does not look like a path."
        )
    return value


def _looks_like_a_path(value: str) -> bool:
    """A slash alone does not show one, because generated passwords often have slashes."""
    folder = os.path.dirname(value)  # noqa: PTH120 (pathlib gives "." where there is no folder)
    on_disk = os.path.lexists(value) or os.path.isdir(folder)  # noqa: PTH112
    return on_disk or any(
        (_FILE_SUFFIX.search(value), _PATH_START.match(value), _PLAIN_PATH.fullmatch(value))
    )


def _require_users(path: Path, source: str) -> None:
    """Read the file as Panel will. No message quotes its content."""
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
