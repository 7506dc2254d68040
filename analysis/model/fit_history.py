"""Fits made one after another, ranked by AIC."""

import math
from collections.abc import Hashable
from typing import NamedTuple

import pandas as pd

from analysis.model.fit import Fit
from analysis.model.formula import parse_formula, spell_formula
from analysis.model.terms import COVARIATES
from analysis.units import show_distance, show_duration
from analysis.wording import show_number

MAX_FITS = 40


class FitFigures(NamedTuple):
    label: str
    parameters: int
    t_r: float
    """The mean over the events. NaN with no epidemic part."""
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
        t_r = fit.mean_t_r if fit.model.epidemic else math.nan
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


def ranking_text(ranking: Ranking, shown: str) -> pd.DataFrame:
    """`shown` is the label of the fit that is on the page."""
    return pd.DataFrame(
        {
            "Model": fit.label + (" ◀ shown" if fit.label == shown else ""),
            "Parameters": str(fit.parameters),
            "Mean reproduction number": show_number(fit.t_r),
            "AIC": f"{fit.aic:,.1f}",
            "Above the best": f"{above_best:,.1f}",
        }
        for fit, above_best in zip(ranking.fits, ranking.above_best, strict=True)
    )


def ranking_note(ranking: Ranking) -> str:
    note = "Lower AIC is better, and a gap under 2 means little."
    if ranking.others:
        note += (
            f" {ranking.others} of your fits used other events or types, and cannot be compared with these."
        )
    return note


def model_label(fit: Fit) -> str:
    """All the choices that make this model, in one line."""
    settings = fit.settings
    terms = sorted(spell_formula([term]) for term in parse_formula(fit.model.formula))
    endemic = " + ".join(COVARIATES.get(term, term) for term in terms) or "no covariates"
    if fit.model.epidemic is None:
        return f"{endemic}; background only"
    delta, tau = settings.ranges(fit.study)
    parts = [
        endemic,
        f"{settings.space_kernel} to {settings.delta_column or show_distance(delta)}",
        f"{settings.time_kernel} to {settings.tau_column or show_duration(tau)}",
    ]
    if marks := parse_formula(settings.epidemic):
        parts.append(f"offspring by {spell_formula(marks)}, {settings.link} link")
    if settings.only_different_subjects(fit.study):
        parts.append("different subjects")
    if settings.different_places:
        parts.append("different places")
    return "; ".join(parts)
