"""The marks that the model reads: those of the epidemic formula, the type, and each event's own ranges."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from analysis.arrays import Floats, Ints
from analysis.errors import ClosePairsError, Detail, FileError, cleared
from analysis.files.numbers import decimal_mark, to_numbers
from analysis.model.design import Design, baseline_values, design_matrix, require_independent
from analysis.model.disclosure import (
    require_common_categories,
    require_common_ranges,
    require_no_arithmetic,
    require_no_small_group,
)
from analysis.model.formula import columns_of, parse_formula, require_columns
from analysis.privacy.people import without
from analysis.privacy.subgroups import has_small_gap
from analysis.study.settings import Settings
from analysis.study.study import Study
from analysis.units import parse_distance, parse_duration
from analysis.wording import and_list, count

MAX_TYPES = 50


class EventRanges(NamedTuple):
    delta_km: Floats
    tau_days: Floats
    warnings: tuple[str, ...]


def marks_used(settings: Settings) -> list[str]:
    """The columns of the event file that these settings read."""
    of_epidemic = [*columns_of(parse_formula(settings.epidemic)), settings.delta_column, settings.tau_column]
    names = [settings.types] if settings.endemic_only else [settings.types, *of_epidemic]
    return list(dict.fromkeys(name for name in names if name))


def complete_events(study: Study, settings: Settings) -> tuple[Study, list[str]]:
    """The events that have every mark in use, and a warning for each column with gaps."""
    names = marks_used(settings)
    require_columns(names, list(study.marks), "mark")
    warnings: list[str] = []
    for name in names:
        missing = study.marks[name].isna().to_numpy()
        if missing.all():
            raise ClosePairsError(f"The mark '{name}' is missing for every event. Take it out of the model.")
        events = count(int(missing.sum()), "event")
        # Were the warning to come with one subgroup and not another, it would tell who lacks the mark.
        if missing.any() or has_small_gap(study, name, math.inf):
            warnings.append(
                cleared(
                    "The model leaves out ",
                    Detail(events, instead="any events"),
                    f" with no value in '{name}'. Fill it in, or take '{name}' out of the model. AIC compares only "
                    "fits to the same events.",
                )
            )
        if missing.any():
            study = without(study, [missing])
    return study, warnings


def mark_matrix(study: Study, formula: str) -> Design:
    """The names and columns of the epidemic formula, with the intercept first."""
    terms = parse_formula(formula)
    if not terms:
        return Design(("Intercept",), np.ones((study.n, 1)))
    require_no_arithmetic(study, formula)
    table = study.marks[columns_of(terms)].apply(_numbers_if_all_are)
    in_c = columns_of([tuple(variable for variable in term if variable.categorical) for term in terms])
    require_common_categories(
        study, (name for name in table if name in in_c or table[name].dtype.kind != "f")
    )
    names, columns = design_matrix(terms, table)
    with_intercept = np.column_stack([np.ones(study.n), columns])
    require_no_small_group(study, with_intercept, "epidemic")  # before any message can name a rare category
    require_independent(names, columns, "epidemic")
    return Design(("Intercept", *names), with_intercept)


def baseline_group(study: Study, formula: str) -> str:
    """The marks of the events that γ₀ alone describes, as in "type = B and age = 0". Empty without marks."""
    terms = parse_formula(formula)
    return and_list(baseline_values(terms, study.marks[columns_of(terms)].apply(_numbers_if_all_are)))


def type_codes(study: Study, column: str | None) -> Ints:
    """Each event's type, from 0."""
    if not column:
        return np.zeros(study.n, np.int64)
    require_common_categories(study, [column])
    codes, types = pd.factorize(study.marks[column], sort=True)
    if len(types) > MAX_TYPES:
        raise ClosePairsError(
            f"'{column}' has more than {MAX_TYPES} values, which is too many for event types. Choose another."
        )
    return codes


def event_ranges(study: Study, settings: Settings) -> EventRanges:
    """Each event's δ and τ, and a warning where their unit had to be assumed."""
    require_common_ranges(
        study, [column for column in (settings.delta_column, settings.tau_column) if column]
    )
    warnings = []

    def read(column: str | None, common: float, parse: Callable[[str], float], unit: str) -> Floats:
        if not column:
            return np.full(study.n, common)
        codes, texts = pd.factorize(study.marks[column].astype(str))
        lacks_unit = np.isfinite(pd.to_numeric(texts, errors="coerce").to_numpy(float))
        try:
            values = [
                parse(text + unit if bare else text) for text, bare in zip(texts, lacks_unit, strict=True)
            ]
        except ClosePairsError:  # its message would quote one event's value
            raise ClosePairsError(
                f"'{column}' must give each event a range of 0 or more, such as 2{unit} or inf."
            ) from None
        if lacks_unit.any():
            warnings.append(
                cleared(f"Numbers without a unit in '{column}' are read as {unit}: 2 is 2{unit}.")
            )
        return np.array(values)[codes]

    delta, tau = settings.ranges(study)
    delta_km = read(settings.delta_column, delta, parse_distance, "km")
    tau_days = read(settings.tau_column, tau, parse_duration, "d")
    return EventRanges(delta_km, tau_days, tuple(warnings))


def _numbers_if_all_are(column: pd.Series) -> pd.Series:
    """Marks are kept as text. One that holds only numbers enters a formula as a number, and not as categories."""
    text = column.astype(str)
    if np.isnan(to_numbers(text, "point")).any() and np.isnan(to_numbers(text, "comma")).any():
        return text
    try:
        numbers = to_numbers(text, decimal_mark([text], "point"))
    except FileError as error:
        raise ClosePairsError(error.cause, ". Write them with a decimal point and no separator.") from None
    return text if np.isnan(numbers).any() else pd.Series(numbers, column.index)
