"""Default grids of δ and τ. They follow the study's default ranges and its time resolution.

In aggregate-only mode, each value moves to the nearest on the ladder.
"""

from collections.abc import Sequence

import numpy as np

from analysis.arrays import Floats
from analysis.privacy.ranges import DISTANCES, DURATIONS
from analysis.results import to_digits
from analysis.study.reads import GRID, reads
from analysis.study.settings import Settings
from analysis.study.study import Study
from analysis.units import tidy

SWEEP_FACTORS = (0.1, 0.25, 0.5, 1, 2)
BAND_FACTORS = (0.5, 1, 1.5, 2)


@reads(*GRID)
def sweep_grid(study: Study, settings: Settings) -> tuple[Floats, Floats]:
    deltas = settings.deltas_km or _default_deltas(study, SWEEP_FACTORS)
    taus = settings.taus_days or _default_taus(study, SWEEP_FACTORS)
    return DISTANCES.snapped(study, deltas), DURATIONS.snapped(study, taus)


@reads(*GRID)
def band_edges(study: Study, settings: Settings) -> tuple[Floats, Floats]:
    deltas = settings.deltas_km or _default_deltas(study, (0, *BAND_FACTORS))
    taus = settings.taus_days or _default_taus(study, BAND_FACTORS)
    return DISTANCES.snapped(study, deltas), DURATIONS.snapped(study, taus)


def _default_deltas(study: Study, factors: Sequence[float]) -> list[float]:
    # A default of 0 or inf gives no scale, so the window gives one.
    delta = study.delta_km if 0 < study.delta_km < np.inf else np.sqrt(study.window.area) / 20
    return [tidy(delta) if factor == 1 else to_digits(delta * factor) for factor in factors]


def _default_taus(study: Study, factors: Sequence[float]) -> list[float]:
    """In whole steps of the study's clock, and in whole days from a τ of a week on."""
    tau = study.tau_days if 0 < study.tau_days < np.inf else study.duration / 50
    step = max(study.time_step, 1.0 if tau >= 7 else 0.0)
    if not step:
        return [tidy(tau) if factor == 1 else _round_duration(tau * factor) for factor in factors]
    return [tidy(max(round(tau * factor / step), 1) * step) for factor in factors]


def _round_duration(days: float) -> float:
    """To three digits in the unit that it is shown in."""
    return to_digits(days) if days >= 1 else tidy(to_digits(days * 24) / 24)
