"""A whole analysis in one file. Importing this enters it, and nothing in the product knows of it."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from analysis.results import Result
from analysis.sheets import Sheet
from analysis.study.reads import reads
from analysis.summary import Summary, Table
from dashboard.features.entries import ANALYSES
from dashboard.features.entry import Analysis, Command, Tab

QUESTION = "Which half of the period is busier?"


@dataclass(frozen=True, eq=False)
class Halves(Result):
    early: int
    late: int
    warnings: tuple[str, ...] = ()

    def to_dict(self):
        return {"early": self.early, "late": self.late}

    def to_frame(self):
        return pd.DataFrame({"Half": ["Early", "Late"], "Events of the half": [self.early, self.late]})

    def summarise(self):
        return Summary(
            "The halves",
            [f"The early half has {self.early} events."],
            [Table.of(self.to_frame())],
            sheets=[Sheet("halves", "Halves", "Events in each half", self.to_frame)],
        )


def declare():
    """Its aggregated form counts in tens."""
    Halves.aggregated = lambda self, least: replace(
        self, early=round(self.early, -1), late=round(self.late, -1)
    )


@reads()
def count_halves(study, settings, run):
    early = int(np.count_nonzero(study.t <= study.duration / 2))
    return Halves(early, study.n - early)


def halves_in_methods(halves, study, settings):
    return ["We counted the events in each half (Toy 2000)."]


ANALYSES["halves"] = Analysis(
    title="Halves",
    question=QUESTION,
    function="tests.toy_analysis:count_halves",
    commands={"halves": Command("count the events in each half", ("subgroup",))},
    tab=Tab("halves", "Halves"),
    methods="tests.toy_analysis:halves_in_methods",
    references={"Toy 2000": "Toy A (2000). Two Halves."},
    json_key="halves",
)
