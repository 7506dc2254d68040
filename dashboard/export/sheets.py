"""Every table of the findings, with headings for a reader and values for a spreadsheet."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from analysis.chains.members import ALONE
from analysis.describe.data_flow import ROWS_LEFT_OUT, data_flow, excluded_rows
from analysis.errors import ClosePairsError
from analysis.methods.entry import DetailTable
from analysis.methods.registry import TESTS
from analysis.model.fit import EVENT_TABLE
from analysis.nulls.result import TestResult
from analysis.privacy.gate import Export, require_allowed
from analysis.results import for_readers
from analysis.study.moments import as_known
from analysis.study.study import Study
from analysis.verdict.summary import TITLES
from analysis.wording import capital
from dashboard.features.answer.markup import rows_of
from dashboard.features.material import Material
from dashboard.text.chains import LABELS
from dashboard.text.data import flow_data
from dashboard.text.model import term_label
from dashboard.text.remedies import for_page
from dashboard.text.tables import results_data, sweep_data

_FIRST_YEAR = 1900
"""A spreadsheet has no earlier dates."""
_RANGES = {"delta_km": "Distance δ (km)", "tau_days": "Time τ (days)"}
_INTERVAL = {"low": "95% low", "high": "95% high"}
_PAIRS = {"observed": "Close pairs", "expected": "Expected pairs", "ratio": "Ratio (observed / expected)"}
_P = {"p_value": "p"}
_ADJUSTED_P = {"p_adjusted": "Adjusted p"}
_RATE_RATIOS = {
    "term": "Covariate",
    "ratio": "Rate ratio",
    **_INTERVAL,
    "wide_low": "Widened 95% low",
    "wide_high": "Widened 95% high",
    **_P,
}
_ROW = "Data row"


class Sheet(NamedTuple):
    name: str
    """At the gate, and of its CSV file."""
    title: str
    about: str
    make: Callable[[Material], pd.DataFrame]


class Tables(NamedTuple):
    made: dict[Sheet, pd.DataFrame]
    not_made: dict[Sheet, str]
    """With the reason."""


def tables_of(material: Material) -> Tables:
    material = material.released("workbook")
    study = material.findings.study
    tables = Tables({}, {})
    for sheet in _sheets(material):
        try:
            require_allowed(study, Export(sheet.name), "Tables like this")
            table = sheet.make(material)
        except ClosePairsError as error:
            tables.not_made[sheet] = for_page(error.notice)
        else:
            if study.aggregate_only:
                table = for_readers(table)
            if study.simulated:  # in each row, so that it survives being copied elsewhere
                table.insert(table.shape[1], "Origin of data", "simulated", allow_duplicates=True)
            tables.made[sheet] = table
    return tables


def _sheets(material: Material) -> Iterator[Sheet]:
    yield from _OF_THE_ANSWER
    results = material.findings.results
    for name, result in results.tests.items() if results else ():
        if table := TESTS[name].table:
            about = f"Detail of the {TESTS[name].title} test"
            yield Sheet(table.file_name, table.title, about, partial(_detail, table, result))
    yield from _OTHERS


def _headed(table: pd.DataFrame, headings: dict[str, str]) -> pd.DataFrame:
    """These columns, in this order, under their headings."""
    return table[list(headings)].rename(columns=headings).reset_index(drop=True)


def _require_rows(table: pd.DataFrame, why_none: str) -> pd.DataFrame:
    if not len(table):
        raise ClosePairsError(why_none)
    return table


def _moments(study: Study, known: Any) -> Any:
    """Times from `as_known` as dates, where a spreadsheet has them."""
    if study.start is None or study.start.year <= _FIRST_YEAR:
        return np.asarray(known)
    return pd.to_datetime(np.asarray(known), format="ISO8601")


def _time_heading(study: Study, heading: str) -> str:
    return f"{heading} (day)" if study.start is None else heading


def _answer(material: Material) -> pd.DataFrame:
    findings = material.findings
    answer = findings.required(findings.answer, "answer")
    rows = rows_of(answer)
    table = answer.to_frame().assign(
        label=[row.label for row in rows], outcome=[capital(row.outcome) or answer.title for row in rows]
    )
    return _headed(table, {"label": "Check", **_RANGES, **_PAIRS, **_INTERVAL, **_P, "outcome": "Outcome"})


def _tests(material: Material) -> pd.DataFrame:
    findings = material.findings
    results = findings.required(findings.results, "results")
    not_run = [
        {"test": TESTS[name].title, "reading": f"Not run. {for_page(why)}"}
        for name, why in results.errors.items()
    ]
    table = pd.DataFrame([*results_data(results.tests).to_dict("records"), *not_run])
    headings = {
        "test": "Test",
        "statistic": "Statistic",
        "observed": "Observed",
        "expected": "Expected by chance",
        **_P,
        "p_low": "p, Monte Carlo 95% low",
        "p_high": "p, Monte Carlo 95% high",
        "null_mean": "Mean of the null",
        "null_sd": "Standard deviation of the null",
        "permutations": "Permutations",
        "reading": "Reading",
        "p_poisson": "p, Poisson approximation",
        "lr_statistic": "Likelihood ratio statistic",
    }
    # A test may add columns of its own.
    own = {name: capital(name.replace("_", " ")) for name in table if name not in headings}
    return _headed(table, {name: heading for name, heading in headings.items() if name in table} | own)


def _detail(table: DetailTable, result: TestResult, _: Material) -> pd.DataFrame:
    return table.make(result)


def _chains(material: Material) -> pd.DataFrame:
    findings = material.findings
    study = findings.study
    table = findings.required(findings.chains, "chains").require_members().to_frame()
    _require_rows(table, "No two events are a close pair.")
    table = table.assign(first=_moments(study, table["first"]), last=_moments(study, table["last"]))
    headings = {
        "chain": "Chain",
        "size": "Events",
        "first": _time_heading(study, "First event"),
        "last": _time_heading(study, "Last event"),
        "extent_km": "Extent (km)",
    }
    return _headed(table, headings | ({} if findings.searched else {**_P, "unusual": "Unusual"}))


def _chain_totals(material: Material) -> pd.DataFrame:
    findings = material.findings
    totals = findings.required(findings.chains, "chains").totals().loc[list(LABELS)]
    headings = {
        "label": "Count",
        "observed": "Observed",
        "by_chance": "Mean by chance",
        "low": "95% of shuffles, from",
        "high": "95% of shuffles, to",
    }
    return _headed(totals.assign(label=list(LABELS.values())), headings)


def _chain_events(material: Material) -> pd.DataFrame:
    findings = material.findings
    study = findings.study
    members = findings.required(findings.chains, "chains").require_members()
    table = pd.DataFrame(
        {
            "Chain": members.chain,
            _ROW: study.row + 1,
            _time_heading(study, "Time"): _moments(study, as_known(study, study.t)),
            "Role": members.role_names.rename_categories(lambda role: capital(role.replace("_", " "))),
        }
    )
    in_chains = table[members.chain != ALONE].sort_values("Chain", kind="stable")
    return _require_rows(in_chains, "No two events are a close pair.")


def _groups(material: Material) -> pd.DataFrame:
    findings = material.findings
    comparison = findings.required(findings.comparison, "comparison")
    groups = comparison.groups.values()
    table = comparison.to_frame().reset_index()
    table = table.assign(
        finding=[TITLES[group.adjusted_finding] for group in groups],
        delta_km=comparison.delta_km,
        tau_days=comparison.tau_days,
    )
    tests = {f"p_{name}": f"p, {test.title}" for name, test in TESTS.items() if f"p_{name}" in table}
    checks = {
        f"holds_{row.name}": f"Holds: {row.label}"
        for group in groups
        if group.answer
        for row in rows_of(group.answer)[1:]
    }
    first = {"group": f"Group ({comparison.by})", "n": "Events", "finding": "Finding"}
    return _headed(table, first | _RANGES | _PAIRS | _INTERVAL | _P | _ADJUSTED_P | tests | checks)


def _contrasts(material: Material) -> pd.DataFrame:
    findings = material.findings
    comparison = findings.required(findings.comparison, "comparison")
    rows = (
        (
            *one.groups,
            one.ratio,
            *(one.ratio_interval or (None, None)),
            one.p_value,
            one.p_adjusted,
            one.differs,
        )
        for one in comparison.contrasts
    )
    headings = ["Group", "Against", "Ratio of ratios", *_INTERVAL.values(), "p", "Adjusted p", "Differs"]
    return pd.DataFrame(rows, columns=headings)


def _labelled_terms(table: pd.DataFrame) -> pd.DataFrame:
    """Wald's p is left out for the epidemic part, where clustering in space alone makes it small."""
    is_epidemic = table["term"].str.startswith("epidemic.")
    return table.assign(term=table["term"].map(term_label), p_value=table["p_value"].mask(is_epidemic))


