"""A fitted model in words and tables."""

import math
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

import pandas as pd

from analysis.model.season import season_of
from analysis.model.terms import ratio_text, term_label
from analysis.model.time_steps import has_tied_times
from analysis.nulls.result import NOT_ABSENCE
from analysis.sheets import DATA_ROW, INTERVAL, P, Sheet, headed, require_rows
from analysis.study.study import Study
from analysis.summary import Part, Ratio, Row, Section, Summary, Table
from analysis.wording import capital, show_number, show_p, show_ratio

if TYPE_CHECKING:
    from analysis.model.fit import Fit

_PER_STEP = "A ratio multiplies the rate for each step of 1 in the covariate, or against the first category."
QUOTE_WIDENED = (
    f"{_PER_STEP} For a covariate of the regions, quote the widened interval: it allows for regions that differ for "
    "other reasons."
)
NO_COVARIATES = "The model has no covariates."
RATE_RATIOS = {
    "term": "Covariate",
    "ratio": "Rate ratio",
    **INTERVAL,
    "wide_low": "Widened 95% low",
    "wide_high": "Widened 95% high",
    **P,
}


def summarise_fit(fit: "Fit") -> Summary:
    """Its parts are the rate ratios, and then the figures of the fit."""
    kind = "Endemic-epidemic" if fit.model.epidemic else "Endemic-only"
    ratios = fit.rate_ratios(widened=True)
    of_ratios = "The model's covariates. Quote a widened interval where there is one"
    return Summary(
        f"{kind} model, fitted to {fit.n:,} events",
        [*_sentences(fit), *_on_subjects(fit)],
        [
            Section("What changes the rate", ratios_parts(ratios, _season(fit)) or [NO_COVARIATES]),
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
                "Its reproduction number, and how well it fits",
                partial(_figures_sheet, fit),
            ),
            Sheet(
                "offspring",
                "Offspring",
                "What the model expects of each event",
                partial(_events_sheet, fit),
                of_events=True,
            ),
        ],
    )


def _sentences(fit: "Fit") -> list[str]:
    epidemic = fit.model.epidemic
    t_r = show_number(fit.t_r)
    if epidemic is None:
        return [
            "This model has a background rate only: no event triggers another.",
            "Compare its AIC with that of a model with an epidemic part. Lower is better.",
        ]
    if fit.t_r <= 0:
        return [
            f"The model finds no more close pairs than its background rate explains (reproduction number {t_r}).",
            NOT_ABSENCE,
            *on_ties(fit.study),
        ]
    source = "a baseline event" if len(epidemic.mark_names) > 1 else "each event"
    return [
        f"In the fitted model, {source} is followed by {t_r} extra events (its reproduction number), and "
        f"{max(1 - fit.mean_offspring, 0):.0%} of all events belong to the background.",
        "Clustering in space alone also raises that number. Only the test against shuffled dates can tell how "
        "much of it is interaction.",
        *on_ties(fit.study),
    ]


def _on_subjects(fit: "Fit") -> list[str]:
    are_left_out = fit.model.epidemic and fit.settings.only_different_subjects(fit.study)
    return ["Only events of different subjects can follow one another."] if are_left_out else []


def on_ties(study: Study) -> list[str]:
    return ["The model ignores pairs with the same time."] if has_tied_times(study) else []


def _figures(fit: "Fit") -> str:
    figures = f"Log-likelihood {fit.shown(fit.loglik)}; AIC {fit.shown(fit.aic)}"
    if fit.model.epidemic is None:
        return f"{figures}."
    return (
        f"{figures}; likelihood ratio statistic {show_number(fit.lr_statistic)}; "
        f"mean expected offspring {show_number(fit.mean_offspring)}."
    )


def _season(fit: "Fit") -> str:
    if season := season_of(fit):
        return (
            f"The two waves together peak in {season.peak_month}, at {show_ratio(season.peak_over_trough)} times the "
            "lowest rate of the year."
        )
    return ""


def ratios_parts(ratios: pd.DataFrame, remark: str = "") -> list[Part]:
    """The rows of `Fit.rate_ratios`, each with the interval to quote, and how to read them."""

    def row(term: Any) -> Row:
        is_widened = not math.isnan(term.wide_low)
        interval = (term.wide_low, term.wide_high) if is_widened else (term.low, term.high)
        ratio = Ratio(ratio_text(term.ratio, *interval), term.ratio, interval)
        return Row([term_label(term.Index) + " †" * is_widened, ratio])

    if ratios.empty:
        return []
    notes = [_PER_STEP, remark]
    if ratios["wide_low"].notna().any():
        notes.append("† This interval is widened, to allow for regions that differ for other reasons.")
    table = Table(["Covariate", "Rate ratio (95%)"], list(map(row, ratios.itertuples())), kind="ratios")
    return [table, " ".join(filter(None, notes))]


def widened_text(term: Any) -> str:
    """For a row of `Fit.rate_ratios`. Empty for a term that is not regional."""
    if math.isnan(term.wide_low):
        return ""
    _, interval = ratio_text(term.ratio, term.wide_low, term.wide_high, gap="\n").split("\n")
    return interval.strip("()")


def with_wald_p(ratios: pd.DataFrame) -> pd.DataFrame:
    """Without that of the epidemic part, where clustering in space alone makes it small. `term` is a column."""
    return ratios.assign(p_value=ratios["p_value"].mask(ratios["term"].str.startswith("epidemic.")))


def coefficients_table(fit: "Fit", label: Callable[[str], str] = str) -> Table:
    def cells(term: Any) -> dict[str, str]:
        is_ratio = not math.isnan(term.ratio)
        return {
            "Parameter": label(term.term),
            "Estimate": f"{'−' if term.estimate < 0 else ''}{abs(term.estimate):.5g}",
            "Std. error": show_number(term.std_error, 4),
            "Rate ratio (95%)": ratio_text(term.ratio, term.low, term.high) if is_ratio else "",
            "Widened": widened_text(term),
            "p": show_p(term.p_value) if is_ratio else "",
        }

    table = pd.DataFrame(map(cells, with_wald_p(fit.to_frame().reset_index(names="term")).itertuples()))
    return Table.of(table.loc[:, (table != "").any()])


def labelled_terms(ratios: pd.DataFrame) -> pd.DataFrame:
    """For a sheet."""
    return with_wald_p(require_rows(ratios, NO_COVARIATES)).assign(term=ratios["term"].map(term_label))


def _ratios_sheet(ratios: pd.DataFrame) -> pd.DataFrame:
    return headed(labelled_terms(ratios.reset_index(names="term")), RATE_RATIOS)


def _coefficients_sheet(fit: "Fit") -> pd.DataFrame:
    parts = {"endemic": "Background", "epidemic": "Offspring"}
    rows = (
        (parts.get(part, capital(part)), term_label(f".{term}"), estimate, fit.std_errors[name])
        for name, estimate in fit.coefficients.items()
        for part, _, term in [name.partition(".")]
    )
    return pd.DataFrame(rows, columns=["Part of the model", "Term", "Estimate", "Standard error"])


def _figures_sheet(fit: "Fit") -> pd.DataFrame:
    figures = {"Events fitted": fit.n, "Log-likelihood": fit.loglik, "AIC": fit.aic}
    if fit.model.epidemic:
        figures |= {
            "Reproduction number": fit.t_r,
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
