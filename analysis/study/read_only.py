"""What keeps a study from changing, so that a cache can never answer for other data than it was built from."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Class = TypeVar("Class", bound=type)


def read_only(values: NDArray[Any]) -> NDArray[Any]:
    """The values in memory that nobody can write to. The array that was given stays as it is."""
    array = np.asarray(values)
    if array.dtype.hasobject:
        array = array.copy()
        array.flags.writeable = False
        return array
    if _is_sealed(array):
        return array
    # NumPy refuses to make an array writable again if its memory belongs to a bytes object.
    return np.frombuffer(array.tobytes(), array.dtype).reshape(array.shape)


def _is_sealed(array: NDArray[Any]) -> bool:
    """Being read-only is not enough: it could be a view of an array that its owner can still change."""
    owner: Any = array
    while isinstance(owner, np.ndarray):
        owner = owner.base
    flags = array.flags
    return isinstance(owner, bytes) and not flags.writeable and flags.c_contiguous and flags.aligned


def seal_arrays(value: object, *names: str) -> None:
    """Make these fields of a frozen dataclass read-only. One that is None stays so."""
    for name in names:
        if (array := getattr(value, name)) is not None:
            object.__setattr__(value, name, read_only(array))


def copied_fields(*names: str) -> Callable[[Class], Class]:
    """Make a dataclass keep its own copy of these fields, and hand out a new copy each time one is read.

    This is for data frames and dicts, which cannot be made read-only. Copies of text columns share their
    immutable memory, so they cost little at any length.
    """

    def copied(name: str) -> property:
        def read(self: object) -> Any:
            return vars(self)[name].copy()

        def keep(self: object, value: Any) -> None:
            vars(self)[name] = value.copy()

        return property(read, keep)

    def decorate(cls: Class) -> Class:
        for name in names:
            setattr(cls, name, copied(name))
        return cls

    return decorate


class Sealed:
    """A frozen dataclass that seals its arrays in `__post_init__`, and again when it is unpickled or copied."""

    def __post_init__(self) -> None:
        raise NotImplementedError

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self.__post_init__()
