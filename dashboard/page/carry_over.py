"""The settings that go with the visitor from one study of their own to the next."""

from collections.abc import Collection
from contextlib import suppress
from typing import Any

from analysis.errors import ClosePairsError
from analysis.files.archives import File
from analysis.methods.mantel.own_distances import OWN_DISTANCES
from analysis.model.formula import columns_of, parse_formula, spell_formula
from analysis.privacy.gate import allows
from analysis.privacy.ranges import require_offered
from analysis.privacy.subgroups import narrow
from analysis.study.settings import Settings, defaults
from analysis.study.study import Study
from dashboard.options import spell_options

_NAME_A_COLUMN = ("by", "types", "delta_column", "tau_column")


def event_file(study: Study) -> File | None:
    return study.spec.event_file if study.spec else None


def has_same_columns(one: Study, other: Study) -> bool:
    """As a file has after a correction, or a week later."""
    if one.read is None or other.read is None:
        return False
    return one.read.columns == other.read.columns and list(one.marks) == list(other.marks)


def still_apply(settings: Settings, before: Study, study: Study) -> Settings:
    """Without what rests on columns, values or ranges that `study` no longer has."""
    lost = _columns(before) - _columns(study)
    changes: dict[str, Any] = defaults(*(name for name in _NAME_A_COLUMN if getattr(settings, name) in lost))
    changes["within"] = [name for name in settings.within if name not in lost]
    changes["different_subjects"] = None if study.subject is None else settings.different_subjects
    changes["distances"] = settings.distances if allows(study, OWN_DISTANCES) else None
    for name in ("endemic", "epidemic"):
        with suppress(ClosePairsError):  # one that cannot be read stays, and the fit says why
            changes[name] = _without(getattr(settings, name), lost)
    try:
        narrow(study, settings.where)
    except ClosePairsError:
        changes["where"] = ()
    for name, value in vars(settings).items():
        try:
            require_offered(study, Settings(**{name: value}))
        except ClosePairsError:
            changes |= defaults(name)
    return settings.but(**changes)


def on_offer(settings: Settings, study: Study) -> Settings:
    """Of a study's saved settings, those that its visitors may have. A refused subgroup could name a person."""
    return still_apply(settings, study, study) if study.aggregate_only else settings


def taken_off(entered: Settings, kept: Settings) -> list[tuple[str, str]]:
    """Each option of `entered` that `kept` lacks, with its text."""
    remaining = set(spell_options(kept))
    return [option for option in spell_options(entered) if option not in remaining]


def _columns(study: Study) -> set[str]:
    return {*study.marks, *study.regions.covariates, *study.calendar.covariates, *study.calendar.by_region}


def _without(formula: str | None, lost: Collection[str]) -> str | None:
    terms = parse_formula(formula or "1")
    kept = [term for term in terms if not any(column in lost for column in columns_of([term]))]
    return formula if len(kept) == len(terms) else spell_formula(kept)
