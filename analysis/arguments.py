"""A caller's slips in Python, as our own errors: a misspelt name, or a value of the wrong type."""

import inspect
import re
from collections.abc import Callable
from functools import wraps
from typing import ParamSpec, TypeVar

from analysis.errors import ClosePairsError, UnknownKey, UnknownName, WrongType
from analysis.wording import nearest, shorten, suggest

Arguments = ParamSpec("Arguments")
Value = TypeVar("Value")

_SURROGATE = re.compile("[\ud800-\udfff]")
"""How Python holds a byte of an argument or a file name that is no text. Neither Arrow nor UTF-8 can."""


def checked_call(function: Callable[Arguments, Value]) -> Callable[Arguments, Value]:
    """The function, with a WrongType for a keyword that it lacks, or for too many or too few arguments."""
    signature = inspect.signature(function)
    keywords = [name for name in signature.parameters if name != "self"]
    name = function.__qualname__.removesuffix(".__init__")

    @wraps(function)
    def call(*by_position: Arguments.args, **by_name: Arguments.kwargs) -> Value:
        for keyword in by_name:
            if keyword not in keywords:
                raise WrongType(
                    f"{name} has no argument '{keyword}'. {_what_was_meant(keyword, keywords, signature)}"
                )
        try:
            signature.bind(*by_position, **by_name)
        except TypeError as error:
            raise WrongType(f"{name} cannot be called so: {error}. See help(closepairs.{name}).") from None
        return function(*by_position, **by_name)

    return call


def _what_was_meant(keyword: str, keywords: list[str], signature: inspect.Signature) -> str:
    """A keyword of the function's own, or else one of the settings that it takes."""
    if "settings" in keywords and not nearest(keyword, keywords):
        settings = signature.parameters["settings"].default
        if meant := nearest(keyword, vars(settings)):
            return f"It is a setting: give Settings({meant}=…)."
    return suggest(keyword, keywords)


def wrong_type(name: str, value: object, wanted: str, remedy: str = "") -> WrongType:
    """It names the value's type, and never the value, which could be a whole table."""
    given = "None" if value is None else type(value).__name__
    return WrongType(f"{name} must be {wanted}, not {given}. {remedy}".strip())


def require_unicode(text: str) -> str:
    """The text, unless it was typed in another encoding than the system's."""
    if _SURROGATE.search(text):
        shown = shorten(text.encode("utf-8", "backslashreplace").decode())
        raise ClosePairsError(
            f"'{shown}' holds a byte that is no character. Type it again, or save the script as UTF-8."
        )
    return text


def unknown_attribute(owner: object, name: str) -> UnknownName:
    """What `__getattr__` raises."""
    known = [one for one in dir(owner) if not one.startswith("_")]
    hint = "" if name.startswith("_") else suggest(name, known)  # libraries probe for these all the time
    return UnknownName(f"{type(owner).__name__} has no attribute '{name}'. {hint}".strip())


class ByName(dict[str, Value]):
    """A dict that answers a misspelt key with the nearest one."""

    def __missing__(self, key: str) -> Value:
        raise UnknownKey(f"There is no '{key}' here. {suggest(str(key), self)}")


class Fields(ByName[Value]):
    """Its keys are attributes too."""

    def __getattr__(self, name: str) -> Value:
        if name not in self:
            raise UnknownName(f"There is no '{name}' here. {suggest(name, self)}")
        return self[name]
