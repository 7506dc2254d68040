"""The power study: plant each true T_R in many data sets, and run every test on each."""

import math
from collections.abc import Generator, Sequence
from contextlib import closing
from functools import partial
from typing import NamedTuple

import numpy as np

from analysis.arrays import Floats, Ints
from analysis.compute.budget import TASK_SECONDS, announce
from analysis.compute.run import Run, together
from analysis.errors import ClosePairsError, ClusterError, Notice, Remedy, cleared
from analysis.geometry.pairs import estimate_pairs, share_in_time
from analysis.methods.registry import TESTS, chosen_tests
from analysis.methods.suite import each_chosen_test
from analysis.model.simulation.branching import POWER_STREAM
from analysis.model.simulation.simulate import require_t_r
from analysis.model.specification import MODEL_CHOICES, endemic_formula, specify_endemic
from analysis.nulls.result import FEWEST_PERMUTATIONS, LEVEL
from analysis.nulls.strata import strata_of
from analysis.power.bare_study import bare_study
from analysis.power.planting import plant
from analysis.power.result import PowerResult
from analysis.power.scenarios import without_interaction
from analysis.study.reads import RANGES, reads
from analysis.study.settings import MAX_SEED, Settings, defaults
from analysis.study.study import Study
from analysis.units import reach, round_range, tidy

MAX_RUNS = 5000
MAX_EFFECTS = 12
_ENOUGH_PERMUTATIONS = 199
_OVERHEAD_SECONDS = 0.005
"""The cost of one test on one data set, besides its permutations."""
_MAX_SLOW_AT_ONCE = 16
"""Data sets of slow tests are made by the caller, and all of these are in its memory."""

_OWN_SETTINGS = ("effects", "runs", "scenario", "repeats_apart", "different_subjects", "distances", "seed")
_PLAIN_MODEL = defaults(*(name for name in MODEL_CHOICES if name != "endemic"), "link")
"""Every event gets the same T_R, δ and τ, and no kernel."""
_ENOUGH_PLANTED = 0.9


class _Job(NamedTuple):
    study: Study
    effects: tuple[float, ...]
    settings: Settings


class _Piece(NamedTuple):
    """Some tests, on some of the data sets of one effect."""

    effect: int
    """Its place among the effects."""
    runs: range
    tests: tuple[str, ...]
    is_slow: bool
    """Too much for one task, so its test sends tasks of its own."""


class _Counts(NamedTuple):
    """What came of a piece. Arrays have a value for each of its tests."""

    rejections: Ints
    failures: Ints
    events: int
    """The total size of its data sets."""
    wanted: int
    followers: int
    """How many events in them were to follow another, and how many could be made to."""
    reasons: dict[str, Notice]
    """Why each test that failed did so the first time."""


class _Tally:
    """The counts of the pieces that are done. Arrays have a row per effect and a column per test."""

    def __init__(self, effects: int, tests: tuple[str, ...]) -> None:
        self._tests = tests
        self._reasons: dict[str, Notice] = {}
        self._events = np.zeros((effects, len(tests)), np.int64)
        self._wanted = np.zeros(effects, np.int64)
        self._followers = np.zeros_like(self._wanted)
        self.done = np.zeros_like(self._events)
        self.rejections = np.zeros_like(self._events)
        self.failures = np.zeros_like(self._events)

    def add(self, piece: _Piece, counts: _Counts) -> None:
        cells = (piece.effect, [self._tests.index(name) for name in piece.tests])
        self.done[cells] += len(piece.runs)
        self.rejections[cells] += counts.rejections
        self.failures[cells] += counts.failures
        self._events[cells] += counts.events
        self._wanted[piece.effect] += counts.wanted
        self._followers[piece.effect] += counts.followers
        self._reasons = counts.reasons | self._reasons

    def mean_events(self) -> Floats:
        """The mean size of each effect's data sets. All tests see the same ones, so the first stands for all."""
        return self._events[:, 0] / np.maximum(self.done[:, 0], 1)

    def shortfall(self, effects: tuple[float, ...]) -> list[str]:
        fell_short = np.flatnonzero(self._followers < _ENOUGH_PLANTED * self._wanted)
        return [
            cleared(
                f"Too few places have a neighbour within δ to plant a reproduction number of "
                f"{effects[first]:g} or more in full, so "
                "the power given for it is too low. Try a larger δ."
            )
            for first in fell_short[:1]
        ]

    def warnings(self) -> list[Notice]:
        return [
            cleared(
                f"{TESTS[name].title} could not run on {failures:,} data sets, which count as not "
                "rejected. The first said: ",
                self._reasons[name],
            )
            for name, failures in zip(self._tests, self.failures.sum(axis=0), strict=True)
            if failures
        ]


