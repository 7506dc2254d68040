"""Design matrices: a formula's terms as columns of numbers, and the checks that they can be fitted."""

import math
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import formulaic
import numpy as np
import pandas as pd
from formulaic.parser.types import Factor
from formulaic.parser.types import Term as FormulaicTerm

from analysis.arrays import Floats
from analysis.errors import ClosePairsError
from analysis.files.cells import cell_text
from analysis.model.formula import MAX_COEFFICIENTS, Term, Variable

MAX_DESIGN_VALUES = 10_000_000
_LARGEST_VALUE = 1e140
"""A column is scaled by the sum of its squares, which must neither overflow nor vanish."""


class Design(NamedTuple):
    names: tuple[str, ...]
    columns: Floats
    """Rows × names."""


class _Dependence(NamedTuple):
    column: int
    on: list[int]
    """The earlier columns that determine it. Empty if it is constant."""


def design_matrix(terms: Sequence[Term], table: pd.DataFrame) -> Design:
    """The names and columns of the terms, without the intercept. The table has no missing values."""
    if not terms:
        return Design((), np.empty((len(table), 0)))
    values = {variable.text: _evaluate(variable, table) for term in terms for variable in term}

    # The size is checked before formulaic makes a column for each category.
    widths = {
        text: len(column.categories) if isinstance(column, pd.Categorical) else 1
        for text, column in values.items()
    }
    width = sum(math.prod(widths[variable.text] for variable in term) for term in terms)
    if width > MAX_COEFFICIENTS:
        widest = max(widths, key=lambda text: widths[text])
        raise ClosePairsError(
            f"The formula needs more than {MAX_COEFFICIENTS} coefficients, most of them for "
            f"'{widest}'. Leave it out, or merge its categories."
        )
    require_room(len(table), width)

    # With the intercept there, formulaic leaves out each variable's first category.
    intercept = FormulaicTerm([Factor("1", eval_method="literal")])
    lookups = [
        FormulaicTerm([Factor(variable.text, eval_method="lookup") for variable in term]) for term in terms
    ]
    with np.errstate(all="ignore"):  # A product that overflows is refused below.
        matrix = formulaic.Formula([intercept, *lookups]).get_model_matrix(
            pd.DataFrame(values), context={}, output="numpy", na_action="raise"
        )
    design = Design(tuple(matrix.model_spec.column_names[1:]), np.array(matrix, float)[:, 1:])
    _require_usable_scale(design)
    return design


def baseline_values(terms: Sequence[Term], table: pd.DataFrame) -> list[str]:
    """What a row is like if the intercept alone describes it: type = B, age = 0."""
    values = {variable.text: _evaluate(variable, table) for term in terms for variable in term}
    return [
        f"{text} = {column.categories[0] if isinstance(column, pd.Categorical) else 0}"
        for text, column in values.items()
    ]


def _require_usable_scale(design: Design) -> None:
    for name, size in zip(design.names, np.abs(design.columns).max(axis=0, initial=0), strict=True):
        if size != 0 and not 1 / _LARGEST_VALUE < size < _LARGEST_VALUE:
            raise ClosePairsError(
                f"The values of '{name}' are too {'small' if size < 1 else 'large'} to compute with. "
                "Give them in another unit, or take their log."
            )


def require_room(rows: int, columns: int) -> None:
    """Refuse a design matrix that is too large to fit with."""
    if rows * columns > MAX_DESIGN_VALUES:
        raise ClosePairsError(
            f"The formula needs {rows:,} rows of {columns} values, and the limit is {MAX_DESIGN_VALUES:,} "
            "values. Use fewer terms, or covariates that change monthly and not daily."
        )


def require_independent(names: Sequence[str], columns: Floats, formula_name: str, among: str = "") -> None:
    """Refuse constant and collinear columns. `among` says in words which rows these are."""
    dependence = _first_dependence(columns)
    if dependence is None:
        return
    others = " and ".join(f"'{names[k]}'" for k in dependence.on)
    cause = f"is collinear with {others}" if others else "is constant"
    raise ClosePairsError(
        f"'{names[dependence.column]}' {cause}{among}, so its effect cannot be estimated. "
        f"Take it out of the {formula_name} formula, or merge it with another category."
    )


def _first_dependence(columns: Floats) -> _Dependence | None:
    """The first column that a constant and the earlier columns determine."""
    centred = columns - columns.mean(axis=0)
    gram = centred.T @ centred
    norms = np.sqrt(np.diag(gram))
    for k, column in enumerate(columns.T):
        if np.ptp(column) <= 1e-12 * np.abs(column).max():
            return _Dependence(k, on=[])
        # Regress it on the earlier columns, all standardised.
        correlation = gram[: k + 1, : k + 1] / np.outer(norms[: k + 1], norms[: k + 1])
        slopes = np.linalg.solve(correlation[:k, :k], correlation[:k, k])
        r_squared = slopes @ correlation[:k, k]
        if 1 - r_squared < 1e-10:
            return _Dependence(k, on=np.flatnonzero(np.abs(slopes) > 1e-5).tolist())
    return None


def _evaluate(variable: Variable, table: pd.DataFrame) -> Floats | pd.Categorical:
    """A variable's value in each row: a category if its column holds text or is in C(), and else a number."""
    text_columns = [name for name in variable.columns if not pd.api.types.is_numeric_dtype(table[name])]
    if variable.compute is None and (text_columns or variable.categorical):
        (name,) = variable.columns
        levels = _categories(table[name])
        if len(levels.categories) < 2:
            raise ClosePairsError(
                f"'{variable.text}' is constant, so its effect cannot be estimated. Take it out of the formula."
            )
        return levels
    if text_columns:
        name = text_columns[0]
        raise ClosePairsError(
            f"'{variable.text}' needs numbers, but '{name}' holds text. Use '{name}' as it is."
        )

    numbers = {name: table[name].to_numpy(float) for name in variable.columns}
    with np.errstate(all="ignore"):
        values = variable.compute(numbers) if variable.compute else numbers[variable.text]
    if not np.isfinite(values).all():
        raise ClosePairsError(
            f"'{variable.text}' is not a finite number for every value of '{variable.columns[0]}'. "
            "Correct the values, or shift them, as in log(x + 1)."
        )
    return values


def _categories(values: pd.Series) -> pd.Categorical:
    """Categories in natural order, so that "3-18" comes before "19+". The first is the baseline."""
    text = values.map(cell_text) if pd.api.types.is_float_dtype(values) else values.astype(str)
    return pd.Categorical(text, categories=sorted(text.unique(), key=_natural_order))


def _natural_order(level: str) -> tuple[list[Any], str]:
    pieces = re.split(r"(\d+)", level)  # text and digits in turn, starting with text
    return [float(piece) if at % 2 else piece for at, piece in enumerate(pieces)], level
