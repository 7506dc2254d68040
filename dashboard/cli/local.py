"""closepairs local"""

from argparse import Namespace

from analysis.methods.local_knox import LocalKnoxResult, local_knox
from analysis.study.settings import Settings
from analysis.wording import show_number
from dashboard.cli.analyse import analyse, paragraph, text_table
from dashboard.text import readings

SHOWN = 20


def run(arguments: Namespace) -> None:
    analyse(arguments, local_knox, _describe)


def _describe(result: LocalKnoxResult, _: Settings) -> list[str]:
    top = result.to_frame().nsmallest(SHOWN, "p_value")
    text = (
        top.drop(columns="flagged")
        .map(show_number)
        .assign(flagged=top["flagged"].map({True: "yes", False: "no"}))
    )
    caption = f"The {len(top)} events with the smallest p (--json gives all):"
    return [paragraph(readings.local_answer(result)), f"{caption}\n{text_table(text)}"]