# The model's other choices are read only to warn that they are left out.
@reads(*RANGES, *_OWN_SETTINGS, *_PLAIN_MODEL, specify_endemic, without_interaction, each_chosen_test)
def power_study(study: Study, settings: Settings, run: Run) -> PowerResult:
    """How often each test rejects at the 5% level, on this study's own places, with a true T_R planted.

    The interaction has the study's δ and τ. Data set r depends only on the seed, r and its effect.
    """
    delta, tau = settings.ranges(study)
    tests = chosen_tests(settings.tests)
    _require_valid(settings, tests, delta, tau)
    if settings.effects:
        effects = tuple(sorted({0.0, *map(float, settings.effects)}))
    else:
        effects = default_effects(study, delta, tau)
    close_pairs = estimate_pairs(study.xy, delta)
    seconds = [_OVERHEAD_SECONDS + TESTS[name].seconds(study, settings, close_pairs) for name in tests]
    total_seconds = sum(seconds) * settings.runs * len(effects)
    announce(run, total_seconds, "This power study", _less_work(settings, tests))

    # A fault in the strata or the formula is an error, and not a failure in each run.
    strata_of(study, settings.within)
    if "model" in tests:
        specify_endemic(study, settings)
    warnings = []
    if settings.but(**_PLAIN_MODEL) != settings.but(link="identity", endemic_only=False):
        warnings.append(
            cleared(
                "The power study leaves out types, marks and kernels: every event has the same reproduction number, "
                "δ and τ."
            )
        )
    tally = _Tally(len(effects), tests)

    def so_far() -> PowerResult:
        return PowerResult(
            effects=effects,
            tests=tests,
            runs=settings.runs,
            done=tally.done.copy(),
            rejections=tally.rejections.copy(),
            failures=tally.failures.copy(),
            mean_events=tally.mean_events(),
            delta_km=delta,
            tau_days=tau,
            scenario=settings.scenario,
            different_subjects=bool(job.settings.different_subjects),
            warnings=(*warnings, *tally.shortfall(effects), *tally.warnings()),
        )

    formula = endemic_formula(study, settings) if "model" in tests else "1"
    job = _Job(bare_study(study, settings.within, formula), effects, _for_tests(study, settings, delta, tau))
    pieces = _pieces(len(effects), settings.runs, tests, seconds)
    with closing(_count_each(job, pieces, run.quiet())) as counted:
        for done, (piece, counts) in enumerate(counted, 1):
            run.check()
            run.on_progress(done / len(pieces))
            tally.add(piece, counts)
            run.on_partial(so_far())
    return so_far()


def default_effects(study: Study, delta_km: float, tau_days: float) -> tuple[float, ...]:
    """Five effects from 0, in steps of about one standard deviation of Knox's count, per event."""
    by_chance = estimate_pairs(study.xy, delta_km) * share_in_time(study.t, reach(tau_days))
    # The count is about Poisson. The 2 keeps the step of some use where chance gives hardly any pair.
    count_sd = math.sqrt(by_chance + 2)
    step = min(round_range(1.1 * count_sd / study.n), 0.2)
    return tuple(tidy(step * k) for k in range(5))


def _require_valid(settings: Settings, tests: tuple[str, ...], delta_km: float, tau_days: float) -> None:
    if not (1 <= settings.runs <= MAX_RUNS and settings.runs == int(settings.runs)):
        raise ClosePairsError(f"The number of runs must be from 1 to {MAX_RUNS:,}, not {settings.runs:,}.")
    if len(settings.effects) > MAX_EFFECTS:
        raise ClosePairsError(
            f"There are {len(settings.effects)} effects, and the limit is {MAX_EFFECTS}. Use fewer."
        )
    for effect in settings.effects:
        require_t_r(effect)
        if effect >= 1:
            raise ClosePairsError(
                f"With a reproduction number of {effect:g} the number of events explodes. "
                "Choose effects below 1."
            )
    if not (math.isfinite(delta_km) and math.isfinite(tau_days)):
        raise ClosePairsError("A power study needs a finite δ and τ, within which events trigger others.")
    for setting, permutations in _permutations_used(settings, tests).items():
        if permutations < FEWEST_PERMUTATIONS:
            raise ClosePairsError(
                f"With fewer than {FEWEST_PERMUTATIONS} permutations p cannot reach {LEVEL}. Use more",
                _enough_permutations(setting),
                ".",
            )
    if settings.distances:
        raise ClosePairsError(
            "A distance matrix describes the observed events only. Leave it out of a power study."
        )


