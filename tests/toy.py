"""A whole test in one file. Importing this registers it, and nothing in the product knows of it."""

import numpy as np
import pandas as pd

from analysis.errors import Notice, Remedy
from analysis.geometry.pairs import ClosePairs
from analysis.methods.entry import Citation, DetailTable, Test
from analysis.methods.registry import TESTS
from analysis.nulls.result import TestResult
from analysis.nulls.shuffle import SHUFFLE, Shuffle
from analysis.study.reads import RANGES, reads
from analysis.units import reach


@reads(*RANGES, *SHUFFLE, "permutations")
def paired_events(study, settings, run):
    """How many events are in a close pair."""
    delta, tau = settings.ranges(study)
    i, j, _ = ClosePairs.within(study, delta).block(0)
    counts = []
    for t in study.t[Shuffle.of(study, settings).orders(0, settings.permutations + 1)]:
        close = np.abs(t[i] - t[j]) <= reach(tau)
        counts.append(len({*i[close], *j[close]}))
    warning = Notice("Toys wear out. Try another seed", Remedy("seed", 2, button="Use seed 2"), ".")
    return TestResult(statistic=counts[0], null=np.array(counts[1:], float), warnings=(warning,))


TEST = Test(
    title="Toy",
    in_sentence="the toy test",
    function=paired_events,
    statistic="paired events",
    about="Counts the events that have a close partner.",
    sensitive_to="many small clusters",
    citation=Citation("Toy Manual", "The Toy Manual, an invented reference."),
    methods=lambda study, settings, result: f"The toy test (Toy Manual) made {result.permutations} draws.",
    effect_label="Paired events beyond chance",
    note=lambda result: f"The toy counted {result.statistic} events.",
    table=DetailTable(
        "The toy's own table",
        "toy-table",
        lambda result: pd.DataFrame({"Toy figure": ["Most by chance"], "Events": [result.null.max()]}),
    ),
)
TESTS.register("toy", __name__)
