"""Model formulas that never run Python.

formulaic parses the terms and codes the categories. It would also evaluate expressions such as `log(x)`
with `eval`, so these are computed here instead, and it only ever looks up finished columns.
"""

import ast
import operator
import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import formulaic
import numpy as np
import pandas as pd
from formulaic.errors import FormulaicError
from formulaic.parser import DefaultFormulaParser
from formulaic.parser.types import ASTNode, Factor
from formulaic.parser.types import Term as FormulaicTerm

from analysis.arrays import Floats
from analysis.errors import ClosePairsError
from analysis.wording import suggest

MAX_LENGTH = 1000
MAX_COEFFICIENTS = 100
MAX_DESIGN_VALUES = 10_000_000
FUNCTIONS: dict[str, Callable[[Floats], Floats]] = {
    "log": np.log,
    "log10": np.log10,
    "sqrt": np.sqrt,
    "exp": np.exp,
    "sin": np.sin,
    "cos": np.cos,
    "I": np.asarray,
}
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
    ast.USub: operator.neg,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
    ast.Eq: operator.eq,
}
_RULES = (
    f"A formula joins column names with + - : and *, and may use {', '.join(FUNCTIONS)} and C, "
    "as in 'log(income) + weekend'. Put a name with spaces in `backticks`."
)


@dataclass(frozen=True)
class Variable:
    """One factor of a term: a column, or arithmetic on columns."""

    text: str
    columns: tuple[str, ...]
    compute: Callable[[Mapping[str, Floats]], Floats] | None = None
    categorical: bool = False


Term = tuple[Variable, ...]


def quote(column: str) -> str:
    """A column's name as a formula spells it."""
    return column if column.isidentifier() else f"`{column}`"


@lru_cache(maxsize=256)
def parse_formula(text: str) -> tuple[Term, ...]:
    """The terms besides the intercept, which every model has."""
    if len(text) > MAX_LENGTH:
        raise ClosePairsError(f"The formula is longer than {MAX_LENGTH} characters. Use fewer terms.")
    body = text.strip().removeprefix("~")
    try:
        if _most_terms(DefaultFormulaParser(include_intercept=False).get_ast(body)) > MAX_COEFFICIENTS:
            raise ClosePairsError(f"The formula has more than {MAX_COEFFICIENTS} terms. Use fewer.")
        terms = [term.factors for term in formulaic.Formula(body) if isinstance(term, FormulaicTerm)]
        if not terms or [factor.expr for factor in terms[0]] != ["1"]:
            raise ClosePairsError(f"The formula '{text}' has no intercept. Take out its '0' or '- 1'.")
        return tuple(tuple(map(_variable, factors)) for factors in terms[1:])
    except (FormulaicError, SyntaxError, ValueError, OverflowError, RecursionError, MemoryError):
        raise ClosePairsError(f"The formula '{text}' cannot be read. {_RULES}") from None


def spell_formula(terms: Sequence[Term]) -> str:
    """The text that `parse_formula` reads back as these terms."""

    def spell(variable: Variable) -> str:
        if variable.compute is None:
            return variable.text if variable.categorical else quote(variable.text)
        return variable.text if re.fullmatch(r"\w+\([^()]*\)", variable.text) else f"{{{variable.text}}}"

    return " + ".join(":".join(map(spell, term)) for term in terms) or "1"


def columns_of(terms: Sequence[Term]) -> list[str]:
    """The columns that the terms read."""
    return list(dict.fromkeys(name for term in terms for variable in term for name in variable.columns))


def require_columns(names: Collection[str], known: Collection[str], kind: str) -> None:
    """Refuse a name that is not among the study's covariates or marks."""
    for name in names:
        if name not in known:
            raise ClosePairsError(f"This study has no {kind} named '{name}'. {suggest(name, known)}")


def categories(values: pd.Series) -> pd.Categorical:
    """Categories in natural order, so that "3-18" comes before "19+". The first is the baseline."""
    text = values.map("{:g}".format) if pd.api.types.is_float_dtype(values) else values.astype(str)

    def natural(level: str) -> tuple[list[Any], str]:
        return [float(s) if at % 2 else s for at, s in enumerate(re.split(r"(\d+)", level))], level

    return pd.Categorical(text, categories=sorted(text.unique(), key=natural))


def design_matrix(terms: Sequence[Term], table: pd.DataFrame) -> tuple[tuple[str, ...], Floats]:
    """The names and columns of the terms, without the intercept. The table has no missing values."""
    if not terms:
        return (), np.empty((len(table), 0))
    values = {variable.text: _evaluate(variable, table) for term in terms for variable in term}
    widths = {text: len(v.categories) if isinstance(v, pd.Categorical) else 1 for text, v in values.items()}
    width = sum(np.prod([float(widths[v.text]) for v in term]) for term in terms)
    if width > MAX_COEFFICIENTS:
        raise ClosePairsError(
            f"The formula needs more than {MAX_COEFFICIENTS} coefficients, most of them for "
            f"'{max(widths, key=widths.__getitem__)}'. Leave it out, or merge its categories."
        )
    require_room(len(table), int(width))
    lookups = [FormulaicTerm([Factor(v.text, eval_method="lookup") for v in term]) for term in terms]
    intercept = FormulaicTerm([Factor("1", eval_method="literal")])
    matrix = formulaic.Formula([intercept, *lookups]).get_model_matrix(
        pd.DataFrame(values), context={}, output="numpy", na_action="raise"
    )
    return tuple(matrix.model_spec.column_names[1:]), np.array(matrix, float)[:, 1:]


