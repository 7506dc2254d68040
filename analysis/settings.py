"""Every choice that can change a result."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Literal

from analysis.errors import ClosePairsError

if TYPE_CHECKING:
    from analysis.study.study import Study

DEFAULT_SEED = 1
MAX_PERMUTATIONS = 99_999
MAX_GRID_STEPS = 40

CHOICES = {
    "link": ("identity", "log"),
    "null": ("auto", "permute", "simulate"),
    "metric": ("euclidean", "manhattan"),
    "closed": ("right", "left"),
    "scenario": ("none", "shift", "repeats"),
}
MODEL_FIELDS = (
    *("endemic", "epidemic", "endemic_only", "link", "space_kernel", "time_kernel"),
    *("types", "delta_column", "tau_column", "untie"),
)


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The choices for an analysis. A range or formula left as None takes the study's default."""

    where: Sequence[str] = ()
    """Conditions such as "type=B" or "type=B,C", all of which an event must meet."""
    delta_km: float | None = None
    tau_days: float | None = None
    deltas_km: Sequence[float] = ()
    """The grid for K, the sweep and the bands. Empty gives each its default."""
    taus_days: Sequence[float] = ()
    tests: Sequence[str] = ()
    """Empty gives the command's default tests."""
    permutations: int = 999
    model_permutations: int = 199
    seed: int = DEFAULT_SEED
    different_subjects: bool = False

    reciprocal: tuple[float, float] | None = None
    """Mantel on 1/(d + c): the constants, in km and days."""
    distances: str | None = None
    """Mantel on the matrix in this file, with one row and column per row of the event file."""
    approximate_mantel: bool = False
    edge_weights: bool = True
    neighbours: Sequence[int] = (3,)
    metric: Literal["euclidean", "manhattan"] = "euclidean"
    closed: Literal["right", "left"] = "right"

    endemic: str | None = None
    epidemic: str = "1"
    endemic_only: bool = False
    link: Literal["identity", "log"] = "identity"
    space_kernel: str = "constant"
    time_kernel: str = "constant"
    types: str | None = None
    delta_column: str | None = None
    """A mark that gives each event its own δ."""
    tau_column: str | None = None
    untie: bool = False
    """Move tied locations slightly apart before fitting."""
    null: Literal["auto", "permute", "simulate"] = "auto"

    effects: Sequence[float] = ()
    """The true values of T_R in a power study."""
    runs: int = 200
    scenario: Literal["none", "shift", "repeats"] = "none"
    repeats_apart: bool = False
    """In the repeats scenario, the tests compare different subjects only. The real study needs no subjects."""

    def __post_init__(self) -> None:
        # Tuples make settings hashable, and so usable as a cache key.
        for name in ("where", "tests", "deltas_km", "taus_days", "neighbours", "effects"):
            value = getattr(self, name)
            values = (value,) if isinstance(value, str | int | float) else tuple(dict.fromkeys(value))
            object.__setattr__(self, name, values if name in ("where", "tests") else tuple(sorted(values)))
        if self.reciprocal is not None:
            object.__setattr__(self, "reciprocal", tuple(self.reciprocal))
        self._check_ranges()
        self._check_counts()
        for name, choices in CHOICES.items():
            if getattr(self, name) not in choices:
                raise ClosePairsError(
                    f"'{getattr(self, name)}' is not a choice for {name}. Use {' or '.join(choices)}."
                )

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
        if self.reciprocal and not (
            len(self.reciprocal) == 2 and all(0 < c < math.inf for c in self.reciprocal)
        ):
            raise ClosePairsError("Reciprocal distances need two constants above 0, such as 1km,1d.")

    def _check_counts(self) -> None:
        for name, values, low, high in (
            ("number of permutations", [self.permutations, self.model_permutations], 1, MAX_PERMUTATIONS),
            ("seed", [self.seed], 0, 2**53 - 1),
            ("number of neighbours", self.neighbours or [0], 1, 100),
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

    def only(self, *names: str) -> "Settings":
        """These settings with all others at their defaults: the key of a result that reads only them."""
        return Settings(**{f.name: getattr(self, f.name) for f in fields(self) if f.name in names})
