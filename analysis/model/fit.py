"""The fitted endemic-epidemic model of Meyer, Elias and Höhle (2012)."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from analysis.arrays import Floats
from analysis.engine.run import Run
from analysis.model.bfgs import covariance
from analysis.model.estimate import estimate, parameter_names
from analysis.model.kernels import Kernel
from analysis.model.likelihood import Parameters
from analysis.model.refit import endemic_only
from analysis.model.specification import Epidemic, Model, specify
from analysis.model.time_residuals import time_residuals
from analysis.reads import reads
from analysis.results import MAX_SHOWN_ROWS, Result
from analysis.settings import Settings
from analysis.study.study import Study
from analysis.wording import show_number

FEW_TRIGGERED = 10


@dataclass(frozen=True, eq=False)
class Fit(Result):
    """A fit that converged. Arrays have one value for each event of `study`."""

    model: Model
    settings: Settings
    parameters: Parameters
    coefficients: dict[str, float]
    std_errors: dict[str, float]
    """From the inverse of Σᵢ ∇log λᵢ ∇log λᵢᵀ. NaN for a γ₀ on its bound."""
    loglik: float
    endemic_loglik: float
    """Of the same model without its epidemic part."""
    eta: Floats
    in_window: Floats
    """∫ f over the part of each event's disc that lies in the window."""
    source_pairs: int
    """How many pairs of an event and a possible source there are."""
    offspring: Floats
    """Each event's expected number of direct offspring within the window and the period."""
    endemic_probability: Floats
    """The endemic share of the intensity at each event. It is 1 where the epidemic part is negative."""
    t_r: float
    """The direct offspring of a baseline event, were the window and the period endless."""
    at_bound: bool
    warnings: tuple[str, ...]

    @property
    def study(self) -> Study:
        """The events that were fitted."""
        return self.model.study

    @property
    def n(self) -> int:
        return self.study.n

    @property
    def aic(self) -> float:
        return 2 * len(self.coefficients) - 2 * self.loglik

    @property
    def lr_statistic(self) -> float:
        """D = 2 (log L − log L of the endemic part alone)."""
        return max(2 * (self.loglik - self.endemic_loglik), 0.0)

    @property
    def mean_offspring(self) -> float:
        return float(self.offspring.mean())

    @property
    def residual_ks(self) -> float:
        return time_residuals(self, self.settings.seed).ks

    def rate_ratios(self) -> pd.DataFrame:
        """For each coefficient that multiplies a rate: the ratio, its 95% interval, and Wald's p-value."""
        groups = ("endemic.", "epidemic.") if self.settings.link == "log" else ("endemic.",)
        names = [n for n in self.coefficients if n.startswith(groups) and n.partition(".")[2] != "Intercept"]
        return ratio_table(
            names, *(np.array([of[n] for n in names]) for of in (self.coefficients, self.std_errors))
        )

    def events(self) -> pd.DataFrame:
        """Each event's expected offspring and probability of being endemic, by its row in the file, from 1."""
        columns = {"offspring": self.offspring, "endemic_probability": self.endemic_probability}
        return pd.DataFrame(columns, index=pd.Index(self.study.row + 1, name="row")).sort_index()

    def to_dict(self) -> dict[str, Any]:
        """The fit as the command line's JSON gives it. It holds nothing about single events."""
        names = ("n", "loglik", "aic", "coefficients", "t_r", "mean_offspring", "lr_statistic", "residual_ks")
        return {name: getattr(self, name) for name in names} | {
            "std_errors": {name: None if math.isnan(se) else se for name, se in self.std_errors.items()},
            "rate_ratios": self.rate_ratios().to_dict("index"),
            "at_bound": self.at_bound,
        }

    def to_frame(self) -> pd.DataFrame:
        """One row per coefficient: its `estimate` and `std_error`, and the columns of `rate_ratios`.

        Those are NaN for a coefficient that does not multiply a rate.
        """
        estimates = pd.DataFrame({"estimate": self.coefficients, "std_error": self.std_errors})
        return estimates.join(self.rate_ratios()).rename_axis("coefficient")

    def _heading(self) -> str:
        kind = "Endemic-epidemic" if self.model.epidemic else "Endemic-only"
        return f"{kind} model, fitted to {self.n:,} events"

    def _summary(self) -> pd.DataFrame:
        table = self.to_frame().dropna(axis="columns", how="all").reset_index()
        if len(table) <= MAX_SHOWN_ROWS:
            return table
        # A long endemic formula must not push the epidemic part out of sight.
        return table.sort_values(
            "coefficient", key=lambda names: names.str.startswith("endemic."), kind="stable"
        )

    def _notes(self) -> list[str]:
        figures = f"log-likelihood {self.loglik:,.2f}, AIC {self.aic:,.2f}".replace(" -", " −")
        if self.model.epidemic:
            figures = f"T_R {show_number(self.t_r)}, {figures}"
        return [figures, *super()._notes()]