def require_room(rows: int, columns: int) -> None:
    """Refuse a design matrix that is too large to fit with."""
    if rows * columns > MAX_DESIGN_VALUES:
        raise ClosePairsError(
            f"The formula needs {rows:,} rows of {columns} values, and the limit is {MAX_DESIGN_VALUES:,} "
            "values. Use fewer terms, or covariates that change monthly and not daily."
        )


def _dependent_column(columns: Floats) -> tuple[int, list[int]] | None:
    """The first column that a constant and the earlier columns determine, and those among them that do."""
    centred = columns - columns.mean(axis=0)
    gram = centred.T @ centred
    spread = np.sqrt(np.diag(gram))
    for k in range(columns.shape[1]):
        if np.ptp(columns[:, k]) <= 1e-12 * np.abs(columns[:, k]).max():
            return k, []
        correlation = gram[: k + 1, : k + 1] / np.outer(spread[: k + 1], spread[: k + 1])
        slopes = np.linalg.solve(correlation[:k, :k], correlation[:k, k])
        if 1 - slopes @ correlation[:k, k] < 1e-10:
            return k, np.flatnonzero(np.abs(slopes) > 1e-5).tolist()
    return None


def require_independent(names: Sequence[str], columns: Floats, part: str, among: str = "") -> None:
    """Refuse constant and collinear columns."""
    if found := _dependent_column(columns):
        name, others = names[found[0]], " and ".join(f"'{names[k]}'" for k in found[1])
        cause = f"is collinear with {others}" if others else "is constant"
        raise ClosePairsError(
            f"'{name}' {cause}{among}, so its effect cannot be estimated. "
            f"Take it out of the {part} formula, or merge it with another category."
        )


def _most_terms(node: Any) -> int:
    """An upper bound, found before formulaic multiplies the brackets out."""
    if not isinstance(node, ASTNode):
        return 1
    sizes = [_most_terms(argument) for argument in node.args]
    if node.operator.symbol in ("+", "-"):
        return sum(sizes)
    if node.operator.symbol in (":", "*"):
        return sizes[0] * sizes[1] + (sum(sizes) if node.operator.symbol == "*" else 0)
    raise SyntaxError


def _variable(factor: Factor) -> Variable:
    if factor.eval_method is Factor.EvalMethod.LOOKUP:
        return Variable(factor.expr, (factor.expr,))
    quoted = {f"_quoted_{at}": name for at, name in enumerate(re.findall(r"`([^`]*)`", factor.expr))}
    stand_ins = iter(quoted)
    tree = ast.parse(re.sub(r"`[^`]*`", lambda _: next(stand_ins), factor.expr), mode="eval").body
    match tree:
        case ast.Call(func=ast.Name(id="C"), args=[ast.Name(id=name)], keywords=[]):
            return Variable(factor.expr, (quoted.get(name, name),), categorical=True)
    columns: list[str] = []
    compute = _arithmetic(tree, quoted, columns)
    if not columns:
        raise SyntaxError
    return Variable(factor.expr, tuple(dict.fromkeys(columns)), compute)


def _arithmetic(
    node: ast.expr, quoted: Mapping[str, str], columns: list[str]
) -> Callable[[Mapping[str, Floats]], Any]:
    """A function of the table for an allowed expression. Adds the names that it reads to `columns`."""
    function: Callable[..., Any]
    match node:
        case ast.Name(id=name):
            columns.append(quoted.get(name, name))
            return operator.itemgetter(columns[-1])
        case ast.Constant(value=int() | float() as number):
            constant = np.float64(number)
            return lambda _: constant
        case ast.Call(func=ast.Name(id=name), args=[argument], keywords=[]) if name in FUNCTIONS:
            function, arguments = FUNCTIONS[name], [argument]
        case ast.UnaryOp(op=op, operand=argument) if type(op) in _OPERATORS:
            function, arguments = _OPERATORS[type(op)], [argument]
        case ast.BinOp(left=left, op=op, right=right) if type(op) in _OPERATORS:
            function, arguments = _OPERATORS[type(op)], [left, right]
        case ast.Compare(left=left, ops=[test], comparators=[right]) if type(test) in _OPERATORS:
            function, arguments = _OPERATORS[type(test)], [left, right]
        case _:
            raise SyntaxError
    parts = [_arithmetic(argument, quoted, columns) for argument in arguments]
    return lambda table: np.asarray(function(*(part(table) for part in parts)), float)


def _evaluate(variable: Variable, table: pd.DataFrame) -> Floats | pd.Categorical:
    text = [name for name in variable.columns if not pd.api.types.is_numeric_dtype(table[name])]
    if variable.compute is None and (text or variable.categorical):
        levels = categories(table[variable.columns[0]])
        if len(levels.categories) < 2:
            raise ClosePairsError(
                f"'{variable.text}' is constant, so its effect cannot be estimated. Take it out of the formula."
            )
        return levels
    if text:
        raise ClosePairsError(
            f"'{variable.text}' needs numbers, but '{text[0]}' holds text. Use '{text[0]}' as it is."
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
