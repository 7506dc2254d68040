"""A fitted model in words and tables, for the page and the command line."""

import math

import numpy as np
import pandas as pd

from analysis.diagnostics.inhomogeneous_k import InhomogeneousK
from analysis.diagnostics.regression import RegionRegression
from analysis.interaction.result import TestResult
from analysis.model.fit import Fit
from analysis.model.formula import parse_formula, spell_formula
from analysis.units import show_distance, show_duration
from analysis.wording import p_clause, show_number, show_p
from dashboard.text.readings import reading

RATIO_NOTE = (
    "A ratio multiplies the rate for each step of 1 in the covariate, or against the first category. Intervals "
    "assume that the model is right; clustering that it misses makes them too narrow."
)


def fit_answer(fit: Fit) -> tuple[str, str]:
    """One sentence on the fit, and a second on how to take it."""
    if fit.model.epidemic is None:
        return "This model has a background rate only: no event triggers another.", (
            "Compare its AIC with that of a model with an epidemic part. Lower is better."
        )
    caution = (
        "Clustering in space alone also raises T_R. Only the test against shuffled dates can tell how much of "
        "it is interaction."
    )
    if fit.t_r <= 0:
        return (
            f"The model finds no more close pairs than its background rate explains (T_R = {show_number(fit.t_r)}).",
            (
                "That does not rule interaction out: it may be too weak for these data, or lie at other ranges."
            ),
        )
    whose = "a baseline event" if len(fit.model.epidemic.mark_names) > 1 else "each event"
    return (
        f"In the fitted model, {whose} is followed by {show_number(fit.t_r)} extra events (T_R), and "
        f"{max(1 - fit.mean_offspring, 0):.0%} of all events belong to the background."
    ), caution


def verdict(test: TestResult) -> str:
    dates = "Shuffled" if test.to_dict()["null_kind"] == "permute" else "Simulated"
    return (
        f"{dates} dates, which have no interaction, give a T_R of {show_number(test.null_mean)} on average. "
        f"{reading('model', test)} ({p_clause(test.p_value)})."
    )


def fit_figures(fit: Fit) -> str:
    figures = f"Log-likelihood {fit.loglik:,.2f}; AIC {fit.aic:,.2f}".replace("-", "−").replace(
        "Log−", "Log-"
    )
    if fit.model.epidemic is None:
        return f"{figures}."
    return f"{figures}; D {show_number(fit.lr_statistic)}; mean expected offspring {show_number(fit.mean_offspring)}."


def term_label(name: str) -> str:
    """ "epidemic.type[T.C]" as "type = C (offspring)"."""
    group, _, term = name.partition(".")
    term = term.replace("[T.", " = ").replace("[", " = ").replace("]", "").replace(":", " × ")
    return f"{term} (offspring)" if group == "epidemic" else term


def ratio_text(ratio: float, low: float, high: float, gap: str = " ") -> str:
    """With enough decimals to tell the interval's ends apart."""
    if not 1e-3 < low <= high < 1e4:
        return f"{show_number(ratio)}{gap}({show_number(low)} to {show_number(high)})"
    digits = int(np.clip(1 - math.floor(math.log10(max(min(high - low, low), 1e-9))), 2, 8))
    return f"{ratio:.{digits}f}{gap}({low:.{digits}f} to {high:.{digits}f})"


def coefficients_text(fit: Fit) -> pd.DataFrame:
    ratios = fit.rate_ratios()
    return pd.DataFrame(
        {
            "Parameter": name,
            "Estimate": f"{estimate:.5g}".replace("-", "−", int(estimate < 0)),
            "Std. error": show_number(fit.std_errors[name], 4),
            "Rate ratio (95%)": ratio_text(*ratios.loc[name].iloc[:3]) if name in ratios.index else "",
            "p": show_p(ratios.p_value[name]) if name in ratios.index else "",
        }
        for name, estimate in fit.coefficients.items()
    )


def regression_text(regression: RegionRegression) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "Covariate": term_label(f"endemic.{name}"),
            "Rate ratio (95%)": ratio_text(ratio, low, high),
            "p": show_p(p),
        }
        for name, ratio, low, high, p in regression.rate_ratios().itertuples()
    )


def regression_note(regression: RegionRegression) -> str:
    text = "This Poisson regression of each region's count ignores time and interaction."
    if len(regression.coefficients) > 1:
        text += " Its ratios should be close to the model's."
    if math.isnan(regression.dispersion):
        return text
    text += f" Counts vary {regression.dispersion:.1f} times as much as Poisson counts would"
    return (
        f"{text}, so the regions differ in ways that the formula leaves out."
        if regression.dispersion > 1.5
        else f"{text}."
    )


def k_note(k: InhomogeneousK) -> str:
    poisson = k.k_poisson[-1, -1]
    if not poisson:
        return f"The inhomogeneous K-function against shuffled dates: {p_clause(k.p_value)}."
    return (
        f"Within {show_distance(k.deltas_km[-1])} and {show_duration(k.taus_days[-1])}, K is "
        f"{k.k[-1, -1] / poisson:.2f} times what the background rate alone would give. Under the null, which keeps "
        f"every place, it is {k.k_null[-1, -1] / poisson:.2f} times. Over the whole grid, {p_clause(k.p_value)}."
    )


def model_label(fit: Fit) -> str:
    """All the choices that make this model, in one line."""
    settings, terms = fit.settings, parse_formula(fit.model.formula)
    parts = [" + ".join(sorted(spell_formula([term]) for term in terms)) or "no covariates"]
    if fit.model.epidemic is None:
        return f"{parts[0]}; endemic only"
    delta, tau = settings.ranges(fit.study)
    parts += [
        f"{settings.space_kernel} to {settings.delta_column or show_distance(delta)}",
        f"{settings.time_kernel} to {settings.tau_column or show_duration(tau)}",
    ]
    if marks := parse_formula(settings.epidemic):
        parts.append(f"offspring by {spell_formula(marks)}, {settings.link} link")
    return "; ".join([*parts, *["different subjects"] * settings.different_subjects])
