"""In aggregate-only mode, no formula may set a few events apart: its coefficient would count them."""

import re

import numpy as np

from analysis.arrays import Floats
from analysis.errors import ClosePairsError
from analysis.model.formula import parse_formula
from analysis.study.study import Study

_PLAIN_TRANSFORM = re.compile(r"(log|log10|sqrt)\((\w+|`[^`]*`)\)")


def require_no_arithmetic(study: Study, formula: str) -> None:
    """Refuse arithmetic, with which a visitor could aim a term at any one day, region or age."""
    if not study.aggregate_only or formula == study.endemic:
        return
    for term in parse_formula(formula):
        for variable in term:
            if variable.compute and not _PLAIN_TRANSFORM.fullmatch(variable.text):
                raise ClosePairsError(
                    f"This study shows aggregates only, so a formula cannot compute '{variable.text}'. "
                    "Use the columns as they are, or their log or sqrt."
                )


def require_no_small_group(study: Study, rows: Floats, formula_name: str) -> None:
    """Refuse a design, with one row per event, of which some combination singles out a few events or none.

    If a combination of the columns is 1 for k events and 0 for the rest, these have a leverage of 1/k or
    more. A category without events gets the same message, so that the message tells no count.
    """
    if not study.aggregate_only or rows.shape[1] < 2:
        return
    norms = np.linalg.norm(rows, axis=0)
    basis, singular_values, _ = np.linalg.svd(rows / np.where(norms > 0, norms, 1), full_matrices=False)
    is_full_rank = len(singular_values) == rows.shape[1] and singular_values.min() > 1e-9
    leverage = (basis**2).sum(axis=1)
    if not is_full_rank or leverage.max() > 1 / (study.min_count - 0.5):
        raise ClosePairsError(
            f"This study shows aggregates only, and the {formula_name} formula is constant, collinear, or sets apart "
            f"fewer than {study.min_count} events. Use fewer terms, or a wider subgroup."
        )
