"""The fits behind the Model tab: the current one, its subgroups, and those made earlier in the visit."""

import math
from dataclasses import dataclass

import pandas as pd

from analysis.engine.memo import remember
from analysis.engine.run import Run
from analysis.errors import ClosePairsError
from analysis.model.fit import Fit, fit_model
from analysis.privacy import narrow, offered_subgroups
from analysis.reads import reads
from analysis.settings import Settings
from analysis.study.study import Study
from analysis.study.subgroups import spell_condition
from analysis.wording import p_clause, show_number
from dashboard.text.model import model_label, ratio_text, term_label

MAX_GROUPS = 5
MAX_FITS = 40


@reads(fit_model)
def shared_fit(study: Study, settings: Settings, run: Run) -> Fit:
    """One fit for all the parts of the tab that ask for it at once."""
    return remember(("tab's fit", study, settings), lambda: fit_model(study, settings, run))


def comparable_marks(study: Study) -> list[str]:
    return [mark for mark, values in offered_subgroups(study).items() if 1 < len(values) <= MAX_GROUPS]


@dataclass(frozen=True, eq=False)
class Comparison:
    """The same model fitted to all the chosen events, and to those with each value of one mark."""

    fits: dict[str, Fit]
    errors: list[str]

    @property
    def ratios(self) -> dict[str, pd.DataFrame]:
        return {group: fit.rate_ratios() for group, fit in self.fits.items()}

    def data(self) -> pd.DataFrame:
        return pd.concat(self.ratios, names=["events", "term"]).reset_index()

    def text(self) -> pd.DataFrame:
        columns = {}
        for group, fit in self.fits.items():
            cells = {
                term_label(name): ratio_text(ratio, low, high, gap="\n") + f"\n{p_clause(p)}"
                for name, ratio, low, high, p in fit.rate_ratios().itertuples()
            }
            columns[group] = cells | {
                "T_R": show_number(fit.t_r) if fit.model.epidemic else "–",
                "Events": f"{fit.n:,}",
            }
        table = pd.DataFrame(columns).fillna("–")
        return table.reindex([*table.index.drop(["T_R", "Events"]), "T_R", "Events"]).reset_index(names="")


def compare(study: Study, settings: Settings, mark: str, run: Run) -> Comparison:
    fits, errors = {" and ".join(study.where) or "all events": shared_fit(study, settings, run)}, []
    for value in offered_subgroups(study).get(mark, {}):
        try:
            fits[f"{mark} = {value}"] = fit_model(
                narrow(study, [spell_condition(mark, [value])]), settings, run
            )
        except ClosePairsError as error:
            errors.append(f"No fit for {mark} = {value}. {error}")
    return Comparison(fits, errors)


class FitHistory:
    """A few figures of each fit that a visitor has seen. AIC compares only fits to the same events."""

    def __init__(self) -> None:
        self._rows: dict[tuple[object, str], dict[str, float]] = {}

    @staticmethod
    def _events(fit: Fit) -> object:
        """With types the likelihood also explains each event's type, so those fits stand apart."""
        return fit.study.fingerprint, fit.settings.types

    def add(self, fit: Fit) -> None:
        key = self._events(fit), model_label(fit)
        self._rows.pop(key, None)
        self._rows[key] = {
            "aic": fit.aic,
            "size": len(fit.coefficients),
            "t_r": fit.t_r if fit.model.epidemic else math.nan,
        }
        if len(self._rows) > MAX_FITS:
            del self._rows[next(iter(self._rows))]

    def beside(self, fit: Fit) -> tuple[pd.DataFrame, int]:
        """The fits that can be compared with this one, best first, and the number of the others."""
        own = {label: row for (events, label), row in self._rows.items() if events == self._events(fit)}
        best = min(row["aic"] for row in own.values())
        table = pd.DataFrame(
            {
                "Model": label + (" ◀ shown" if label == model_label(fit) else ""),
                "Parameters": f"{row['size']}",
                "T_R": show_number(row["t_r"]),
                "AIC": f"{row['aic']:,.1f}",
                "Above the best": f"{row['aic'] - best:,.1f}",
            }
            for label, row in sorted(own.items(), key=lambda item: item[1]["aic"])
        )
        return table, len(self._rows) - len(own)
