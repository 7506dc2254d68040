"""One model, fitted to all the chosen events and to those with each value of a mark."""

from dataclasses import dataclass

import pandas as pd

from analysis.engine.memo import remember
from analysis.engine.run import Run
from analysis.errors import ClosePairsError, ClusterError, cleared
from analysis.model.fit import Fit, fit_model
from analysis.privacy.subgroups import narrow, offered_subgroups, sets_few_apart
from analysis.reads import reads
from analysis.settings import Settings
from analysis.study.study import Study
from analysis.study.subgroups import spell_condition

MAX_GROUPS = 5


@reads(fit_model)
def shared_fit(study: Study, settings: Settings, run: Run) -> Fit:
    """One fit for all the computations that ask for it at once."""
    return remember(("shared fit", study, settings), lambda: fit_model(study, settings, run))


def comparable_marks(study: Study) -> list[str]:
    """Not one whose groups would add up to all events but a few."""
    return [
        mark
        for mark, values in offered_subgroups(study).items()
        if 1 < len(values) <= MAX_GROUPS and not sets_few_apart(study, mark, study.min_count)
    ]


@dataclass(frozen=True, eq=False)
class SideBySide:
    fits: dict[str, Fit]
    """By the name of their events."""
    errors: list[str]

    @property
    def ratios(self) -> dict[str, pd.DataFrame]:
        return {group: fit.rate_ratios(widened=True) for group, fit in self.fits.items()}

    def to_frame(self) -> pd.DataFrame:
        return pd.concat(self.ratios, names=["events", "term"]).reset_index()


@reads(shared_fit)
def fit_side_by_side(study: Study, settings: Settings, run: Run, mark: str) -> SideBySide:
    """With a `mark` that is not on offer, such as "", there is only the fit to all events."""
    fits = {" and ".join(study.where) or "all events": shared_fit(study, settings, run)}
    errors: list[str] = []
    for value in offered_subgroups(study).get(mark, {}):
        group = f"{mark} = {value}"
        try:
            fits[group] = fit_model(narrow(study, [spell_condition(mark, [value])]), settings, run)
        except ClusterError:
            raise
        except ClosePairsError as error:
            errors.append(cleared(f"No fit for {group}. ", error.notice))
    return SideBySide(fits, errors)
