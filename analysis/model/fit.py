"""The fitted endemic-epidemic model of Meyer, Elias and Höhle (2012)."""

import math
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from analysis.arrays import Floats
from analysis.compute.cache import remember
from analysis.compute.run import Run
from analysis.errors import cleared
from analysis.model.bfgs import covariance
from analysis.model.epidemic import Epidemic
from analysis.model.estimate import Estimate, estimate
from analysis.model.intensity import time_residuals
from analysis.model.kernels import Step
from analysis.model.likelihood import Parameters
from analysis.model.marks import baseline_group
from analysis.model.no_fit import use_link
from analysis.model.ratios import Dispersion, LogRatios, dispersion_of
from analysis.model.refit import endemic_only
from analysis.model.specification import Model, specify
from analysis.model.summary import summarise_fit
from analysis.model.terms import useful_steps
from analysis.privacy.gate import Export, require_allowed
from analysis.privacy.pairs import require_enough_pairs
from analysis.privacy.people import shown_share
from analysis.results import Result, to_digits
from analysis.study.reads import reads
from analysis.study.settings import Settings
from analysis.study.study import Study
from analysis.summary import Summary

FEW_TRIGGERED = 10
EVENT_TABLE = Export("offspring")
_LOOSE_STD_ERROR = 2
"""For a kernel's parameter on the log scale: its 95% interval then reaches a factor of 50 each way."""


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
    """The log-likelihood of the same model without its epidemic part."""
    eta: Floats
    """ηⱼ, the weight of each event as a source."""
    in_window: Floats
    """∫ f over the part of each event's disc that lies in the window."""
    source_pairs: int
    """How many pairs of an event and a possible source there are."""
    fewest_pairs: float
    """The fewest of them on which a coefficient rests: all, or those in one step of a kernel."""
    offspring: Floats
    """Each event's expected number of direct offspring within the window and the period."""
    endemic_probability: Floats
    """The endemic share of the intensity at each event. It is 1 where the epidemic part is negative."""
    t_r: float
    """η · ∫f · ∫g, with marks that of the `baseline`. Clustered addresses raise it, so it does not measure spread."""
    mean_t_r: float
    """The mean of the events' own T_R. Without marks it is `t_r`."""
    baseline: str
    """The marks of the events whose T_R is `t_r`, as in "type = B". Empty without marks."""
    at_bound: bool
    """Whether γ₀ lies on its lower bound, because too few events have a source."""
    dispersion: Dispersion
    warnings: tuple[str, ...]

    def aggregated(self, least: int) -> Self:
        """Exact figures are sums over the events, and can be solved for one event's term.

        A log-likelihood is read by its differences, so it keeps its whole part.
        """
        require_enough_pairs(self.fewest_pairs, least)
        loglik = float(round(self.loglik))
        parameters = self.parameters
        return replace(
            self,
            parameters=parameters._replace(
                space=to_digits(parameters.space), time=to_digits(parameters.time)
            ),
            coefficients=to_digits(self.coefficients),
            std_errors=to_digits(self.std_errors),
            loglik=loglik,
            endemic_loglik=loglik - to_digits(self.lr_statistic) / 2,
            t_r=to_digits(self.t_r),
            mean_t_r=to_digits(self.mean_t_r),
            dispersion=self.dispersion.rounded(),
        )

    @property
    def study(self) -> Study:
        """The events that were fitted."""
        return self.model.study

    @property
    def n(self) -> int:
        """The events that were fitted. In aggregate-only mode it also counts a few that lack a mark."""
        return self.study.n + self.model.uncounted

    @property
    def aic(self) -> float:
        return 2 * len(self.coefficients) - 2 * self.loglik

    @property
    def lr_statistic(self) -> float:
        """D = 2 (log L − log L of the endemic part alone)."""
        return self._figure(max(2 * (self.loglik - self.endemic_loglik), 0.0))

    @property
    def mean_offspring(self) -> float:
        mean = float(self.offspring.mean())
        if not (self.is_rounded and self.t_r):
            return mean
        # Its ratio to T_R falls short of 1 by what the events nearest the edges and the end lose.
        return to_digits(self.t_r * shown_share(self.study, mean / self.t_r))

    @property
    def residual_ks(self) -> float:
        """The Kolmogorov–Smirnov distance of the residuals in time from the uniform distribution."""
        return shown_share(self.study, time_residuals(self, self.settings.seed).gaps.ks)

    @property
    def residual_ks_times(self) -> float:
        """The same for Λ(tᵢ)/Λ(T), which shows a trend or a season that the gaps between events do not."""
        return shown_share(self.study, time_residuals(self, self.settings.seed).times.ks)

    @property
    def log_ratios(self) -> LogRatios:
        endemic, epidemic = self.model.endemic, self.model.epidemic
        steps = {f"endemic.{name}": step for name, step in zip(endemic.names[1:], endemic.steps, strict=True)}
        if epidemic and self.settings.link == "log":
            names = epidemic.mark_names[1:]
            of_marks = useful_steps(names, epidemic.marks[:, 1:])
            steps |= {f"epidemic.{name}": step for name, step in zip(names, of_marks, strict=True)}
        return LogRatios.of(steps, self.coefficients, self.std_errors, self.dispersion)

    def rate_ratios(self, *, widened: bool = True) -> pd.DataFrame:
        """For each coefficient that multiplies a rate: its `ratio`, from `low` to `high` (95%), and `p_value`.

        For a covariate of the regions these are `widened`, to allow for regions that differ for other reasons, and
        only such a row has `wide_low` and `wide_high`. Wald's are `wald_low`, `wald_high` and `wald_p_value`.
        Ratios are for a change of 1. Printed tables raise them to the power `step`.
        """
        return self.log_ratios.per_unit(widened=widened)

    def events(self) -> pd.DataFrame:
        """Each event's expected offspring and probability of being endemic, by its row in the file, from 1."""
        require_event_table(self.study)
        columns = {"offspring": self.offspring, "endemic_probability": self.endemic_probability}
        return pd.DataFrame(columns, index=pd.Index(self.study.row + 1, name="row")).sort_index()

    def to_dict(self) -> dict[str, Any]:
        """The fit as the command line's JSON gives it. It holds nothing about single events."""
        names = ("n", "loglik", "aic", "coefficients", "t_r", "mean_t_r", "mean_offspring", "lr_statistic")
        residuals = time_residuals(self, self.settings.seed)
        return {name: getattr(self, name) for name in names} | {
            "residual_ks": shown_share(self.study, residuals.gaps.ks),
            "residual_ks_times": shown_share(self.study, residuals.times.ks),
            "dispersion": self.dispersion.value,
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

    def shown(self, likelihood: float) -> str:
        """The log-likelihood or the AIC, with no more decimals than it has."""
        return f"{likelihood:,.{0 if self.is_rounded else 2}f}".replace("-", "−")

    def summarise(self) -> Summary:
        return summarise_fit(self)


def require_event_table(study: Study) -> None:
    require_allowed(study, EVENT_TABLE, "Tables of offspring")


@reads(specify, "link", "seed")  # the fit keeps its settings, and `Fit.residual_ks` takes the seed
def fit_specified(study: Study, settings: Settings, model: Model, run: Run) -> Fit:
    """Fit the model that `specify` made of these settings."""
    found = estimate(model, settings.link, run)
    parameters = Parameters.split(model, found.vector)
    coefficients, std_errors = _as_reported(model, found)

    t_r = mean_t_r = 0.0
    in_window: Floats = np.zeros(model.study.n)
    warnings = model.warnings
    if epidemic := model.epidemic:
        gamma_0 = parameters.gamma[0]
        baseline_eta = np.exp(gamma_0) if settings.link == "log" else gamma_0
        volume = epidemic.volume(parameters.space, parameters.time)
        t_r = volume.value * float(baseline_eta)
        mean_t_r = float(np.mean(volume.by_event * found.likelihood.eta)) if epidemic.marked else t_r
        in_window = epidemic.in_window(parameters.space).value
        warnings += (*volume.warnings, *_t_r_warnings(epidemic, found), *_kernel_warnings(std_errors))
    return Fit(
        model=model.without_tables(),
        settings=settings,
        parameters=parameters,
        coefficients=coefficients,
        std_errors=std_errors,
        loglik=found.likelihood.value,
        endemic_loglik=endemic_only(model).loglik,
        eta=found.likelihood.eta,
        in_window=in_window,
        source_pairs=len(epidemic.pairs.target) if epidemic else 0,
        fewest_pairs=_fewest_pairs(epidemic) if epidemic else math.inf,
        offspring=found.likelihood.offspring,
        endemic_probability=np.minimum(found.likelihood.endemic_share, 1),
        t_r=t_r,
        mean_t_r=mean_t_r,
        baseline=baseline_group(model.study, settings.epidemic) if epidemic and epidemic.marked else "",
        at_bound=found.at_bound,
        dispersion=dispersion_of(model),
        warnings=warnings,
    )


@reads(fit_specified)
def fit_model(study: Study, settings: Settings, run: Run) -> Fit:
    """Fit by maximum likelihood. A fit that does not converge is an error, and never a result."""
    return fit_specified(study, settings, specify(study, settings), run)


def _fewest_pairs(epidemic: Epidemic) -> int:
    pairs = epidemic.pairs
    by_step = (
        np.bincount(kernel.step_of(values), minlength=len(kernel.knots) + 1).min()
        for kernel, values in ((epidemic.space, pairs.distance_km), (epidemic.time, pairs.lag_days))
        if isinstance(kernel, Step) and kernel.knots
    )
    return int(min(by_step, default=len(pairs.target)))


def _as_reported(model: Model, found: Estimate) -> tuple[dict[str, float], dict[str, float]]:
    """The coefficients and their standard errors, by name, for the endemic columns as the user gave them."""
    names = model.parameter_names
    betas = len(model.endemic.names)
    unscale = np.eye(len(names))
    unscale[:betas, :betas] = model.endemic.unscale
    coefficients = unscale @ found.vector

    # Cov(Aθ) = A Cov(θ) Aᵀ, for the parameters that no bound holds.
    free = found.free
    scaled_covariance = covariance(found.likelihood.scores[:, :free])
    assert scaled_covariance is not None  # or the fit would not have converged
    unscale_free = unscale[:free, :free]
    errors = np.full(len(names), np.nan)
    errors[:free] = np.sqrt(np.diag(unscale_free @ scaled_covariance @ unscale_free.T))
    return dict(zip(names, coefficients.tolist(), strict=True)), dict(
        zip(names, errors.tolist(), strict=True)
    )


def _t_r_warnings(epidemic: Epidemic, found: Estimate) -> list[str]:
    if found.at_bound:
        return [
            cleared(
                "So few events follow another within δ and τ that the likelihood has no interior maximum. "
                "The reproduction number is at its lower bound, and has no standard error. Try larger ranges."
            )
        ]
    few = max(FEW_TRIGGERED, epidemic.study.min_count)
    with_a_source = np.count_nonzero(np.bincount(epidemic.pairs.target))
    if with_a_source < few:
        return [
            cleared(
                f"Fewer than {few} events follow another within δ and τ, so the model's reproduction number is "
                "very uncertain."
            )
        ]
    eta = found.likelihood.eta
    if eta.min() < 0 < eta.max():
        text = "Some marks give an event a negative number of offspring. The log link rules that out"
        return [cleared(text, use_link("log"), ".")]
    return []


def _kernel_warnings(std_errors: dict[str, float]) -> list[str]:
    for name, error in std_errors.items():
        if name.startswith(("space.log", "time.log")) and error > _LOOSE_STD_ERROR:
            return [cleared(f"The data hardly settle '{name}'. A simpler kernel may fit as well.")]
    return []


@reads(fit_model)
def shared_fit(study: Study, settings: Settings, run: Run) -> Fit:
    """One fit for all the computations that ask for it at once."""
    return remember(("shared fit", study, settings), lambda: fit_model(study, settings, run))
