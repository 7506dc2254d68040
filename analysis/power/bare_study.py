"""The least of a study from which a power study's data sets can be made and tested. It is what the workers get."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np
import pandas as pd

from analysis.arrays import Floats
from analysis.model.formula import columns_of, parse_formula
from analysis.study.disclosure import Disclosure
from analysis.study.study import Calendar, Study
from analysis.study.study_file import Spec


def bare_study(study: Study, within: Collection[str], endemic: str) -> Study:
    """Places, times and the map, with the covariates that the formula uses, and numbers for strata and people.

    The fields are named one by one, so that one which a study gains later stays at home.
    """
    marks = study.marks
    person_column = study.disclosure and study.disclosure.person_column
    groups = {name: _numbered(marks[name]) for name in marks if name in (*within, person_column)}
    used = columns_of(parse_formula(endemic))
    calendar = study.calendar
    return Study(
        title="",
        xy=study.xy,
        t=study.t,
        marks=pd.DataFrame(groups, index=marks.index),
        region=study.region,
        subject=study.subject,
        row=np.arange(study.n),
        window=study.window,
        duration=study.duration,
        regions=replace(study.regions, covariates=_only(used, study.regions.covariates)),
        calendar=Calendar(
            calendar.edges,
            _only(used, calendar.covariates),
            {name: values for name, values in calendar.by_region.items() if name in used},
        ),
        delta_km=study.delta_km,
        tau_days=study.tau_days,
        endemic=endemic,
        start=study.start,
        first_day=study.first_day,
        time_zone=study.time_zone,
        time_step=study.time_step,
        crs=study.crs,
        on_globe=study.on_globe,
        aggregate_only=study.aggregate_only,
        min_count=study.min_count,
        disclosure=study.disclosure and _bare_disclosure(study.disclosure, groups),
        spec=study.spec and _roles_among(within, study.spec),
    )


def _numbered(mark: pd.Series) -> Floats:
    codes, _ = pd.factorize(mark)
    return np.where(codes < 0, np.nan, codes)


def _bare_disclosure(whole: Disclosure, marks: Collection[str]) -> Disclosure:
    """What the tests' refusals and ranges go by."""
    return Disclosure(
        min_count=whole.min_count,
        few_rows=whole.few_rows,
        squares=whole.squares,
        main_days=whole.main_days,
        marks={name: counts for name, counts in whole.marks.items() if name in marks},
        occupied_regions=whole.occupied_regions,
        read=None,
        person_column=whole.person_column,
    )


def _only(names: Collection[str], table: pd.DataFrame) -> pd.DataFrame:
    return table.loc[:, table.columns.isin(names)]


def _roles_among(within: Collection[str], spec: Spec) -> Spec:
    """Strata may be asked for by the name of the subjects' or the regions' column."""
    roles = {role: name for role in ("subject", "region") if (name := spec["events"].get(role)) in within}
    return Spec({"format": spec.keys["format"], "events": {"file": "", **roles}}, files={})
