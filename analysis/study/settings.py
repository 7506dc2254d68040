"""Every choice that can change a result."""

import math
import os
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, fields, replace
from numbers import Integral
from typing import TYPE_CHECKING, Any, Literal, Self

from analysis.arguments import checked_call, require_unicode, unknown_attribute, wrong_type
from analysis.errors import ClosePairsError
from analysis.units import LARGEST_RANGE, zero_if_tiny
from analysis.wording import nearest, shorten

if TYPE_CHECKING:
    from analysis.study.study import Study

DEFAULT_SEED = 1
MAX_SEED = 2**53 - 1
MAX_PERMUTATIONS = 99_999
MAX_NEIGHBOURS = 100
MAX_GRID_STEPS = 40
MAX_GROUPS = 50
SAVED_MATRIX = "(saved)"
"""As `distances`, the matrix that a saved study holds."""

CHOICES = {
    "link": ("identity", "log"),
    "null": ("auto", "permute", "simulate"),
    "metric": ("euclidean", "manhattan"),
    "closed": ("right", "left"),
    "scenario": ("none", "shift", "repeats"),
}

Validator = Callable[[str, Any], Any]
"""Takes a field's name and value, and gives the value as it is kept: hashable, so that it can be in a key."""


def _number(name: str, value: Any) -> float:
    try:
        if not isinstance(value, str | bytes | bool):
            number = float(value)
            return int(value) if isinstance(value, Integral) else number
    except OverflowError:
        raise ClosePairsError(f"{name} has too many digits to compute with. Give a smaller number.") from None
    except (TypeError, ValueError):
        pass
    unit = " of km" if name.endswith("_km") else " of days" if name.endswith("_days") else ""
    raise wrong_type(name, value, f"a number{unit}")


def _count(name: str, value: Any) -> float:
    """An int where it is whole. A fraction is refused later, with the range that is allowed."""
    number = _number(name, value)
    return int(number) if isinstance(number, float) and number.is_integer() else number


def _range(name: str, value: Any) -> float:
    """Km or days, within the limits that hold for a range that is typed."""
    number = _number(name, value)
    if LARGEST_RANGE < number < math.inf:
        raise ClosePairsError(
            f"{name} cannot be {number:g}, which is too large to compute with. Give at most {LARGEST_RANGE:g}."
        )
    return zero_if_tiny(number)


def _least_lag(name: str, value: Any) -> float:
    days = 0 if value is None else _range(name, value)
    if not 0 <= days < math.inf:
        raise ClosePairsError(f"The least lag cannot be {days}. Give a finite time of 0 or more.")
    return days


def _text(name: str, value: Any) -> str:
    if not isinstance(value, str):
        raise wrong_type(name, value, "text")
    return require_unicode(value)


def _path(name: str, value: Any) -> str:
    if not isinstance(value, str | os.PathLike):
        raise wrong_type(name, value, "the path of a file")
    return os.fsdecode(value)


def _switch(name: str, value: Any) -> bool:
    if value is not None and (isinstance(value, Iterable) or value not in (True, False)):
        raise wrong_type(name, value, "True or False")
    return bool(value)


def _choice(name: str, value: Any) -> str:
    choices = CHOICES[name]
    if _text(name, value) not in choices:
        meant = nearest(value, choices)
        remedy = f"Did you mean '{meant}'?" if meant else f"Use {' or '.join(choices)}."
        raise ClosePairsError(f"'{shorten(value)}' is not a choice for {name}. {remedy}")
    return str(value)


def _optional(check: Validator) -> Validator:
    return lambda name, value: None if value is None else check(name, value)


def _several(check: Validator, arrange: Callable[[list[Any]], Iterable[Any]]) -> Validator:
    """A tuple, of which a single value may be given bare."""

    def check_each(name: str, value: Any) -> tuple[Any, ...]:
        if isinstance(value, dict):
            raise wrong_type(name, value, "a list", 'A condition is written "type=B".' * (name == "where"))
        values = value if isinstance(value, Iterable) and not isinstance(value, str) else [value]
        return tuple(arrange([check(f"Each of {name}", one) for one in values]))

    return check_each


def _ascending(values: list[Any]) -> list[Any]:
    return sorted(set(values))


def _setting(default: Any, check: Validator, *, of_one_study: bool = False) -> Any:
    """`of_one_study` marks a choice that names a study's columns or suits its scale."""
    return field(default=default, metadata={"check": check, "of_one_study": of_one_study})