def _rate_ratios(material: Material) -> pd.DataFrame:
    findings = material.findings
    ratios = findings.required(findings.fit, "fit").rate_ratios(widened=True)
    _require_rows(ratios, "The model has no covariates.")
    return _headed(_labelled_terms(ratios.rename_axis("term").reset_index()), _RATE_RATIOS)


def _rate_ratios_by_group(material: Material) -> pd.DataFrame:
    findings = material.findings
    fits = findings.required(findings.side_by_side, "side_by_side")
    table = _labelled_terms(_require_rows(fits.to_frame(), "The model has no covariates."))
    not_fitted = pd.DataFrame({"note": list(map(for_page, fits.errors))})
    notes = {"note": "Note"} if fits.errors else {}
    return _headed(pd.concat([table, not_fitted]), {"events": "Events"} | _RATE_RATIOS | notes)


def _coefficients(material: Material) -> pd.DataFrame:
    findings = material.findings
    fit = findings.required(findings.fit, "fit")
    parts = {"endemic": "Background", "epidemic": "Offspring"}
    rows = (
        (parts.get(part, capital(part)), term_label(f".{term}"), estimate, fit.std_errors[name])
        for name, estimate in fit.coefficients.items()
        for part, _, term in [name.partition(".")]
    )
    return pd.DataFrame(rows, columns=["Part of the model", "Term", "Estimate", "Standard error"])


