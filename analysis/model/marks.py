"""The marks that the model reads: those of the epidemic formula, the type, and each event's own ranges."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from analysis.arrays import Floats, Ints
from analysis.errors import ClosePairsError, FileError
from analysis.formats.numbers import decimal_mark, to_numbers
from analysis.model.disclosure import require_crowd, require_plain
from analysis.model.formula import (
    columns_of,
    design_matrix,
    parse_formula,
    require_columns,
    require_independent,
)
from analysis.settings import Settings
from analysis.study.study import Study
from analysis.units import parse_distance, parse_duration

MAX_TYPES = 50


def marks_used(settings: Settings) -> list[str]:
    """The columns of the event file that these settings read."""
    epidemic = [*columns_of(parse_formula(settings.epidemic)), settings.delta_column, settings.tau_column]
    return list(dict.fromkeys(filter(None, [settings.types, *([] if settings.endemic_only else epidemic)])))


def complete_events(study: Study, settings: Settings) -> tuple[Study, list[str]]:
    """The events that have every mark in use, and a warning for each column with gaps."""
    names, warnings = marks_used(settings), []
    require_columns(names, list(study.marks), "mark")
    for name in names:
        missing = study.marks[name].isna().to_numpy()
        if missing.all():
            raise ClosePairsError(f"The mark '{name}' is missing for every event. Take it out of the model.")
        if count := int(missing.sum()):
            hidden = study.aggregate_only and count < study.min_count
            events = (
                f"fewer than {study.min_count} events" if hidden else f"{count:,} event{'s' * (count > 1)}"
            )
            warnings.append(
                f"The model leaves out {events} with no value in '{name}'. Fill it in, or take '{name}' out "
                "of the model. AIC compares only fits to the same events."
            )
            study = study.take(~missing)
    return study, warnings


def mark_matrix(study: Study, formula: str) -> tuple[tuple[str, ...], Floats]:
    """The names and columns of the epidemic formula, with the intercept first."""
    terms = parse_formula(formula)
    if not terms:
        return ("Intercept",), np.ones((study.n, 1))
    require_plain(study, formula)
    table = study.marks[columns_of(terms)].apply(_numbers_if_all_are)
    names, columns = design_matrix(terms, table)
    rows = np.column_stack([np.ones(study.n), columns])
    require_crowd(study, rows, "epidemic")  # before any message can name a rare category
    require_independent(names, columns, "epidemic")
    return ("Intercept", *names), rows


def type_codes(study: Study, column: str | None) -> Ints:
    """Each event's type, from 0."""
    if not column:
        return np.zeros(study.n, np.int64)
    codes, types = pd.factorize(study.marks[column], sort=True)
    if len(types) > MAX_TYPES:
        raise ClosePairsError(
            f"'{column}' has more than {MAX_TYPES} values, which is too many for event types. Choose another."
        )
    return codes


def event_ranges(study: Study, settings: Settings) -> tuple[Floats, Floats, list[str]]:
    """Each event's δ and τ, and a warning where their unit had to be assumed."""
    warnings: list[str] = []

    def read(column: str | None, common: float, parse: Callable[[str], float], unit: str) -> Floats:
        if not column:
            return np.full(study.n, common)
        codes, texts = pd.factorize(study.marks[column].astype(str))
        bare = np.isfinite(pd.to_numeric(texts, errors="coerce").to_numpy(float))
        try:
            values = [parse(text + unit * int(plain)) for text, plain in zip(texts, bare, strict=True)]
        except ClosePairsError:  # its message would quote one event's value
            raise ClosePairsError(
                f"'{column}' must give each event a range of 0 or more, such as 2{unit} or inf."
            ) from None
        if bare.any():
            warnings.append(f"Numbers without a unit in '{column}' are read as {unit}: 2 is 2{unit}.")
        return np.array(values)[codes]

    delta, tau = settings.ranges(study)
    deltas = read(settings.delta_column, delta, parse_distance, "km")
    return deltas, read(settings.tau_column, tau, parse_duration, "d"), warnings


def _numbers_if_all_are(column: pd.Series) -> pd.Series:
    text = column.astype(str)
    if np.isnan(to_numbers(text, "point")).any() and np.isnan(to_numbers(text, "comma")).any():
        return text
    try:
        numbers = to_numbers(text, decimal_mark([text], "point"))
    except FileError as error:
        raise ClosePairsError(f"{error.cause}. Write them with a decimal point and no separator.") from None
    return text if np.isnan(numbers).any() else pd.Series(numbers, column.index)
