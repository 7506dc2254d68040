"""Fits made one after another, ranked by AIC."""

import math
from collections.abc import Hashable
from typing import NamedTuple

from analysis.model.fit import Fit

MAX_FITS = 40


class FitFigures(NamedTuple):
    label: str
    parameters: int
    t_r: float
    """NaN with no epidemic part."""
    aic: float


class Ranking(NamedTuple):
    fits: list[FitFigures]
    """Best first."""
    above_best: list[float]
    """Each one's AIC less the lowest."""
    others: int
    """How many more fits there are, which cannot be compared with these."""


class FitHistory:
    """A few figures of each of the latest fits. AIC compares only fits to the same events."""

    def __init__(self) -> None:
        self._fits: dict[tuple[Hashable, str], FitFigures] = {}

    def add(self, fit: Fit, label: str) -> None:
        """It replaces any fit to the same events with the same label."""
        key = (_events_of(fit), label)
        self._fits.pop(key, None)
        t_r = fit.t_r if fit.model.epidemic else math.nan
        self._fits[key] = FitFigures(label, len(fit.coefficients), t_r, fit.aic)
        if len(self._fits) > MAX_FITS:
            oldest = next(iter(self._fits))
            del self._fits[oldest]

    def beside(self, fit: Fit) -> Ranking:
        """The fits that can be compared with this one, which must have been added."""
        alike = [figures for (events, _), figures in self._fits.items() if events == _events_of(fit)]
        alike.sort(key=lambda figures: figures.aic)
        lowest = alike[0].aic
        return Ranking(alike, [figures.aic - lowest for figures in alike], len(self._fits) - len(alike))


def _events_of(fit: Fit) -> Hashable:
    """With types the likelihood also explains each event's type, so those fits stand apart."""
    return fit.study.fingerprint, fit.settings.types
