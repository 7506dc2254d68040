"""Model formulas that never run Python.

formulaic parses the terms and codes the categories. It would also evaluate expressions such as `log(x)`
with `eval`, so these become functions here instead, and it only ever looks up finished columns.
"""

import ast
import math
import operator
import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import formulaic
import numpy as np
from formulaic.parser import DefaultFormulaParser
from formulaic.parser.types import ASTNode, Factor
from formulaic.parser.types import Term as FormulaicTerm

from analysis.arrays import Floats
from analysis.errors import ClosePairsError
from analysis.wording import suggest

MAX_LENGTH = 1000
MAX_COEFFICIENTS = 100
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
    """Its values from those of its columns. None for a column as it is."""
    categorical: bool = False
    """Whether it was written C(column)."""


Term = tuple[Variable, ...]
"""The variables whose interaction it is: a:b is (a, b)."""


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
        with _as_syntax_error():
            tree = DefaultFormulaParser(include_intercept=False).get_ast(body)
        if _most_terms(tree) > MAX_COEFFICIENTS:
            raise ClosePairsError(f"The formula has more than {MAX_COEFFICIENTS} terms. Use fewer.")
        with _as_syntax_error():
            formula = formulaic.Formula(body)
        terms = [term.factors for term in formula if isinstance(term, FormulaicTerm)]
        if not terms or [factor.expr for factor in terms[0]] != ["1"]:
            raise ClosePairsError(f"The formula '{text}' has no intercept. Take out its '0' or '- 1'.")
        return tuple(tuple(map(_variable, factors)) for factors in terms[1:])
    except (SyntaxError, ValueError, OverflowError, RecursionError, MemoryError):
        raise ClosePairsError(f"The formula '{text}' cannot be read. {_RULES}") from None


@contextmanager
def _as_syntax_error() -> Iterator[None]:
    """For calls of formulaic alone. Its parser lets any error out: "(a]" gives an AttributeError."""
    try:
        yield
    except Exception as error:
        raise SyntaxError from error


def spell_formula(terms: Sequence[Term]) -> str:
    """The text that `parse_formula` reads back as these terms."""

    def spell(variable: Variable) -> str:
        if variable.compute is None:
            return variable.text if variable.categorical else quote(variable.text)
        is_one_call = re.fullmatch(r"\w+\([^()]*\)", variable.text)
        return variable.text if is_one_call else f"{{{variable.text}}}"

    return " + ".join(":".join(map(spell, term)) for term in terms) or "1"


def columns_of(terms: Sequence[Term]) -> list[str]:
    """The columns that the terms read."""
    return list(dict.fromkeys(name for term in terms for variable in term for name in variable.columns))


def require_columns(names: Collection[str], known: Collection[str], kind: str) -> None:
    """Refuse a name that is not among the study's covariates or marks."""
    for name in names:
        if name not in known:
            raise ClosePairsError(f"This study has no {kind} named '{name}'. {suggest(name, known)}")


def _most_terms(node: Any) -> int:
    """An upper bound on the number of terms, found before formulaic multiplies the brackets out."""
    if not isinstance(node, ASTNode):
        return 1
    sizes = [_most_terms(argument) for argument in node.args]
    if node.operator.symbol in ("+", "-"):
        return sum(sizes)
    if node.operator.symbol == ":":
        return math.prod(sizes)
    if node.operator.symbol == "*":  # a * b is a + b + a:b
        return sum(sizes) + math.prod(sizes)
    raise SyntaxError


def _variable(factor: Factor) -> Variable:
    """One of formulaic's factors as a variable. SyntaxError for anything that a formula may not hold."""
    if factor.eval_method is Factor.EvalMethod.LOOKUP:
        return Variable(factor.expr, (factor.expr,))
    # Python cannot parse `a name`, so an identifier stands in for each.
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

    def applied(function: Callable[..., Any], *arguments: ast.expr) -> Callable[[Mapping[str, Floats]], Any]:
        operands = [_arithmetic(argument, quoted, columns) for argument in arguments]
        return lambda table: np.asarray(function(*(operand(table) for operand in operands)), float)

    match node:
        case ast.Name(id=name):
            column = quoted.get(name, name)
            columns.append(column)
            return operator.itemgetter(column)
        case ast.Constant(value=int() | float() as number):
            constant = np.float64(number)
            return lambda _: constant
        case ast.Call(func=ast.Name(id=name), args=[argument], keywords=[]) if name in FUNCTIONS:
            return applied(FUNCTIONS[name], argument)
        case ast.UnaryOp(op=op, operand=argument) if type(op) in _OPERATORS:
            return applied(_OPERATORS[type(op)], argument)
        case ast.BinOp(left=left, op=op, right=right) if type(op) in _OPERATORS:
            return applied(_OPERATORS[type(op)], left, right)
        case ast.Compare(left=left, ops=[test], comparators=[right]) if type(test) in _OPERATORS:
            return applied(_OPERATORS[type(test)], left, right)
        case _:
            raise SyntaxError
