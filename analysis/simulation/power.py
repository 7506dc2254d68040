"""The power study: simulate data sets at each true T_R, and run every test on each."""

import math
from typing import NamedTuple

import numpy as np

from analysis.arrays import Ints
from analysis.engine.budget import TASK_SECONDS, require_affordable
from analysis.engine.run import Run
from analysis.errors import ClosePairsError
from analysis.geometry.pairs import estimate_pairs, pairs_in_time
from analysis.interaction.registry import TESTS, chosen_tests
from analysis.interaction.result import LEVEL
from analysis.interaction.suite import each_chosen_test
from analysis.model.specification import MODEL_CHOICES
from analysis.reads import RANGES, reads
from analysis.settings import Settings, defaults
from analysis.simulation.branching import Process
from analysis.simulation.power_result import PowerResult
from analysis.simulation.scenarios import repeat_subjects, shifting_population
from analysis.simulation.simulate import process_of, require_t_r, with_unit_t_r
from analysis.study.study import Study
from analysis.units import reach, round_range, tidy

MAX_RUNS = 5000
MAX_EFFECTS = 12
_FEWEST_PERMUTATIONS = round(1 / LEVEL) - 1


class _Piece(NamedTuple):
    effect: int
    runs: range
    tests: tuple[str, ...]


_MARK_CHOICES = defaults("types", "epidemic", "delta_column", "tau_column")
_true_model = with_unit_t_r.fixing(**_MARK_CHOICES, **defaults("link", "endemic_only", "different_subjects"))
"""What the data sets are drawn from. Every event has the same T_R, δ and τ."""
_OWN_SETTINGS = ("effects", "runs", "scenario", "repeats_apart", "different_subjects", "distances", "seed")


@reads(*RANGES, *_OWN_SETTINGS, *_MARK_CHOICES, _true_model, each_chosen_test)
def power_study(study: Study, settings: Settings, run: Run) -> PowerResult:
    """How often each test rejects at the 5% level, in data from this study's endemic fit plus a true T_R.

    The interaction has the study's δ and τ, and the fitted shape of any kernel in the settings. Data set r
    depends only on the seed, r and its effect.
    """
    delta, tau = settings.ranges(study)
    tests = chosen_tests(settings.tests)
    _check(settings, tests, delta, tau)
    effects = (
        tuple(sorted({0.0, *map(float, settings.effects)}))
        if settings.effects
        else default_effects(study, delta, tau)
    )
    seconds = _seconds_per_run(study, settings, tests)
    remedy = "Use fewer runs, effects, tests or permutations (--permutations 199), or a subgroup."
    require_affordable(sum(seconds) * settings.runs * len(effects), "This power study", remedy)

    model, parameters, unit_eta, warnings = _true_model(study, settings, run)
    base = process_of(model, parameters, unit_eta)
    if settings.scenario == "shift":
        base = shifting_population(base)
    elif settings.scenario == "repeats":
        base = repeat_subjects(base, tau)
    processes = [base.scaled(effect).keeping_total(study.n, settings.seed) for effect in effects]
    if settings.but(**_MARK_CHOICES) != settings:
        warnings += ("The power study leaves out types and marks: every event has the same T_R, δ and τ.",)
    if model.epidemic and model.epidemic.shaped:
        warnings += ("The data follow the fitted kernels, and the model-based test uses constant ones.",)

    shape = (len(effects), len(tests))
    done, rejections, failures, events = np.zeros((4, *shape), np.int64)
    reasons: dict[str, str] = {}

    def so_far() -> PowerResult:
        lost = [
            f"{TESTS[name].title} could not run on {failures[:, at].sum():,} data sets, which count as not "
            f"rejected. The first said: {reasons[name]}"
            for at, name in enumerate(tests)
            if name in reasons
        ]
        sizes = events[:, 0] / np.maximum(done[:, 0], 1)
        counts = (done.copy(), rejections.copy(), failures.copy())
        return PowerResult(
            effects, tests, settings.runs, *counts, sizes, delta, tau, settings.scenario, (*warnings, *lost)
        )

    pieces = _pieces(len(effects), settings.runs, tests, seconds)
    for piece, (counts, said) in zip(
        pieces, run.map(_task, (processes, _for_tests(settings, delta, tau)), pieces), strict=True
    ):
        at = piece.effect, [tests.index(name) for name in piece.tests]
        done[at] += len(piece.runs)
        for total, count in zip((rejections, failures, events), counts, strict=True):
            total[at] += count
        reasons = said | reasons
        run.on_partial(so_far())
    return so_far()