def _model(material: Material) -> pd.DataFrame:
    findings = material.findings
    fit = findings.required(findings.fit, "fit")
    figures = {"Events fitted": fit.n, "Log-likelihood": fit.loglik, "AIC": fit.aic}
    if fit.model.epidemic:
        figures |= {
            "Reproduction number": fit.t_r,
            "Mean expected offspring": fit.mean_offspring,
            "Likelihood ratio statistic": fit.lr_statistic,
        }
    figures["Dispersion between regions"] = fit.dispersion.value
    return pd.DataFrame(list(figures.items()), columns=["Figure", "Value"], dtype=object)


def _sweep(material: Material) -> pd.DataFrame:
    findings = material.findings
    sweep = findings.required(findings.sweep, "sweep")
    table = _require_rows(sweep_data(sweep), " ".join(map(for_page, sweep.errors.values())))
    is_knox = table["test"] == "knox"
    is_ratio = table["test"].map(lambda name: sweep.grids[name].is_ratio).astype(bool)
    supported = pd.Series(
        [cell in sweep.supported_ranges for cell in zip(table["delta_km"], table["tau_days"], strict=True)]
    )
    table = table.assign(
        test=[TESTS[name].title for name in table["test"]],
        ratio=table["effect"].where(is_knox),
        excess=table["effect"].mask(is_ratio),
        supported=supported.astype(object).where(is_knox),
    )
    table = pd.concat(
        [
            table,
            pd.DataFrame(
                {"test": TESTS[name].title, "note": for_page(why)} for name, why in sweep.errors.items()
            ),
        ]
    )
    headings = {
        "statistic": "Observed statistic",
        "ratio": _PAIRS["ratio"],
        "excess": "Statistic less its null mean",
    }
    last = {"supported": "Supported range", "note": "Note"}
    return _headed(table, {"test": "Test"} | _RANGES | headings | _P | _ADJUSTED_P | last)


def _k_function(material: Material) -> pd.DataFrame:
    findings = material.findings
    surface = findings.required(findings.sweep, "sweep").surface
    if surface is None:
        raise ClosePairsError("The K-function was not run.")
    grid = pd.MultiIndex.from_product([surface.deltas_km, surface.taus_days], names=list(_RANGES.values()))
    values = {
        "K": surface.k,
        "K by chance": surface.expected,
        "D": surface.d,
        "Standard error of D": surface.d_se,
    }
    return pd.DataFrame(
        {f"{name} (km² × days)": one.ravel() for name, one in values.items()}, grid
    ).reset_index()


