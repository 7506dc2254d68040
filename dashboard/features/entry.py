"""An analysis's entry: all that the command line, the page and the exports know of it.

Code is named as "module:name", and imported on first use, so that --help and the first screen wait for none of it.
"""

from argparse import ArgumentParser
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pkgutil import resolve_name
from typing import Any, NamedTuple

from analysis.study.reads import NO_GRID


class Command(NamedTuple):
    help: str
    groups: tuple[str, ...] = ()
    """The groups of OPTIONS that it takes."""
    add_own: Callable[[ArgumentParser], None] = lambda _: None
    task: str = "dashboard.features.task:Task"
    """A subclass, if it does more than compute and print."""


class Tab(NamedTuple):
    name: str
    """In a link."""
    title: str
    viewer: str = ""
    """It takes the State. Without one, the tab shows the result's summary."""


class Figure(NamedTuple):
    """A figure for a journal."""

    title: str
    about: str
    draw: str
    """It takes the `Findings` and a width in mm."""
    needs: tuple[str, ...] = ()
    """The steps that it is drawn from."""
    is_aggregate: bool = False
    """Whether aggregate-only mode may have it."""
    shows_events: bool = False
    """Whether it gives single events outside that mode."""
    in_report: bool = False


class Step(NamedTuple):
    """A further computation that only files need."""

    function: str
    """It takes the `Findings` so far, and a `Run`."""
    weight: float
    after: str = ""
    """The step that it is made from."""


@dataclass(frozen=True, kw_only=True)
class Analysis:
    title: str
    question: str
    """It heads the tab and the report's section."""
    function: str
    """The computation `(study, settings, run)`. Among the findings, its step has the entry's name."""
    takes_grid: bool = False
    """The page's grid is for the sweep and the bands. Elsewhere it would change K."""
    commands: Mapping[str, Command] = field(default_factory=dict)
    tab: Tab | None = None
    figures: Mapping[str, Figure] = field(default_factory=dict)
    plots: Mapping[str, str] = field(default_factory=dict)
    """What `plot()` calls, by the name of the result's class."""
    methods: str = ""
    """Its sentences in a paper's methods, from the result, the study and the settings."""
    opens_methods: bool = False
    """Whether those come first, since the others' sentences rest on them."""
    references: Mapping[str, str] = field(default_factory=dict)
    """What the methods may cite, by the short form: "Holm 1979". Each work is in one entry, and all may cite it."""
    json_key: str | None = None
    """Under which the JSON of `report` and `export` has its result. With "", its keys stand beside the others."""
    weight: float = 5
    """Its usual share of a report's time, for the progress bar."""
    steps: Mapping[str, Step] = field(default_factory=dict)
    reported: str = ""
    """One of those steps, if files give its result in place of the function's."""
    in_report: bool = True
    has_headline: bool = True
    """Whether its section opens with its sentences. They must not compete with the answer."""
    gives_caveats: bool = False
    """Whether its warnings are a whole file's, and not only its section's."""
    tests_at_ranges: bool = False
    """Whether it gives a p at δ and τ, which is too small if the data chose them."""
    on_request: str = ""
    """If files have it only when it is asked for: how to ask."""

    @property
    def computation(self) -> Any:
        """As the page and the files run it."""
        function = resolve_name(self.function)
        return function if self.takes_grid else function.fixing(**NO_GRID)
