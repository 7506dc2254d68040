"""Each computation declares the settings that it reads, beside its function:

    @reads(*RANGES, *SHUFFLE, "permutations")
    def knox(study, settings, run): ...

The function is then given those settings alone, and reading another one is an error. So the settings that it
sees are the whole key of its result, and a cache or a page can tell which changes matter.
"""

from collections.abc import Callable, Iterable
from dataclasses import fields
from functools import update_wrapper
from typing import TYPE_CHECKING, Any, Concatenate, Generic, ParamSpec, Self, TypeVar

from analysis.study.settings import Settings, defaults

if TYPE_CHECKING:
    from analysis.study.study import Study

Arguments = ParamSpec("Arguments")
Value = TypeVar("Value", covariant=True)

RANGES = ("delta_km", "tau_days")
GRID = ("deltas_km", "taus_days")
NO_GRID = defaults(*GRID)
"""For `fixing`, where a grid in the settings is meant for the sweep and the bands, and not for K."""
_FIELDS = frozenset(field.name for field in fields(Settings))


class UndeclaredSetting(AttributeError):
    """A fault in the code, and never the user's."""


class _Undeclared:
    """Stands in the place of a field's default, and is reached only where the instance lacks the field."""

    def __init__(self, name: str) -> None:
        self._name = name

    def __get__(self, instance: object, owner: type) -> Any:
        raise UndeclaredSetting(f"The setting '{self._name}' is read here, and no @reads(...) declares it.")


class DeclaredSettings(Settings):
    """Some of the settings. The others are absent, and not at their defaults."""

    def __init__(self, settings: Settings, names: Iterable[str]) -> None:
        vars(self).update({name: getattr(settings, name) for name in sorted(names)})

    def but(self, **changes: Any) -> Self:
        values = vars(self) | changes
        return type(self)(Settings(**values), values)

    def __getattr__(self, name: str) -> Any:
        return object.__getattribute__(self, name)  # raises again, where Settings would suggest a spelling

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Settings) and vars(self) == vars(other)

    def __hash__(self) -> int:
        return hash(tuple(vars(self).items()))

    def __repr__(self) -> str:
        return f"Settings({', '.join(f'{name}={value!r}' for name, value in vars(self).items())})"


for _name in _FIELDS:
    setattr(DeclaredSettings, _name, _Undeclared(_name))


class Computation(Generic[Arguments, Value]):
    """A function of a study and settings, which knows the settings that it reads."""

    def __init__(
        self,
        function: "Callable[Concatenate[Study, Settings, Arguments], Value]",
        sources: Iterable["Source"],
        fixed: dict[str, Any],
    ) -> None:
        update_wrapper(self, function, updated=())
        self._function = function
        self._sources = tuple(sources)
        self._fixed = fixed
        named = {source for source in self._sources if isinstance(source, str)}
        if unknown := (named | set(fixed)) - _FIELDS:
            raise UndeclaredSetting(f"Settings has no field {', '.join(sorted(unknown))}.")

    def reads(self, settings: Settings) -> frozenset[str]:
        """The fields that the result depends on. They can differ with the settings, as with the tests chosen."""
        return frozenset(_fields_of(self._sources, settings)).difference(self._fixed)

    def calls(self, other: "Computation[..., Any]", settings: Settings) -> bool:
        """Whether it is that computation, or declares it, however indirectly."""
        inner = (one for one in _spelled_out(self._sources, settings) if isinstance(one, Computation))
        return self._function is other._function or any(one.calls(other, settings) for one in inner)

    def key(self, settings: Settings) -> Settings:
        """Equal for two settings only if they give the same result."""
        return DeclaredSettings(settings, self.reads(settings))

    def fixing(self, **values: Any) -> "Computation[Arguments, Value]":
        """The same computation with these values, whatever its caller's settings hold."""
        return Computation(self._function, self._sources, self._fixed | values)

    def __call__(
        self, study: "Study", settings: Settings, /, *more: Arguments.args, **options: Arguments.kwargs
    ) -> Value:
        declared = self.key(settings)
        return self._function(
            study, declared.but(**self._fixed) if self._fixed else declared, *more, **options
        )


Source = str | Computation[..., Any] | Callable[[Settings], Iterable[Any]]


def _fields_of(sources: Iterable[Source], settings: Settings) -> Iterable[str]:
    for source in _spelled_out(sources, settings):
        yield from [source] if isinstance(source, str) else source.reads(settings)


def _spelled_out(sources: Iterable[Source], settings: Settings) -> Iterable[str | Computation[..., Any]]:
    for source in sources:
        if isinstance(source, str | Computation):
            yield source
        else:
            yield from _spelled_out(source(settings), settings)


def reads(
    *sources: Source, **fixed: Any
) -> "Callable[[Callable[Concatenate[Study, Settings, Arguments], Value]], Computation[Arguments, Value]]":
    """Declare what a function `(study, settings, ...)` reads.

    A source is a field of Settings, a computation that the function calls, or a function that gives such
    sources for some settings. A keyword fixes that field: the function sees this value, and not its caller's.
    """
    return lambda function: Computation(function, sources, fixed)
