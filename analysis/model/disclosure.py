"""In aggregate-only mode, no formula may set a few people apart: its coefficient would count them."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from analysis.arrays import Floats, Ints
from analysis.errors import ClosePairsError
from analysis.model.formula import parse_formula
from analysis.privacy.limits import disclosure_of
from analysis.privacy.people import noun, people_among, people_by_group, persons
from analysis.privacy.subgroups import has_rare_value
from analysis.study.study import Study
from analysis.wording import and_list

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


def require_common_categories(study: Study, marks: Iterable[str]) -> None:
    """Refuse a mark with a rare value anywhere in the study. A subgroup's own refusal would tell who has that value."""
    for mark in marks:
        if has_rare_value(study, mark, study.min_count):
            raise ClosePairsError(
                f"This study shows aggregates only, and '{mark}' has values that fewer than {study.min_count} "
                f"{noun(study)} share, so it cannot give categories. Merge those values in the file."
            )


def require_no_small_group(study: Study, rows: Floats, formula_name: str) -> None:
    """Refuse a design, with one row per event, of which some combination singles out a few people or none.

    If a combination of the columns is 1 for the events of k people and 0 for the rest, one of these people has a
    leverage of 1/k or more. A category without events gets the same message, so that the message tells no count.
    """
    if not study.aggregate_only or rows.shape[1] < 2:
        return
    norms = np.linalg.norm(rows, axis=0)
    basis, singular_values, _ = np.linalg.svd(rows / np.where(norms > 0, norms, 1), full_matrices=False)
    is_full_rank = len(singular_values) == rows.shape[1] and singular_values.min() > 1e-9
    if not is_full_rank or _has_leverage_over(1 / (study.min_count - 0.5), basis, persons(study)):
        raise ClosePairsError(
            f"This study shows aggregates only, and the {formula_name} formula is constant, collinear, or sets apart "
            f"fewer than {study.min_count} {noun(study)}. Use fewer terms, or a wider subgroup."
        )


def _has_leverage_over(limit: float, basis: Floats, person: Ints) -> bool:
    """A person's leverage is the largest squared singular value of their rows, and at most the sum of all squares."""
    suspects = np.flatnonzero(np.bincount(person, (basis**2).sum(axis=1)) > limit)
    return any(np.linalg.norm(basis[person == suspect], 2) ** 2 > limit for suspect in suspects)


def require_common_profiles(study: Study, marks: list[str]) -> None:
    """Refuse to copy these marks to simulated events if a few people alone have some combination of their values."""
    if _has_rare_profile(study, marks):
        raise ClosePairsError(
            f"This study shows aggregates only, and simulated events would copy marks that fewer than "
            f"{study.min_count} {noun(study)} share. Use fewer marks, or cut them into bands in the file."
        )


def require_common_ranges(study: Study, marks: list[str]) -> None:
    """A column of ranges is a mark: T_R averages it over the events, and so could be solved for a rare value."""
    if _has_rare_profile(study, marks):
        names = and_list([f"'{mark}'" for mark in dict.fromkeys(marks)])
        raise ClosePairsError(
            f"This study shows aggregates only, and {names} would give ranges that fewer than {study.min_count} "
            f"{noun(study)} share. Use one δ and τ for all, or merge those values in the file."
        )


def _has_rare_profile(study: Study, marks: list[str]) -> bool:
    if not study.aggregate_only or not marks:
        return False
    profile, _ = pd.MultiIndex.from_frame(study.marks[list(dict.fromkeys(marks))]).factorize()
    is_rare = any(has_rare_value(study, mark, study.min_count) for mark in marks)
    return is_rare or bool(people_by_group(study, profile).min() < study.min_count)


def occupied_regions(study: Study) -> Ints:
    """In aggregate-only mode those of the whole study, so that no subgroup can find whose a lone event is."""
    return (
        np.array(disclosure_of(study).occupied_regions) if study.aggregate_only else np.unique(study.region)
    )


def uncounted_gaps(given: Study, complete: Study) -> int:
    """The events that lack a mark, if they are too few people's to show in the model's n."""
    if not given.aggregate_only or given.n == complete.n:
        return 0
    people = people_among(given, ~np.isin(given.row, complete.row))
    return given.n - complete.n if people < given.min_count else 0