def _bands(material: Material) -> pd.DataFrame:
    findings = material.findings
    table = findings.required(findings.bands, "bands").to_frame().rename(columns={"pairs": "observed"})
    bands = {"distance": "Distance apart", "lag": "Time apart"}
    return _headed(
        table, bands | _PAIRS | {"observed": "Pairs"} | _P | _ADJUSTED_P | {"starred": "Stands out"}
    )


def _data_flow(material: Material) -> pd.DataFrame:
    table = flow_data(data_flow(material.whole, material.findings.study))
    return table.astype({"Rows": object}).fillna("withheld")


def _power(material: Material) -> pd.DataFrame:
    power = material.required_power()
    table = power.to_frame().assign(delta_km=power.delta_km, tau_days=power.tau_days)
    headings = {
        "effect": "True reproduction number",
        "test": "Test",
        **_RANGES,
        "runs": "Data sets",
        "rejected": "Share with p ≤ 0.05",
        **_INTERVAL,
        "failed": "Data sets with no result",
    }
    return _headed(table.assign(test=[TESTS[name].title for name in table["test"]]), headings)


def _local(material: Material) -> pd.DataFrame:
    findings = material.findings
    headings = {
        "data_row": _ROW,
        "close_neighbours": "Close neighbours",
        "expected": "Expected by chance",
        **_P,
        "q_value": "Adjusted p (false discovery rate)",
        "flagged": "Stands out",
    }
    return _headed(findings.required(findings.local, "local").to_frame(), headings)


def _offspring(material: Material) -> pd.DataFrame:
    findings = material.findings
    table = findings.required(findings.fit, "fit").events().reset_index()
    headings = {
        "row": _ROW,
        "offspring": "Expected offspring",
        "endemic_probability": "Chance of being background",
    }
    return _headed(table, headings)


def _rows_left_out(material: Material) -> pd.DataFrame:
    whole = material.whole
    if not any(len(step.rows) for step in whole.exclusions):
        raise ClosePairsError("No row was left out.")
    # By position, since the file may have columns of these names. Its own cells stay out: they may name people.
    rows = excluded_rows(whole).iloc[:, [1, 0]].reset_index(drop=True)
    return rows.set_axis(["Row in the file", "Left out because"], axis="columns")


_OF_THE_ANSWER = (
    Sheet("answer", "Answer", "The size of the excess, and the same under each check", _answer),
    Sheet("results", "Tests", "Each test by itself, with p not adjusted", _tests),
)
_OTHERS = (
    Sheet(
        "chain-list",
        "Chains",
        "The events that the answer's close pairs connect, the largest set first",
        _chains,
    ),
    Sheet("chain-totals", "Chain totals", "Their counts, beside those of shuffled dates", _chain_totals),
    Sheet("groups", "Groups", "The answer in each group, with p adjusted for their number", _groups),
    Sheet("contrasts", "Contrasts", "Each group's ratio over that of the largest group", _contrasts),
    Sheet(
        "rate-ratios",
        "Rate ratios",
        "The model's covariates. Quote a widened interval where there is one",
        _rate_ratios,
    ),
    Sheet(
        "rate-ratios-by-group", "Rate ratios by group", "The same model in each group", _rate_ratios_by_group
    ),
    Sheet("coefficients", "Coefficients", "The model's parameters, as they were fitted", _coefficients),
    Sheet("model", "Model", "Its reproduction number, and how well it fits", _model),
    Sheet("sweep", "Ranges", "The tests at each distance and time, with p adjusted for the grid", _sweep),
    Sheet("k-function", "K-function", "K and its excess D over the same grid", _k_function),
    Sheet("near-repeat", "Near repeats", "Pairs in bands of distance and of time", _bands),
    Sheet("power", "Power", "How often each test finds a planted interaction", _power),
    Sheet("data-flow", "Data flow", "From the rows read to the events analysed", _data_flow),
    Sheet(
        "chain-events",
        "Events in chains",
        "Their chain and role. Data rows count from 1, below the header",
        _chain_events,
    ),
    Sheet("local-knox", "Local Knox", "Each event's close neighbours, against chance", _local),
    Sheet(EVENT_TABLE.name, "Offspring", "What the model expects of each event", _offspring),
    Sheet(
        ROWS_LEFT_OUT.name, "Rows left out", "Each one's number in the file, and the reason", _rows_left_out
    ),
)
