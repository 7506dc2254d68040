"""A fitted model in words and tables, for the page and the command line."""

import math
from collections.abc import Callable
from typing import Any

import pandas as pd
from markupsafe import Markup

from analysis.groups.side_by_side import SideBySide
from analysis.methods.evidence import finds
from analysis.methods.k_function.inhomogeneous import InhomogeneousK
from analysis.methods.model_test import ModelResult, has_tied_times
from analysis.model.checks.regression import RegionRegression
from analysis.model.fit import Fit
from analysis.model.fit_history import Ranking
from analysis.model.formula import parse_formula, spell_formula
from analysis.model.season import season_of
from analysis.units import show_distance, show_duration
from analysis.verdict.summary import show_ratio
from analysis.wording import p_clause, show_number, show_p
from dashboard.text.forest import RatioAxis, forest_table
from dashboard.text.markup import tag
from dashboard.text.readings import NOT_ABSENCE, NOT_PROOF

COVARIATES = {
    "trend": "Trend, per year",
    "sin1": "Season, sine wave",
    "cos1": "Season, cosine wave",
    "weekend": "Weekend",
    "holiday": "Holiday",
    "day_off": "Weekend or holiday",
}
"""Those of the calendar, for a reader."""
_PARTS = {"endemic": "Background", "epidemic": "Offspring", "space": "By distance", "time": "By time"}
RATIO_NOTE = (
    "A ratio multiplies the rate for each step of 1 in the covariate, or against the first category. For a covariate "
    "of the regions, quote the widened interval: it allows for regions that differ for other reasons."
)
SIDE_BY_SIDE_NOTE = (
    f"{RATIO_NOTE} It stands in square brackets. An interval that includes 1 in one group, and not in another, does "
    "not show that they differ."
)


def fit_answer(fit: Fit, test: ModelResult | None = None) -> tuple[str, str]:
    """One sentence on the fit, and a second on how to take it. With its test, the first is the test's."""
    epidemic = fit.model.epidemic
    t_r = show_number(fit.t_r)
    if epidemic is None:
        return (
            "This model has a background rate only: no event triggers another.",
            "Compare its AIC with that of a model with an epidemic part. Lower is better.",
        )
    ties = " The model ignores pairs with the same time." if has_tied_times(fit.study) else ""
    if test:
        caution = f" {NOT_PROOF}" if finds(test) else ""
        return test_answer(test), _fit_against_chance(fit, test) + caution + ties
    if fit.t_r <= 0:
        return (
            f"The model finds no more close pairs than its background rate explains (reproduction number {t_r}).",
            NOT_ABSENCE + ties,
        )
    source = "a baseline event" if len(epidemic.mark_names) > 1 else "each event"
    return (
        f"In the fitted model, {source} is followed by {t_r} extra events (its reproduction number), and "
        f"{max(1 - fit.mean_offspring, 0):.0%} of all events belong to the background.",
        "Clustering in space alone also raises that number. Only the test against shuffled dates can tell how "
        f"much of it is interaction.{ties}",
    )


def _dates(test: ModelResult) -> str:
    return "shuffled dates" if test.null_kind == "permute" else "simulated dates"


def test_answer(test: ModelResult) -> str:
    p = p_clause(test.p_value)
    if finds(test):
        return f"Each event is followed by {show_number(test.effect)} more events than {_dates(test)} would give ({p})."
    return f"The model finds no clear sign that events follow each other more than {_dates(test)} would give ({p})."


def _fit_against_chance(fit: Fit, test: ModelResult) -> str:
    return (
        f"The fitted reproduction number is {show_number(fit.t_r)}. But clustering in space alone raises it, "
        f"and {_dates(test)}, which have no interaction, give {show_number(test.null_mean)} on average."
    )


def fit_figures(fit: Fit) -> str:
    figures = f"Log-likelihood {fit.shown(fit.loglik)}; AIC {fit.shown(fit.aic)}"
    if fit.model.epidemic is None:
        return f"{figures}."
    return (
        f"{figures}; likelihood ratio statistic {show_number(fit.lr_statistic)}; "
        f"mean expected offspring {show_number(fit.mean_offspring)}."
    )


def term_label(name: str) -> str:
    """A coefficient's name for a reader: epidemic.type[T.C] becomes type = C (offspring)."""
    group, _, term = name.partition(".")
    parts = (COVARIATES.get(part, part) for part in term.split(":"))
    term = " × ".join(parts).replace("[T.", " = ").replace("[", " = ").replace("]", "")
    return f"{term} (offspring)" if group == "epidemic" else term


def ratio_text(ratio: float, low: float, high: float, gap: str = " ") -> str:
    """With enough decimals to tell the interval's ends apart."""
    if not 1e-3 < low <= high < 1e4:
        return f"{show_number(ratio)}{gap}({show_number(low)} to {show_number(high)})"
    finest = max(min(high - low, low), 1e-9)
    digits = min(max(1 - math.floor(math.log10(finest)), 2), 8)
    return f"{ratio:.{digits}f}{gap}({low:.{digits}f} to {high:.{digits}f})"


def _widened(term: Any) -> str:
    """For a row of `Fit.rate_ratios`. Empty for a term that is not regional."""
    if math.isnan(term.wide_low):
        return ""
    _, interval = ratio_text(term.ratio, term.wide_low, term.wide_high, gap="\n").split("\n")
    return interval.strip("()")


def _wald_p(term: Any) -> float:
    """NaN for the epidemic part, where clustering in space alone makes Wald's p small."""
    return math.nan if term.Index.startswith("epidemic.") else term.p_value


