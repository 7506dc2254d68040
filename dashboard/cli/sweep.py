"""closepairs sweep"""

from argparse import Namespace

from analysis.methods.registry import TESTS
from analysis.ranges.sweep import sweep, sweep_chosen
from analysis.ranges.sweep_result import SweepResult
from analysis.study.settings import Settings
from dashboard.cli.analyse import analyse, paragraph, text_table
from dashboard.text import readings, tables


def run(arguments: Namespace) -> None:
    # Saved tests were chosen for every tab, and may include some that have no ranges.
    analyse(arguments, sweep if arguments.tests else sweep_chosen, _describe)


def _describe(result: SweepResult, _: Settings) -> list[str]:
    parts = [paragraph(" ".join(readings.sweep_answer(result)))]
    for name, grid in result.grids.items():
        caption = (
            f"{TESTS[name].title}. {TESTS[name].effect_label} (raw p, adjusted p); * survives adjustment"
        )
        parts.append(f"{caption}\n{text_table(tables.sweep_text(result, name))}")
        reasons = dict.fromkeys(gap.reason for gap in grid.gaps.values() if not gap.no_close_pairs)
        parts += [paragraph("No result: " + reason) for reason in reasons]
    return parts + [paragraph(f"{TESTS[name].title}: not run. " + why) for name, why in result.errors.items()]
