"""The table of tests. The command line, the page, the sweep, power and the report all read it."""

from collections.abc import Iterator, Mapping, Sequence
from importlib import import_module
from typing import TYPE_CHECKING

from analysis.errors import ClosePairsError
from analysis.wording import nearest

if TYPE_CHECKING:
    from analysis.methods.entry import Test

DEFAULT_TESTS = ("knox", "mantel", "k", "model")


class _Registry(Mapping[str, "Test"]):
    """Each test is the `TEST` of its module. That is imported on first use, so that --help need not wait."""

    def __init__(self, **modules: str) -> None:
        self._modules = modules

    def register(self, name: str, module: str) -> None:
        """Add the `TEST` of a module from outside this package."""
        self._modules[name] = module

    def __getitem__(self, name: str) -> "Test":
        test: Test = import_module(self._modules[name]).TEST
        return test

    def __contains__(self, name: object) -> bool:
        return name in self._modules

    def __iter__(self) -> Iterator[str]:
        return iter(self._modules)

    def __len__(self) -> int:
        return len(self._modules)


TESTS = _Registry(
    knox="analysis.methods.knox",
    mantel="analysis.methods.mantel.test",
    k="analysis.methods.k_function.test",
    model="analysis.methods.model_test",
    jacquez="analysis.methods.jacquez",
)


def chosen_tests(names: Sequence[str], default: Sequence[str] = DEFAULT_TESTS) -> tuple[str, ...]:
    """The names in the table's order, or `default` if there are none."""
    for name in names:
        if name not in TESTS:
            meant = nearest(name, TESTS)
            remedy = f"Did you mean {meant}?" if meant else f"Choose from {', '.join(TESTS)}."
            raise ClosePairsError(f"There is no test '{name}'. {remedy}")
    return tuple(name for name in TESTS if name in (names or default))


def with_ranges(names: Sequence[str]) -> tuple[str, ...]:
    """Those of these tests that have a δ and a τ."""
    return tuple(name for name in names if TESTS[name].uses_ranges)


def in_sentence(name: str) -> str:
    return TESTS[name].in_sentence or TESTS[name].title