@reads(specify, "link")
def fit_model(study: Study, settings: Settings, run: Run) -> Fit:
    """Fit by maximum likelihood. A fit that does not converge is an error, and never a result."""
    model = specify(study, settings)
    vector, point, at_bound = estimate(model, settings.link, run)
    parameters, names, free = Parameters.split(model, vector), parameter_names(model), len(vector) - at_bound
    unscale = np.eye(len(vector))
    unscale[: len(parameters.beta), : len(parameters.beta)] = model.endemic.unscale
    errors = np.full(len(vector), np.nan)
    inverse = covariance(point.scores[:, :free])
    assert inverse is not None  # or the fit would not have converged
    errors[:free] = np.sqrt(np.diag(unscale[:free, :free] @ inverse @ unscale[:free, :free].T))

    t_r, warnings = 0.0, list(model.warnings)
    if part := model.epidemic:
        volume, cut = kernel_volume(part, parameters)
        t_r = volume * float(np.exp(parameters.gamma[0]) if settings.link == "log" else parameters.gamma[0])
        warnings += cut + _cautions(part, point.eta, at_bound)
        loose = [
            n
            for n, error in zip(names, errors, strict=True)
            if n.startswith(("space.log", "time.log")) and error > 2
        ]
        if loose:
            warnings.append(f"The data hardly settle '{loose[0]}'. A simpler kernel may fit as well.")
    return Fit(
        model=model.without_tables(),
        settings=settings,
        parameters=parameters,
        coefficients=dict(zip(names, (unscale @ vector).tolist(), strict=True)),
        std_errors=dict(zip(names, errors.tolist(), strict=True)),
        loglik=point.value,
        endemic_loglik=endemic_only(model).loglik,
        eta=point.eta,
        in_window=part.in_window(parameters.space).value if part else np.zeros(len(point.eta)),
        source_pairs=len(part.pairs.target) if part else 0,
        offspring=point.offspring,
        endemic_probability=np.minimum(point.endemic_share, 1),
        t_r=t_r,
        at_bound=at_bound,
        warnings=tuple(warnings),
    )


def ratio_table(names: list[str], estimates: Floats, errors: Floats) -> pd.DataFrame:
    """Coefficients on the log scale as ratios, with Wald's 95% intervals and two-sided p-values."""
    margin = ndtri(0.975) * errors
    ratio, low, high = np.exp(np.minimum([estimates, estimates - margin, estimates + margin], 700))
    p_value = 2 * ndtr(-np.abs(estimates / errors))
    return pd.DataFrame({"ratio": ratio, "low": low, "high": high, "p_value": p_value}, index=names)


def kernel_volume(part: Epidemic, parameters: Parameters) -> tuple[float, list[str]]:
    """∫_{disc δ} f · ∫₀^τ g, averaged over events whose ranges differ, and a warning if it had to be cut."""

    def whole(kernel: Kernel, theta: Floats, limits: Floats) -> Floats:
        finite = np.isfinite(limits)
        return np.where(
            finite, kernel.integral(theta, np.where(finite, limits, 0)), kernel.whole_integral(theta)
        )

    in_space, in_time = (
        whole(part.space, parameters.space, part.delta_km),
        whole(part.time, parameters.time, part.tau_days),
    )
    warnings = []
    if np.isinf(in_space).any():
        in_space = np.where(np.isinf(in_space), part.in_window(parameters.space).value, in_space)
        warnings.append(
            "With no limit on δ this kernel has no finite integral, so T_R counts the window only."
        )
    if np.isinf(in_time).any():
        in_time[np.isinf(in_time)] = part.time.integral(parameters.time, np.array([part.study.duration]))[0]
        warnings.append(
            "With no limit on τ this kernel has no finite integral, so T_R counts one period only."
        )
    return float(np.mean(in_space * in_time)), warnings


def _cautions(part: Epidemic, eta: Floats, at_bound: bool) -> list[str]:
    few = max(FEW_TRIGGERED, part.study.min_count)
    if at_bound:
        return [
            "So few events follow another within δ and τ that the likelihood has no interior maximum. "
            "T_R is at its lower bound, and has no standard error. Try larger ranges."
        ]
    if np.count_nonzero(np.bincount(part.pairs.target)) < few:
        return [
            f"Fewer than {few} events follow another within δ and τ, so the model's T_R is very uncertain."
        ]
    if eta.min() < 0 < eta.max():
        return ["Some marks give an event a negative number of offspring. The log link rules that out."]
    return []
