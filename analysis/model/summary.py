"""A fitted model in words and tables."""

import math
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

import pandas as pd

from analysis.model.kernel_words import kernel_values, kernels_note
from analysis.model.season import season_of
from analysis.model.terms import ratio_text, show_step, term_label
from analysis.model.time_steps import has_tied_times
from analysis.nulls.result import NOT_ABSENCE
from analysis.sheets import DATA_ROW, INTERVAL, P, Sheet, headed, require_rows
from analysis.study.study import Study
from analysis.summary import Part, Ratio, Row, Section, Summary, Table
from analysis.wording import capital, show_number, show_p, show_ratio

if TYPE_CHECKING:
    from analysis.model.fit import Fit

PER_STEP = (
    "A ratio multiplies the rate for a step of 1 in the covariate, or for the step that it names, or against the first "
    "category."
)
WIDENED = "†"
WHY_FLAT = "the model's background is flat within each region, so clustered addresses raise it too"
SEE_ANSWER = "For the share of events that follow another, see the study's answer."
BELOW_ZERO = (
    "A reproduction number below 0 means only that events are rarer just after a nearby one than the "
    "background rate predicts."
)
NO_COVARIATES = "The model has no covariates."
RATE_RATIOS = {
    "label": "Covariate",
    "ratio": "Rate ratio",
    **INTERVAL,
    **P,
    "wide_low": "Widened 95% low",
    "wide_high": "Widened 95% high",
    "wald_low": "Wald's 95% low",
    "wald_high": "Wald's 95% high",
    "wald_p_value": "Wald's p",
}


def summarise_fit(fit: "Fit") -> Summary:
    """Its parts are the rate ratios, the kernels, and the figures of the fit."""
    kind = "Endemic-epidemic" if fit.model.epidemic else "Endemic-only"
    ratios = fit.log_ratios.per_step()
    of_ratios = "The model's covariates. For those of the regions, the interval and p are widened"
    return Summary(
        f"{kind} model, fitted to {fit.n:,} events",
        [*_sentences(fit), *on_subjects(fit)],
        [
            Section("What changes the rate", ratios_parts(ratios, _season(fit)) or [NO_COVARIATES]),
            kernels_note(fit),
            _figures(fit),
        ],
        [coefficients_table(fit)],
        [
            Sheet("rate-ratios", "Rate ratios", of_ratios, partial(_ratios_sheet, ratios)),
            Sheet(
                "coefficients",
                "Coefficients",
                "The model's parameters, as they were fitted",
                partial(_coefficients_sheet, fit),
            ),
            Sheet(
                "model",
                "Model",
                "How well it fits, and its reproduction number, which does not measure spread",
                partial(_figures_sheet, fit),
            ),
            Sheet(
                "offspring",
                "Offspring",
                "What the model expects of each event. Clustered addresses pass for offspring",
                partial(_events_sheet, fit),
                of_events=True,
            ),
        ],
    )


def _sentences(fit: "Fit") -> list[str]:
    if fit.model.epidemic is None:
        return [
            "This model has a background rate only: no event triggers another.",
            "Compare its AIC with that of a model with an epidemic part. Lower is better.",
        ]
    number = f"The model's reproduction number is {t_r_text(fit)}"
    if fit.mean_t_r <= 0:
        return [f"{number}, which shows no excess.", BELOW_ZERO, NOT_ABSENCE, SEE_ANSWER, *on_ties(fit.study)]
    return [
        f"{number}, but that does not measure spread.",
        f"{capital(WHY_FLAT)}. The model-based test compares it with shuffled dates.",
        *[BELOW_ZERO] * (fit.t_r < 0),
        SEE_ANSWER,
        *on_ties(fit.study),
    ]


def on_subjects(fit: "Fit") -> list[str]:
    are_left_out = fit.model.epidemic and fit.settings.only_different_subjects(fit.study)
    return ["Only events of different subjects can follow one another."] if are_left_out else []


def t_r_text(fit: "Fit") -> str:
    """With marks, it says whose T_R each is."""
    if not fit.baseline:
        return show_number(fit.t_r)
    return (
        f"{show_number(fit.mean_t_r)} as a mean over the events, and {show_number(fit.t_r)} for the baseline group "
        f"({fit.baseline})"
    )


def on_ties(study: Study) -> list[str]:
    return ["The model ignores pairs with the same time."] if has_tied_times(study) else []


def _figures(fit: "Fit") -> str:
    figures = f"Log-likelihood {fit.shown(fit.loglik)}; AIC {fit.shown(fit.aic)}"
    if fit.model.epidemic is None:
        return f"{figures}."
    return f"{figures}; likelihood ratio statistic {show_number(fit.lr_statistic)}."


def _season(fit: "Fit") -> str:
    if season := season_of(fit):
        return (
            f"The two waves together peak in {season.peak_month}, at {show_ratio(season.peak_over_trough)} times the "
            "lowest rate of the year."
        )
    return ""


