"""Errors for a machine that has run out of threads, memory or room for temporary files."""

import errno
from collections.abc import Iterator
from contextlib import contextmanager

from analysis.errors import ClosePairsError, ClusterError

_NO_THREAD = "can't start new thread"
_NO_ROOM_FOR_LIBRARY = ("failed to map segment", "Cannot allocate memory")
_NO_ROOM_FOR_FILES = ("No usable temporary directory", "IO_ENOSPC")
"""Python, the system's loader and lxml give these no class of their own."""
_DISK_FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


class OutOfThreads(ClusterError):
    """The system refused another thread or process."""

    def __init__(self, *_: object) -> None:
        super().__init__(
            "The system would not start another thread, so the work was stopped. Close other programs, use "
            "fewer workers, or raise the limits on processes and memory (`ulimit -u`, `ulimit -v`)."
        )


class OutOfMemory(ClusterError, MemoryError):
    """The system refused more memory."""

    def __init__(self, *_: object) -> None:
        super().__init__(
            "Memory ran out, so the work was stopped. Choose a smaller δ, fewer permutations or a subgroup, "
            "use fewer workers, or allow more memory."
        )


class OutOfDisk(ClusterError):
    """A temporary file could not be written."""

    def __init__(self, *_: object) -> None:
        super().__init__(
            "There is no room on the disk for temporary files, so the work was stopped. Free some space, or name "
            "another folder in the environment variable TMPDIR."
        )


def shortage_behind(error: BaseException | None) -> ClusterError | None:
    """The shortage that this error comes of, if any. Libraries wrap one in errors of their own."""
    names_its_file = isinstance(error, ClosePairsError)
    while error is not None:
        code = error.errno if isinstance(error, OSError) else None
        is_loader = isinstance(error, ImportError | OSError)
        if isinstance(error, MemoryError) or code == errno.ENOMEM:
            return OutOfMemory()
        if is_loader and any(words in str(error) for words in _NO_ROOM_FOR_LIBRARY):
            return OutOfMemory()
        if isinstance(error, OutOfThreads) or (isinstance(error, RuntimeError) and _NO_THREAD in str(error)):
            return OutOfThreads()
        if not names_its_file and (
            code in _DISK_FULL or any(words in str(error) for words in _NO_ROOM_FOR_FILES)
        ):
            return OutOfDisk()
        error = error.__cause__ or error.__context__
    return None


@contextmanager
def shortages_explained() -> Iterator[None]:
    """For the outermost call. Further in, a ClosePairsError could be taken for one part's own refusal."""
    try:
        yield
    except (OutOfThreads, OutOfMemory):
        raise
    except Exception as error:
        if shortage := shortage_behind(error):
            raise shortage from error
        raise
