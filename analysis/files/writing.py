"""Files that appear whole or not at all. Each is written under another name beside its place, and then renamed."""

import os
import secrets
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from analysis.errors import ClosePairsError


def require_writable(path: Path, *, may_replace: bool) -> None:
    """Try what `write_file` will do, so that no work is done in vain."""
    with _explained(path), _drafts_in(_target(path, may_replace).parent) as drafts:
        _write(drafts / "trial", b"\n")


def write_file(path: Path, content: bytes, *, may_replace: bool) -> None:
    """A file that is replaced keeps its permissions, and a link keeps pointing to it."""
    with _explained(path):
        target = _target(path, may_replace)
        with _drafts_in(target.parent) as drafts:
            draft = drafts / target.name
            _write(draft, content, like=target)
            _target(path, may_replace)  # again, in case another program has made the file meanwhile
            draft.replace(target)


def require_vacant(folder: Path) -> None:
    """Refuse to write over anything, since the folder could hold the real study, and try writing there."""
    with _explained(folder):
        if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
            raise ClosePairsError(f"'{folder}' exists and is not an empty folder. Choose a new one.")
        with _drafts_in(_nearest_existing(folder)) as drafts:
            _write(drafts / "trial", b"\n")


def write_folder(folder: Path, files: Mapping[str, bytes]) -> None:
    """Into an empty folder that exists, the files move in their order. So put last the one that names the others."""
    require_vacant(folder)
    with _explained(folder), _drafts_in(_nearest_existing(folder)) as drafts:
        for name, content in files.items():
            _write(drafts / name, content)
        if folder.exists():  # It may be a shell's working folder, or have permissions of its own.
            for name in files:
                (drafts / name).rename(folder / name)
        else:
            folder.parent.mkdir(parents=True, exist_ok=True)
            drafts.rename(folder)


def _target(path: Path, may_replace: bool) -> Path:
    target = Path(os.path.realpath(path))
    if not target.parent.is_dir():
        raise ClosePairsError(
            f"Cannot write '{path}': there is no folder '{path.parent}'. Make it, or choose another."
        )
    if target.exists():
        if not (may_replace and target.is_file()):
            raise ClosePairsError(f"Cannot write '{path}': it exists already. Choose a new file.")
        if not os.access(target, os.W_OK):  # A rename would not ask.
            raise ClosePairsError(f"Cannot write '{path}': it is read-only. Choose another place.")
    return target


def _nearest_existing(folder: Path) -> Path:
    folder = folder.absolute()
    return next(one for one in (folder, *folder.parents) if one.exists())


@contextmanager
def _drafts_in(folder: Path) -> Iterator[Path]:
    """Not by `tempfile`, whose files and folders would stay closed to other users once they are renamed."""
    drafts = folder / f".closepairs-{secrets.token_hex(6)}.part"
    drafts.mkdir()
    try:
        yield drafts
    finally:
        shutil.rmtree(drafts, ignore_errors=True)


def _write(path: Path, content: bytes, like: Path | None = None) -> None:
    with path.open("xb") as file:
        if like and like.exists():
            shutil.copymode(like, path)
        file.write(content)
        file.flush()
        os.fsync(file.fileno())  # A full disk may say so only now.


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except (OSError, ValueError) as error:  # the latter for a NUL in the name
        cause = getattr(error, "strerror", None) or error
        raise ClosePairsError(
            f"Cannot write '{path}': {cause}. Nothing has changed there. Choose another place."
        ) from None
