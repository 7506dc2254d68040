"""One model, fitted to all the chosen events and to each group of them."""

from dataclasses import dataclass

import pandas as pd

from analysis.compute.run import Run
from analysis.errors import ClosePairsError, ClusterError, cleared
from analysis.groups.division import groups_of
from analysis.model.fit import Fit, fit_model, shared_fit
from analysis.model.summary import (
    NO_COVARIATES,
    PER_STEP,
    RATE_RATIOS,
    marked_label,
    ratios_for_sheet,
    widened_note,
)
from analysis.model.terms import ratio_text
from analysis.privacy.gate import release
from analysis.requirements import require_events
from analysis.results import bundle
from analysis.sheets import Sheet, headed, notices
from analysis.study.reads import reads
from analysis.study.settings import Settings
from analysis.study.study import Study
from analysis.summary import Part, Summary, Table

MAX_FITS = 5
FEWEST_EVENTS = 20
"""The intervals of a smaller group would hide all the others in a plot."""
_NO_CONTRAST = "An interval that includes 1 in one group, and not in another, does not show that they differ."


@bundle
@dataclass(frozen=True, eq=False)
class SideBySide:
    fits: dict[str, Fit]
    """By the name of their events."""
    errors: list[str]

    @property
    def ratios(self) -> dict[str, pd.DataFrame]:
        """As `LogRatios.per_step`, all in the steps of the first fit."""
        first = next(iter(self.fits.values())).log_ratios
        return {group: fit.log_ratios.in_steps_of(first).per_step() for group, fit in self.fits.items()}

    def to_frame(self) -> pd.DataFrame:
        return pd.concat(self.ratios, names=["events", "term"]).reset_index()

    def summarise(self) -> Summary:
        sheet = Sheet(
            "rate-ratios-by-group", "Rate ratios by group", "The same model in each group", self._sheet
        )
        parts: list[Part] = [f"{NO_COVARIATES} Choose some on the Model tab."]
        if any(map(len, self.ratios.values())):
            notes = [PER_STEP, widened_note(self.to_frame()), _NO_CONTRAST]
            parts = [Table.of(self._text()), " ".join(filter(None, notes))]
        return Summary(
            "Rate ratios by group", ["This is the same model in each group."], parts, sheets=[sheet]
        )

    def _text(self) -> pd.DataFrame:
        """A column for each group, and a row for each term that any of them has."""
        ratios = {
            group: {
                marked_label(term): ratio_text(term.ratio, term.low, term.high, gap="\n")
                for term in table.itertuples()
            }
            for group, table in self.ratios.items()
        }
        terms = list(dict.fromkeys(term for cells in ratios.values() for term in cells))
        columns = {"Covariate": [*terms, "Events"]}
        for group, fit in self.fits.items():
            columns[group] = [*(ratios[group].get(term, "–") for term in terms), f"{fit.n:,}"]
        return pd.DataFrame(columns)

    def _sheet(self) -> pd.DataFrame:
        not_fitted = pd.DataFrame({"note": notices(self.errors)})
        table = pd.concat([ratios_for_sheet(self.to_frame()), not_fitted])
        return headed(table, {"events": "Events"} | RATE_RATIOS | ({"note": "Note"} if self.errors else {}))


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