def _ratio_cells(term: Any) -> dict[str, str]:
    if term is None:
        return dict.fromkeys(("Rate ratio (95%)", "Widened", "p"), "")
    return {
        "Rate ratio (95%)": ratio_text(term.ratio, term.low, term.high),
        "Widened": _widened(term),
        "p": show_p(_wald_p(term)),
    }


def _without_empty_columns(table: pd.DataFrame) -> pd.DataFrame:
    return table.loc[:, (table != "").any()]


def parameter_label(name: str) -> str:
    """Any coefficient's name for a reader, with the part of the model that it belongs to."""
    group, _, term = name.partition(".")
    words = term.replace("_", " ") if group in ("space", "time") else term_label(f"endemic.{term}")
    return f"{_PARTS[group]}: {words}"


def coefficients_text(fit: Fit, label: Callable[[str], str] = str) -> pd.DataFrame:
    ratios = {term.Index: term for term in fit.rate_ratios(widened=True).itertuples()}
    rows = (
        {
            "Parameter": label(name),
            "Estimate": f"{'−' if estimate < 0 else ''}{abs(estimate):.5g}",
            "Std. error": show_number(fit.std_errors[name], 4),
        }
        | _ratio_cells(ratios.get(name))
        for name, estimate in fit.coefficients.items()
    )
    return _without_empty_columns(pd.DataFrame(rows))


def ratios_text(ratios: pd.DataFrame) -> pd.DataFrame:
    rows = ({"Covariate": term_label(term.Index)} | _ratio_cells(term) for term in ratios.itertuples())
    return _without_empty_columns(pd.DataFrame(rows))


def ratios_forest(ratios: pd.DataFrame) -> Markup:
    """The rows of `Fit.rate_ratios`, each with the interval to quote."""

    def interval(term: Any) -> tuple[float, float]:
        return (term.low, term.high) if math.isnan(term.wide_low) else (term.wide_low, term.wide_high)

    terms = list(ratios.itertuples())
    axis = RatioAxis.around(map(interval, terms))
    head = [tag("th", "Covariate", scope="col"), axis.head(20), tag("th", "Rate ratio (95%)", scope="col")]
    rows = (
        tag(
            "tr",
            tag("th", term_label(term.Index), "" if math.isnan(term.wide_low) else " †", scope="row"),
            axis.cell(term.ratio, interval(term)),
            tag("td", ratio_text(term.ratio, *interval(term)), class_="number"),
        )
        for term in terms
    )
    return forest_table(head, rows)


def ratios_note(fit: Fit) -> str:
    """For `ratios_forest`."""
    parts = [
        "A ratio multiplies the rate for each step of 1 in the covariate, or against the first category."
    ]
    if season := season_of(fit):
        parts.append(
            f"The two waves together peak in {season.peak_month}, at {show_ratio(season.peak_over_trough)} times the "
            "lowest rate of the year."
        )
    if fit.rate_ratios(widened=True)["wide_low"].notna().any():
        parts.append("† This interval is widened, to allow for regions that differ for other reasons.")
    return " ".join(parts)


def side_by_side_text(groups: SideBySide) -> pd.DataFrame:
    """A column for each group, and a row for each term that any of them has."""

    def cell(term: Any) -> str:
        lines = [ratio_text(term.ratio, term.low, term.high, gap="\n")]
        if widened := _widened(term):
            lines.append(f"[{widened}]")
        return "\n".join(lines)

    ratios = {
        group: {term_label(term.Index): cell(term) for term in table.itertuples()}
        for group, table in groups.ratios.items()
    }
    terms = list(dict.fromkeys(term for cells in ratios.values() for term in cells))
    columns = {"Covariate": [*terms, "Events"]}
    for group, fit in groups.fits.items():
        columns[group] = [*(ratios[group].get(term, "–") for term in terms), f"{fit.n:,}"]
    return pd.DataFrame(columns)


def ranking_text(ranking: Ranking, shown: str) -> pd.DataFrame:
    """`shown` is the label of the fit that is on the page."""
    return pd.DataFrame(
        {
            "Model": fit.label + (" ◀ shown" if fit.label == shown else ""),
            "Parameters": str(fit.parameters),
            "Reproduction number": show_number(fit.t_r),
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


def regression_text(regression: RegionRegression) -> pd.DataFrame:
    return ratios_text(regression.rate_ratios(widened=True).add_prefix("endemic.", axis="index"))


def regression_note(regression: RegionRegression) -> str:
    text = "This Poisson regression of each region's count ignores time and interaction."
    if len(regression.coefficients) > 1:
        text += " Its ratios should be close to the model's."
    if math.isnan(regression.dispersion):
        return text
    text += f" Counts vary {regression.dispersion:.1f} times as much as Poisson counts would"
    if regression.dispersion > 1.5:
        text += ", so the regions differ in ways that the formula leaves out"
    return f"{text}."


def k_note(k: InhomogeneousK) -> str:
    widest = k.widest_ratios()
    if widest is None:
        return f"The inhomogeneous K-function against shuffled dates: {p_clause(k.p_value)}."
    return (
        f"Within {show_distance(k.deltas_km.max())} and {show_duration(k.taus_days.max())}, K is "
        f"{widest.observed:.2f} times what the background rate alone would give. Under the null, which keeps "
        f"every place, it is {widest.null:.2f} times. Over the whole grid, {p_clause(k.p_value)}."
    )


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
    if settings.different_subjects:
        parts.append("different subjects")
    if settings.different_places:
        parts.append("different places")
    return "; ".join(parts)
