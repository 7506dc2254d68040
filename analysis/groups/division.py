"""Dividing a study into groups: by a column's values, by bands of its numbers, or by region."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from analysis.arrays import Floats
from analysis.errors import ClosePairsError, Notice, Remedy, cleared
from analysis.files.cells import blank_missing, free_name
from analysis.files.numbers import to_numbers
from analysis.privacy.gate import Withheld
from analysis.privacy.people import noun, people_among
from analysis.privacy.subgroups import sets_few_apart, smallest_subgroup
from analysis.study.reads import reads
from analysis.study.settings import MAX_GROUPS, Settings
from analysis.study.study import Study
from analysis.study.subgroups import natural_order, subgroup_choices
from analysis.wording import shorten, suggest

REGION = "region"
MISSING = "(missing)"
_MOST_BY_DEFAULT = 6
_BANDS_FROM_VALUES = 12


class Groups(NamedTuple):
    by: str
    studies: dict[str, Study]
    """By their value or band. They keep the whole study's window, period and default ranges."""
    warnings: tuple[str, ...]


def columns_to_compare(study: Study) -> list[str]:
    """In aggregate-only mode, none whose groups would add up to all the events but a few."""
    marks = [str(mark) for mark in study.marks if not sets_few_apart(study, str(mark), study.min_count)]
    has_regions = len(study.regions) > 1 and not study.aggregate_only and REGION not in marks
    return [*marks, *[REGION] * has_regions]


def default_column(study: Study) -> str | None:
    """The first with a few values. Nothing of the places or times has a say in it."""
    if study.aggregate_only and study.where:  # the choice would tell which values the subgroup has
        return None
    on_offer = columns_to_compare(study)
    choices = subgroup_choices(study)
    return next((name for name in on_offer if 0 < len(choices.get(name, ())) <= _MOST_BY_DEFAULT), None)


@reads("by", "cuts")
def groups_of(study: Study, settings: Settings) -> Groups:
    if study.aggregate_only and (study.where or settings.cuts):
        # Either would give two results that differ by a few people.
        raise Withheld(
            "In aggregate-only mode, groups are compared only in the whole study, and by a column's own values. "
            "Choose all events, and no bands."
        )
    by, cells = _column(study, settings)
    warnings: list[str] = []
    if settings.cuts:
        labels, names = _bands(by, cells, settings.cuts)
    else:
        labels = cells
        names = _values(study, by, cells, warnings)
    members = {name: (labels == name).to_numpy() for name in names}
    members[free_name(MISSING, names, prefix="")] = labels.isna().to_numpy()

    least = smallest_subgroup(study)
    studies = {
        name: replace(study.take(chosen), where=(*study.where, f"{by} = {name}"))
        for name, chosen in members.items()
        if people_among(study, chosen) >= least
    }
    if len(studies) < 2:
        size = f" of at least {least} {noun(study)}" if study.aggregate_only else ""
        other = "other cuts" if settings.cuts else "another column"
        raise ClosePairsError(f"'{shorten(by)}' does not give two groups{size} here. Choose {other}.")
    if sum(group.n for group in studies.values()) < study.n:
        warnings.append(
            cleared(f"In aggregate-only mode, a group needs at least {least} {noun(study)} to be shown.")
        )
    return Groups(by, studies, tuple(warnings))


def _column(study: Study, settings: Settings) -> tuple[str, pd.Series]:
    """Its name as the file has it, and its cells. A column wins over any other meaning of its name."""
    marks = study.marks
    asked = settings.by or default_column(study)
    if asked is None:
        if not (choices := columns_to_compare(study)):
            raise ClosePairsError(
                "This study has no column by which its events can be compared, such as a type."
            )
        raise ClosePairsError(
            "Name the column to compare by, with ", Remedy("by"), f". {suggest('', choices)}"
        )
    in_any_case = [str(name) for name in marks if str(name).casefold() == asked.casefold()]
    by = in_any_case[0] if len(in_any_case) == 1 else asked
    named_columns = study.spec["events"] if study.spec else {}
    if by not in marks and (by.casefold() == REGION or by == named_columns.get(REGION)):
        by = REGION
    if by not in columns_to_compare(study):
        if by in marks:
            raise Withheld(
                f"'{shorten(by)}' sets a few people apart, so aggregate-only mode cannot compare by it. Choose another."
            )
        raise ClosePairsError(
            f"The events cannot be compared by '{shorten(by)}'. {suggest(by, columns_to_compare(study))}"
        )
    if by in marks:
        return by, marks[by].astype("str")
    regions = study.regions
    names = regions.names if len(set(regions.names)) == len(regions) else regions.ids
    return by, pd.Series(np.array(names)[study.region], dtype="str")


def _values(study: Study, by: str, cells: pd.Series, warnings: list[str]) -> list[str]:
    values = cells.dropna().unique()
    has_many = f"'{shorten(by)}' has {len(values):,} values"
    into_bands = Notice()
    if len(values) >= _BANDS_FROM_VALUES and by in study.marks and not study.aggregate_only:
        into_bands = _into_bands(cells)
    if len(values) > MAX_GROUPS:
        remedy = into_bands or "Choose a column with fewer, or a subgroup."
        raise ClosePairsError(f"{has_many}, and at most {MAX_GROUPS} groups can be compared. ", remedy)
    if into_bands:
        warnings.append(Notice(f"{has_many}, and each is a group. ", into_bands))
    return sorted(values, key=natural_order)


def _into_bands(cells: pd.Series) -> Notice:
    """The remedy for many numbers: their quartiles, rounded to two digits of their spread. Empty for text."""
    numbers = _numbers(cells)
    if numbers is None or len(distinct := np.unique(numbers[~np.isnan(numbers)])) < 2:
        return Notice()
    quartiles = np.nanquantile(numbers, [0.25, 0.5, 0.75], method="inverted_cdf").clip(distinct[1])
    digits = 1 - math.floor(math.log10(np.ptp(quartiles) or distinct[1] - distinct[0]))
    cuts = tuple(sorted({round(float(cut), digits) for cut in quartiles}))
    return Notice(
        "For larger groups, cut its numbers into bands", Remedy("cuts", cuts, "Cut into bands"), "."
    )


def _numbers(cells: pd.Series) -> Floats | None:
    """NaN for a gap, and None if any cell holds something else."""
    given = blank_missing(cells, words=True)
    numbers = to_numbers(given)
    return None if (np.isnan(numbers) & given.notna().to_numpy()).any() else numbers


def _bands(by: str, cells: pd.Series, cuts: Sequence[float]) -> tuple[pd.Series, list[str]]:
    """Each event's band, and the bands in order. A cut belongs to the band above it."""
    if (numbers := _numbers(cells)) is None:
        raise ClosePairsError(
            f"'{shorten(by)}' holds text that is not a number, so it cannot be cut into bands."
        )
    edges = [f"{cut:.15g}" for cut in cuts]
    names = [
        f"under {edges[0]}",
        *(f"{low} to under {high}" for low, high in pairwise(edges)),
        f"{edges[-1]} or more",
    ]
    bands = pd.Series(np.array(names)[np.searchsorted(cuts, numbers, side="right")], dtype="str")
    return bands.mask(np.isnan(numbers)), names