@dataclass(frozen=True, kw_only=True, repr=False)
class Settings:
    """The choices for an analysis. They are checked when they are made, and cannot be changed afterwards.

    Two events are a close pair if their distance is at most δ and their lag is at most τ. A range or a formula
    left as None takes the study's default, and a range that the study lacks too is chosen by the answer.

    Parameters
    ----------
    where : list of str
        Conditions such as "type=B", "type=B,C" or "age>=18", all of which an event must meet.
    delta_km, tau_days : float
        δ and τ.
    deltas_km, taus_days : list of float
        The grid for K, the sweep and the bands. Empty gives each its default.
    tests : list of str
        Any of "knox", "mantel", "k", "model" and "jacquez". Empty gives the function's default tests.
    permutations, model_permutations : int
        B, for the classical tests and for the model-based one.
    seed : int
        Permutation b depends only on this and on b.
    different_subjects : bool
        Whether to leave out the pairs that belong to one subject. By default they are left out if the study names
        subjects. False counts all pairs, as the paper does, and True refuses a study that names none.
    different_places : bool
        Leave out the pairs at one place.
    min_lag_days : float
        Set aside the pairs that are less than this far apart in time. Mantel, Jacquez and the model refuse it.
    within : list of str
        Shuffle times only within these strata, crossed. Each is a column, "region", a duration such as "90d", a
        calendar "year", "quarter" or "month", "season" (the month of the year), "weekday" or "hour".
    by : str
        For a comparison: the column that makes the groups, or "region". The default is the first with 2 to 6 values.
    cuts : list of float
        Cut that column's numbers into bands. Each cut belongs to the band above it.
    reciprocal : (float, float)
        Mantel on 1/(d + c): the constants, in km and days.
    distances : path
        Mantel on the matrix in this file, with one row and column per row of the event file.
    approximate_mantel : bool
        Mantel's p from the exact permutation moments, with no permutations.
    exact_mantel : bool
        Compute every permutation of Mantel's test over every pair, however many events there are.
    edge_weights : bool
        Whether K corrects for the edges of the window and the period.
    neighbours : list of int
        k, for Jacquez's test.
    metric, closed : str
        For the bands: "euclidean" or "manhattan", and whether a band holds its "right" or its "left" edge.
    endemic, epidemic : str
        The model's formulas: over region and calendar covariates, and over marks.
    endemic_only : bool
        Fit no epidemic part.
    link : str
        "identity" or "log", for the epidemic formula.
    space_kernel, time_kernel : str
        "constant", "exponential" or "step:…", and in space also "gaussian" or "powerlaw".
    types : str
        A mark. Events then trigger only events with the same value of it.
    delta_column, tau_column : str
        Marks that give each event its own δ and τ in the model.
    untie : bool
        Move tied locations slightly apart before fitting.
    null : str
        How the model-based test draws its null: "auto", "permute" or "simulate".
    effects, runs : list of float, int
        For a power study: the true values of T_R, and the data sets for each.
    scenario : str
        For a power study: "none", "shift" (a moving population) or "repeats" (subjects who return).
    repeats_apart : bool
        In the repeats scenario, the tests compare different subjects only. By default it counts all pairs.

    Examples
    --------
    >>> import closepairs
    >>> closepairs.Settings(where="type=B", delta_km=50, tau_days=30)
    Settings(where=('type=B',), delta_km=50, tau_days=30)
    """

    where: Sequence[str] = _setting((), _several(_text, dict.fromkeys), of_one_study=True)
    delta_km: float | None = _setting(None, _optional(_range), of_one_study=True)
    tau_days: float | None = _setting(None, _optional(_range), of_one_study=True)
    deltas_km: Sequence[float] = _setting((), _several(_range, _ascending), of_one_study=True)
    taus_days: Sequence[float] = _setting((), _several(_range, _ascending), of_one_study=True)
    tests: Sequence[str] = _setting((), _several(_text, dict.fromkeys))
    permutations: int = _setting(999, _count)
    model_permutations: int = _setting(199, _count)
    seed: int = _setting(DEFAULT_SEED, _count)
    different_subjects: bool | None = _setting(None, _optional(_switch), of_one_study=True)
    different_places: bool = _setting(False, _switch, of_one_study=True)
    min_lag_days: float = _setting(0, _least_lag, of_one_study=True)
    within: Sequence[str] = _setting((), _several(_text, dict.fromkeys), of_one_study=True)
    by: str | None = _setting(None, _optional(_text), of_one_study=True)
    cuts: Sequence[float] = _setting((), _several(_number, _ascending), of_one_study=True)

    reciprocal: tuple[float, float] | None = _setting(
        None, _optional(_several(_range, list)), of_one_study=True
    )
    distances: str | None = _setting(None, _optional(_path), of_one_study=True)
    approximate_mantel: bool = _setting(False, _switch)
    exact_mantel: bool = _setting(False, _switch)
    edge_weights: bool = _setting(True, _switch)
    neighbours: Sequence[int] = _setting((3,), _several(_count, _ascending))
    metric: Literal["euclidean", "manhattan"] = _setting("euclidean", _choice)
    closed: Literal["right", "left"] = _setting("right", _choice)

    endemic: str | None = _setting(None, _optional(_text), of_one_study=True)
    epidemic: str = _setting("1", _text, of_one_study=True)
    endemic_only: bool = _setting(False, _switch, of_one_study=True)
    link: Literal["identity", "log"] = _setting("identity", _choice, of_one_study=True)
    space_kernel: str = _setting("constant", _text, of_one_study=True)
    time_kernel: str = _setting("constant", _text, of_one_study=True)
    types: str | None = _setting(None, _optional(_text), of_one_study=True)
    delta_column: str | None = _setting(None, _optional(_text), of_one_study=True)
    tau_column: str | None = _setting(None, _optional(_text), of_one_study=True)
    untie: bool = _setting(False, _switch, of_one_study=True)
    null: Literal["auto", "permute", "simulate"] = _setting("auto", _choice)

    effects: Sequence[float] = _setting((), _several(_number, _ascending), of_one_study=True)
    runs: int = _setting(200, _count)
    scenario: Literal["none", "shift", "repeats"] = _setting("none", _choice, of_one_study=True)
    repeats_apart: bool = _setting(False, _switch)

    def __post_init__(self) -> None:
        for one in fields(self):
            if (value := getattr(self, one.name)) is not one.default:
                object.__setattr__(self, one.name, one.metadata["check"](one.name, value))
        self._check_ranges()
        self._check_counts()

    def _check_ranges(self) -> None:
        for symbol, single, grid in (
            ("δ", self.delta_km, self.deltas_km),
            ("τ", self.tau_days, self.taus_days),
        ):
            for value in (*grid, 0 if single is None else single):
                if not value >= 0:
                    raise ClosePairsError(f"{symbol} cannot be {value}. Give a range of 0 or more.")
            if any(math.isinf(value) for value in grid):
                raise ClosePairsError(f"The grid of {symbol} cannot hold inf. Give finite ranges.")
            if len(grid) > MAX_GRID_STEPS:
                raise ClosePairsError(
                    f"The grid has {len(grid)} values of {symbol}, and the limit is {MAX_GRID_STEPS}. "
                    "Use wider steps."
                )
        if len(self.cuts) >= MAX_GROUPS or not all(abs(cut) <= LARGEST_RANGE for cut in self.cuts):
            raise ClosePairsError(
                f"Bands take up to {MAX_GROUPS - 1} cuts, each a finite number, such as 18,65."
            )
        if self.reciprocal and not (
            len(self.reciprocal) == 2 and all(0 < c < math.inf for c in self.reciprocal)
        ):
            raise ClosePairsError("Reciprocal distances need two constants above 0, such as 1km,1d.")

    def _check_counts(self) -> None:
        for name, values, low, high in (
            ("number of permutations", [self.permutations, self.model_permutations], 1, MAX_PERMUTATIONS),
            ("seed", [self.seed], 0, MAX_SEED),
            ("number of neighbours", self.neighbours or [0], 1, MAX_NEIGHBOURS),
        ):
            for value in values:
                if not (low <= value <= high and value == int(value)):
                    raise ClosePairsError(
                        f"The {name} must be a whole number from {low} to {high:,}, not {value}."
                    )

    def ranges(self, study: "Study") -> tuple[float, float]:
        """δ in km and τ in days."""
        return (
            study.delta_km if self.delta_km is None else float(self.delta_km),
            study.tau_days if self.tau_days is None else float(self.tau_days),
        )

    def only_different_subjects(self, study: "Study") -> bool:
        """Whether the pairs of one subject are left out: wherever the study names subjects, unless all pairs count."""
        return self.different_subjects is not False and study.subject is not None

    @classmethod
    def saved_in(cls, study: "Study") -> Self:
        """Those that the study was saved with, or else the defaults."""
        saved: dict[str, Any] = study.spec["settings"] if study.spec else {}
        if isinstance(saved.get("distances"), str):
            saved = saved | {"distances": SAVED_MATRIX}
        try:
            return cls(**saved)
        except ClosePairsError as error:
            raise ClosePairsError("In the study file, under [settings]: ", error.notice) from None

    def but(self, **changes: Any) -> Self:
        """A copy with some values changed."""
        return replace(self, **changes)

    def __repr__(self) -> str:
        chosen = [one.name for one in fields(self) if getattr(self, one.name) != one.default]
        return f"Settings({', '.join(f'{name}={getattr(self, name)!r}' for name in chosen)})"

    if not TYPE_CHECKING:  # or mypy would accept any attribute

        def __getattr__(self, name: str) -> Any:
            raise unknown_attribute(self, name)


Settings.__init__ = checked_call(Settings.__init__)  # type: ignore[method-assign]


def defaults(*names: str) -> dict[str, Any]:
    """These fields at their defaults, as keywords for `Settings.but`."""
    return {name: getattr(Settings, name) for name in names}


def has_saved_settings(study: "Study") -> bool:
    return bool(study.spec and study.spec["settings"])


def for_study(settings: Settings, study: "Study") -> Settings:
    """What another study opens with: its saved settings, or else what carries over, at its own ranges."""
    if has_saved_settings(study):
        return with_stated_ranges(Settings.saved_in(study), study)
    dropped = defaults(*(one.name for one in fields(Settings) if one.metadata["of_one_study"]))
    return with_stated_ranges(settings.but(**dropped), study)


def with_stated_ranges(settings: Settings, study: "Study") -> Settings:
    """With δ and τ filled in where the study states them. One that stays None is for the answer to search."""
    ranges = dict(zip(("delta_km", "tau_days"), settings.ranges(study), strict=True))
    return settings.but(**{name: value for name, value in ranges.items() if name not in study.guessed_ranges})
