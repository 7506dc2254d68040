"""closepairs sweep"""

from argparse import Namespace

from analysis.interaction.registry import TESTS
from analysis.ranges.sweep import SweepResult, sweep
from analysis.settings import Settings
from dashboard.cli.analyse import analyse, paragraph, text_table
from dashboard.text import readings, tables


def run(arguments: Namespace) -> None:
    analyse(arguments, sweep, _describe)


def _describe(result: SweepResult, _: Settings) -> list[str]:
    parts = [paragraph(" ".join(readings.sweep_answer(result)))]
    for name, grid in result.grids.items():
        effect = "observed over expected" if grid.is_ratio else "statistic less its null mean"
        caption = f"{TESTS[name].title}: {effect} (raw p, adjusted p); * survives adjustment"
        parts.append(f"{caption}\n{text_table(tables.sweep_text(result, name))}")
        reasons = [
            note for note in dict.fromkeys(grid.notes.values()) if "no close pairs" not in note.lower()
        ]
        parts += [paragraph(f"No result: {reason}") for reason in reasons]
    return parts + [paragraph(f"{TESTS[name].title}: not run. {why}") for name, why in result.errors.items()]
