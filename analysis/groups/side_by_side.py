"""One model, fitted to all the chosen events and to each group of them."""

from dataclasses import dataclass

import pandas as pd

from analysis.compute.run import Run
from analysis.errors import ClosePairsError, ClusterError, cleared
from analysis.groups.division import groups_of
from analysis.model.fit import Fit, fit_model, shared_fit
from analysis.privacy.gate import release
from analysis.requirements import require_events
from analysis.results import bundle
from analysis.study.reads import reads
from analysis.study.settings import Settings
from analysis.study.study import Study

MAX_FITS = 5
FEWEST_EVENTS = 20
"""The intervals of a smaller group would hide all the others in a plot."""


@bundle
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


@reads(shared_fit, groups_of, require_events)
def fit_side_by_side(study: Study, settings: Settings, run: Run) -> SideBySide:
    groups = groups_of(study, settings).studies
    largest = [
        name
        for name in sorted(groups, key=lambda name: -groups[name].n)[:MAX_FITS]
        if groups[name].n >= FEWEST_EVENTS
    ]
    fits = {" and ".join(study.where) or "all events": shared_fit(study, settings, run)}
    errors: list[str] = []
    if len(largest) < len(groups):
        errors.append(
            cleared(
                f"Only groups of at least {FEWEST_EVENTS} events are fitted, up to the {MAX_FITS} largest."
            )
        )
    for group in (group for name, group in groups.items() if name in largest):
        try:
            require_events(group, settings)
            # Here, so that a group with too few pairs does not take the others with it.
            fits[group.where[-1]] = release(group, fit_model(group, settings, run))
        except ClusterError:
            raise
        except ClosePairsError as error:
            errors.append(cleared(f"No fit for {group.where[-1]}. ", error.notice))
    return SideBySide(fits, errors)
