"""The one way out of a study: every result, notice, error and export passes `release`.

In aggregate-only mode it lets through only the classes that declare an `aggregated` form, and only words that are
`errors.cleared`. A subclass declares its own. Before you declare one, make sure that its counts come from
`people.shown_counts` and its limits from `limits`, and that hidden values are absent, and not only unseen.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, fields, is_dataclass, replace
from typing import Any, NamedTuple, TypeVar

from analysis.errors import ClosePairsError
from analysis.privacy.pairs import TooFewPairs
from analysis.privacy.words import discreet_error, discreet_notice
from analysis.results import Result
from analysis.study.study import Study

Value = TypeVar("Value")

_MESSAGE_FIELDS = ("warnings", "errors", "missing", "reason")
_REASON_FIELDS = ("errors", "missing")
_INPUT_FIELDS = ("study", "whole", "source", "settings", "settled", "origin")
"""What a result was made from. A view that wants anything of these asks the gate for it."""


class Withheld(ClosePairsError):
    """Something that aggregate-only mode does not give."""


@dataclass(frozen=True)
class Unread:
    """It stands for a file that is not a study yet, in which no count is known to be of many people."""

    aggregate_only: bool


@dataclass(frozen=True)
class Export:
    """A file or a table for the user to keep, by its name without the suffix."""

    name: str
    is_aggregate: bool = False
    """Whether it is made only of results that pass by themselves."""


class _Few(NamedTuple):
    rows: float
    """A notice gives no count up to this."""
    least: int
    """The threshold."""


def release(study: Study | Unread, value: Value) -> Value:
    """The value as it may be shown, or else `Withheld`. Without aggregate-only mode, it is the value itself.

    It may be a result, an `Export`, an error, a notice, or a tuple, list or dict of these.
    """
    if not study.aggregate_only:
        return value
    disclosure = study.disclosure if isinstance(study, Study) else None
    least = study.min_count if isinstance(study, Study) else Study.min_count
    released: Value = _release(value, _Few(disclosure.few_rows if disclosure else math.inf, least))
    return released


def allows(study: Study | Unread, kind: type | Export) -> bool:
    """Whether `release` would let such a value through. It tells a page which controls to show."""
    return not study.aggregate_only or _is_declared(kind)


def require_allowed(study: Study | Unread, kind: type | Export, what: str) -> None:
    """Refuse before the work is done. `what` is plural, as in "Local statistics"."""
    if not allows(study, kind):
        raise Withheld(f"{what} can describe single events, so they are off in aggregate-only mode.")


@contextmanager
def releasing_errors(study: Study | Unread) -> Iterator[None]:
    try:
        yield
    except ClosePairsError as error:
        if not study.aggregate_only:
            raise
        raise release(study, error) from None


def _is_declared(kind: type | Export) -> bool:
    if isinstance(kind, Export):
        return kind.is_aggregate
    return "aggregated" in vars(kind)


def _release(value: Any, few: _Few) -> Any:
    if value is None:
        return None
    if isinstance(value, str):
        return discreet_notice(value, few.rows)
    if isinstance(value, ClosePairsError):
        return discreet_error(value, few.rows)
    if type(value) in (tuple, list):
        released = [_release(item, few) for item in value]
        are_notices = all(isinstance(item, str) for item in released)
        return type(value)(dict.fromkeys(released) if are_notices else released)
    if isinstance(value, dict):
        return type(value)({key: _release(item, few) for key, item in value.items()})
    if not _is_declared(value if isinstance(value, Export) else type(value)):
        what = (
            f"The file '{value.name}'"
            if isinstance(value, Export)
            else f"This result ({type(value).__name__})"
        )
        raise Withheld(f"{what} may describe single events, so it is off in aggregate-only mode.")
    return _aggregated(_with_released_parts(value, few), few.least)


def _aggregated(value: Any, least: int) -> Any:
    if isinstance(value, Export) or getattr(value, "is_rounded", False):  # an export passes the gate again
        return value
    aggregated = value.aggregated(least)
    return replace(aggregated, is_rounded=True) if isinstance(aggregated, Result) else aggregated


def _with_released_parts(value: Any, few: _Few) -> Any:
    """Its messages and the results within it pass by themselves. If none changes, it stays the same object."""
    names = [field.name for field in fields(value)] if is_dataclass(value) else value._fields
    is_bundle = hasattr(type(value), "is_bundle")
    reasons = next(
        (name for name in _REASON_FIELDS if name in names and type(getattr(value, name)) is dict), ""
    )
    withheld: dict[str, str] | None = {} if reasons else None
    changes = {}
    for name in names:
        part = getattr(value, name)
        if isinstance(part, int | float) or name in _INPUT_FIELDS:
            continue
        if is_bundle or name in _MESSAGE_FIELDS or _holds_results(part):
            released = _release_part(name, part, few, withheld)
            if not _is_same(released, part):
                changes[name] = released
    if withheld:
        changes[reasons] = changes.get(reasons, getattr(value, reasons)) | withheld
    if not changes:
        return value
    return value._replace(**changes) if hasattr(value, "_replace") else replace(value, **changes)


def _release_part(name: str, part: Any, few: _Few, withheld: dict[str, str] | None) -> Any:
    """Where the holder can say why it lacks a result, one that may not pass goes, and leaves the others alone."""
    if withheld is None:
        return _release(part, few)
    if isinstance(part, dict):
        released = {key: _release_part(key, item, few, withheld) for key, item in part.items()}
        return type(part)({key: item for key, item in released.items() if item is not None})
    try:
        return _release(part, few)
    except (TooFewPairs, Withheld) as error:
        withheld[name] = error.notice
        return None


def _items(part: Any) -> list[Any]:
    return list(part.values() if isinstance(part, dict) else part if type(part) in (tuple, list) else [part])


def _holds_results(part: Any) -> bool:
    return any(isinstance(item, Result) or _is_declared(type(item)) for item in _items(part))


def _is_same(one: Any, other: Any) -> bool:
    ones, others = _items(one), _items(other)
    return len(ones) == len(others) and all(
        a == b if isinstance(a, str) else a is b for a, b in zip(ones, others, strict=True)
    )
