"""closepairs power"""

from argparse import Namespace

from analysis.power.power import power_study
from analysis.power.result import PowerResult
from analysis.study.settings import Settings
from dashboard.cli.analyse import analyse, paragraph, text_table
from dashboard.text.power import SCENARIOS, power_answer, power_text


def run(arguments: Namespace) -> None:
    analyse(arguments, power_study, _describe)


def _describe(result: PowerResult, _: Settings) -> list[str]:
    caption = f"Share of {result.runs:,} simulated data sets with p ≤ 0.05, and its 95% interval"
    return [
        paragraph(" ".join(power_answer(result))),
        f"{caption}\n{text_table(power_text(result))}",
        paragraph(SCENARIOS[result.scenario]),
    ]