def default_effects(study: Study, delta_km: float, tau_days: float) -> tuple[float, ...]:
    """Five effects from 0, in steps of about one standard deviation of Knox's count, per event."""
    by_chance = (
        estimate_pairs(study.xy, delta_km) * pairs_in_time(study.t, reach(tau_days)) / math.comb(study.n, 2)
    )
    step = min(round_range(1.1 * math.sqrt(by_chance + 2) / study.n), 0.2)
    return tuple(tidy(step * k) for k in range(5))


def _check(settings: Settings, tests: tuple[str, ...], delta_km: float, tau_days: float) -> None:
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
                f"With a T_R of {effect:g} the number of events explodes. Choose effects below 1."
            )
    if not (math.isfinite(delta_km) and math.isfinite(tau_days)):
        raise ClosePairsError("A power study needs a finite δ and τ, within which events trigger others.")
    used = [getattr(settings, TESTS[name].permutations_setting) for name in tests]
    if min(used) < _FEWEST_PERMUTATIONS:
        raise ClosePairsError(
            f"With fewer than {_FEWEST_PERMUTATIONS} permutations p cannot reach 0.05. Use more."
        )
    if settings.distances:
        raise ClosePairsError(
            "A distance matrix describes the observed events only. Leave it out of a power study."
        )


def _for_tests(settings: Settings, delta_km: float, tau_days: float) -> Settings:
    """The model-based test takes its formula from the simulated study, and has constant kernels."""
    apart = settings.repeats_apart or settings.different_subjects
    return settings.but(
        **defaults(*MODEL_CHOICES, "link"),
        delta_km=delta_km,
        tau_days=tau_days,
        different_subjects=apart and settings.scenario == "repeats",
    )


def _seconds_per_run(study: Study, settings: Settings, tests: tuple[str, ...]) -> list[float]:
    delta, _ = settings.ranges(study)
    close_pairs = estimate_pairs(study.xy, delta)
    return [0.005 + TESTS[name].seconds(study, settings, close_pairs) for name in tests]


def _pieces(effects: int, runs: int, tests: tuple[str, ...], seconds: list[float]) -> list[_Piece]:
    """Short tasks, in an order that fills all the curves at once. Slow tests get a task each."""
    size = max(int(TASK_SECONDS / sum(seconds)), 1)
    groups = [tests] if sum(seconds) <= 2 * TASK_SECONDS else [(name,) for name in tests]
    return [
        _Piece(effect, range(first, min(first + size, runs)), group)
        for first in range(0, runs, size)
        for effect in range(effects)
        for group in groups
    ]


def _task(data: tuple[list[Process], Settings], piece: _Piece) -> tuple[Ints, dict[str, str]]:
    """For each test: its rejections, its failures and the events that it saw; and why it first failed."""
    processes, settings = data
    counts, reasons = np.zeros((3, len(piece.tests)), np.int64), dict[str, str]()
    for number in piece.runs:
        random = np.random.default_rng([settings.seed, number, 3])
        own = settings.but(seed=int(random.integers(2**53)))
        study, _ = processes[piece.effect].draw(random)
        counts[2] += study.n
        for at, name in enumerate(piece.tests):
            try:
                counts[0, at] += TESTS[name].compute(study, own, Run()).p_value <= LEVEL
            except ClosePairsError as error:
                counts[1, at] += 1
                reasons.setdefault(name, str(error))
    return counts, reasons
