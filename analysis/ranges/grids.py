"""Default grids of δ and τ. They follow the study's default ranges and its time resolution."""

import numpy as np

from analysis.arrays import Floats
from analysis.settings import Settings
from analysis.study.study import Study
from analysis.units import tidy

SWEEP_FACTORS = (0.1, 0.25, 0.5, 1, 2)
BAND_FACTORS = (0.5, 1, 1.5, 2)


def _scaled(
    study: Study, space: tuple[float, ...], time: tuple[float, ...]
) -> tuple[list[float], list[float]]:
    # A default of 0 or inf gives no scale, so the window and the period give one.
    delta = study.delta_km if 0 < study.delta_km < np.inf else np.sqrt(study.window.area) / 20
    tau = study.tau_days if 0 < study.tau_days < np.inf else study.duration / 50
    deltas = [tidy(delta) if f == 1 else float(f"{delta * f:.3g}") for f in space]
    # Lags between months run from 28 to 31 days a month, and k × 31 holds k months but not k + 1.
    step = 31.0 if 27 < study.time_step < 32 else max(study.time_step, 1.0 if tau >= 7 else 0.0)
    taus = [tidy(max(round(tau * f / step), 1) * step) if step else float(f"{tau * f:.3g}") for f in time]
    return deltas, taus


def sweep_grid(study: Study, settings: Settings) -> tuple[Floats, Floats]:
    deltas, taus = _scaled(study, SWEEP_FACTORS, SWEEP_FACTORS)
    return np.unique(settings.deltas_km or deltas).astype(float), np.unique(
        settings.taus_days or taus
    ).astype(float)


def band_edges(study: Study, settings: Settings) -> tuple[Floats, Floats]:
    deltas, taus = _scaled(study, (0, *BAND_FACTORS), BAND_FACTORS)
    return np.unique(settings.deltas_km or deltas).astype(float), np.unique(
        settings.taus_days or taus
    ).astype(float)