def _permutations_used(settings: Settings, tests: tuple[str, ...]) -> dict[str, int]:
    """The numbers of permutations that these tests take, by the name of their setting."""
    names = (TESTS[test].permutations_setting for test in tests)
    return {name: getattr(settings, name) for name in names}


def _enough_permutations(setting: str) -> Remedy:
    return Remedy(setting, _ENOUGH_PERMUTATIONS, button=f"Use {_ENOUGH_PERMUTATIONS} permutations")


def _less_work(settings: Settings, tests: tuple[str, ...]) -> Notice:
    """The ways to make a power study shorter, with a remedy if some test has permutations to spare."""
    used = _permutations_used(settings, tests)
    largest = max(used, key=lambda setting: used[setting])
    remedy = _enough_permutations(largest) if used[largest] > _ENOUGH_PERMUTATIONS else ""
    return Notice("Use fewer runs, effects, tests or permutations", remedy, ", or a subgroup.")


def _for_tests(study: Study, settings: Settings, delta_km: float, tau_days: float) -> Settings:
    """The model-based test takes its formula from the simulated study, and has constant kernels."""
    different_subjects = settings.only_different_subjects(study)
    if (
        settings.scenario == "repeats"
    ):  # its subjects are its own, and it shows what counting their pairs does
        different_subjects = settings.repeats_apart or bool(settings.different_subjects)
    return settings.but(
        **_PLAIN_MODEL,
        endemic=None,
        delta_km=delta_km,
        tau_days=tau_days,
        different_subjects=different_subjects,
    )


def _pieces(effects: int, runs: int, tests: tuple[str, ...], seconds: Sequence[float]) -> list[_Piece]:
    """Short tasks, in an order that fills all the curves at once. Slower tests get a piece each."""
    runs_per_task = max(int(TASK_SECONDS / sum(seconds)), 1)
    groups = [(tests, sum(seconds))]
    if sum(seconds) > 2 * TASK_SECONDS:
        groups = [((name,), own) for name, own in zip(tests, seconds, strict=True)]
    return [
        _Piece(effect, range(first, min(first + runs_per_task, runs)), group, cost > 2 * TASK_SECONDS)
        for first in range(0, runs, runs_per_task)
        for effect in range(effects)
        for group, cost in groups
    ]


def _count_each(
    job: _Job, pieces: Sequence[_Piece], run: Run
) -> Generator[tuple[_Piece, _Counts], None, None]:
    """In the order of the pieces."""
    whole = run.map(_task, job, [piece for piece in pieces if not piece.is_slow])
    slow_pieces = [piece for piece in pieces if piece.is_slow]
    slow = (_count(job, piece, run) for piece in slow_pieces)
    if slow_pieces and run.cluster is not None:
        # One more than the threads, which then have work while a data set is being made.
        at_once = min(max(run.count_threads(), 2) + 1, _MAX_SLOW_AT_ONCE)
        slow = together(partial(_count, job), slow_pieces, run, at_once=at_once)
    with closing(slow):
        for piece in pieces:
            yield piece, next(slow if piece.is_slow else whole)


def _task(job: _Job, piece: _Piece) -> _Counts:
    return _count(job, piece, Run())


def _count(job: _Job, piece: _Piece, run: Run) -> _Counts:
    rejections = np.zeros(len(piece.tests), np.int64)
    failures = np.zeros(len(piece.tests), np.int64)
    events = wanted = followers = 0
    reasons: dict[str, Notice] = {}
    for number in piece.runs:
        # Each data set has its own permutations too, or their Monte Carlo error would be shared by all.
        random = np.random.default_rng([job.settings.seed, number, POWER_STREAM])
        settings = job.settings.but(seed=int(random.integers(MAX_SEED + 1)))
        by_chance = without_interaction(job.study, settings, random)
        planted = plant(by_chance, job.effects[piece.effect], *settings.ranges(by_chance), random)
        study = planted.study
        events += study.n
        wanted += planted.wanted
        followers += planted.followers
        for at, name in enumerate(piece.tests):
            try:
                rejections[at] += TESTS[name].compute(study, settings, run).p_value <= LEVEL
            except ClusterError:
                raise
            except ClosePairsError as error:
                failures[at] += 1
                reasons.setdefault(name, error.notice)
    return _Counts(rejections, failures, events, wanted, followers, reasons)