def ratios_parts(ratios: pd.DataFrame, remark: str = "") -> list[Part]:
    """The rows of `LogRatios.per_step`, and how to read them."""

    def row(term: Any) -> Row:
        interval = None if math.isnan(term.low) else (term.low, term.high)
        ratio = Ratio(ratio_text(term.ratio, term.low, term.high), term.ratio, interval)
        return Row([marked_label(term), ratio])

    if ratios.empty:
        return []
    table = Table(["Covariate", "Rate ratio (95%)"], list(map(row, ratios.itertuples())), kind="ratios")
    return [table, " ".join(filter(None, [PER_STEP, remark, widened_note(ratios)]))]


def marked_label(term: Any) -> str:
    """For a row of `LogRatios.per_step`."""
    return f"{term.label} {WIDENED}" if term.is_widened else str(term.label)


def widened_note(ratios: pd.DataFrame) -> str:
    """What the mark of `marked_label` means, if any row has it."""
    lows = ratios.loc[ratios["is_widened"].astype(bool), "low"]
    if lows.empty:
        return ""
    if lows.isna().all():
        return f"{WIDENED} There are too few regions to tell this covariate from their other differences."
    return f"{WIDENED} This interval is widened, to allow for regions that differ for other reasons."


def _without_p_of_marks(ratios: pd.DataFrame) -> pd.DataFrame:
    """Clustering in space alone makes the p-values of the epidemic part small. `term` is a column."""
    of_marks = ratios["term"].str.startswith("epidemic.")
    return ratios.assign(**{name: ratios[name].mask(of_marks) for name in ("p_value", "wald_p_value")})


def coefficients_table(fit: "Fit", label: Callable[[str], str] = str) -> Table:
    ratios = _without_p_of_marks(
        fit.log_ratios.per_step().rename_axis("term").reset_index().astype({"term": str})
    )
    of_ratio = {term.term: _ratio_cells(term) for term in ratios.itertuples()}
    table = pd.DataFrame(
        {
            "Parameter": label(name),
            "Estimate": f"{estimate:.5g}".replace("-", "−"),
            "Std. error": show_number(fit.std_errors[name], 4),
        }
        | of_ratio.get(name, {})
        for name, estimate in fit.coefficients.items()
    ).fillna("")
    return Table.of(table.loc[:, (table != "").any()])


def _ratio_cells(term: Any) -> dict[str, str]:
    return {
        "Per": show_step(term.step) if term.step != 1 else "",
        "Rate ratio (95%)": ratio_text(term.ratio, term.low, term.high),
        "p": show_p(term.p_value),
        "Wald's p": show_p(term.wald_p_value) if term.is_widened else "",
    }


def ratios_for_sheet(ratios: pd.DataFrame) -> pd.DataFrame:
    """From `LogRatios.per_step`, with `term` as a column."""
    return _without_p_of_marks(require_rows(ratios, NO_COVARIATES))


def _ratios_sheet(ratios: pd.DataFrame) -> pd.DataFrame:
    return headed(ratios_for_sheet(ratios.reset_index(names="term")), RATE_RATIOS)


def _coefficients_sheet(fit: "Fit") -> pd.DataFrame:
    parts = {"endemic": "Background", "epidemic": "Offspring"}
    rows = (
        (parts.get(part, capital(part)), term_label(f".{term}"), estimate, fit.std_errors[name])
        for name, estimate in fit.coefficients.items()
        for part, _, term in [name.partition(".")]
    )
    sheet = pd.DataFrame(rows, columns=["Part of the model", "Term", "Estimate", "Standard error"])
    if meanings := kernel_values(fit):
        sheet["The kernel"] = [meanings.get(name, "") for name in fit.coefficients]
    return sheet


def _figures_sheet(fit: "Fit") -> pd.DataFrame:
    figures = {"Events fitted": fit.n, "Log-likelihood": fit.loglik, "AIC": fit.aic}
    if fit.model.epidemic:
        if fit.baseline:
            figures["Reproduction number, as a mean over the events"] = fit.mean_t_r
        whose = f" of the baseline group ({fit.baseline})" if fit.baseline else ""
        figures |= {
            f"Reproduction number{whose}": fit.t_r,
            "Mean expected offspring": fit.mean_offspring,
            "Likelihood ratio statistic": fit.lr_statistic,
        }
    figures["Dispersion between regions"] = fit.dispersion.value
    return pd.DataFrame(list(figures.items()), columns=["Figure", "Value"], dtype=object)


def _events_sheet(fit: "Fit") -> pd.DataFrame:
    headings = {
        "row": DATA_ROW,
        "offspring": "Expected offspring",
        "endemic_probability": "Chance of being background",
    }
    return headed(fit.events().reset_index(), headings)
