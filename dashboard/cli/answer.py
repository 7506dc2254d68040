"""closepairs answer"""

from argparse import Namespace

from analysis.study.settings import Settings
from analysis.verdict.answer import Answer, find_answer
from dashboard.cli.analyse import analyse, paragraph, text_table
from dashboard.features.answer.markup import checks_text, how_found


def run(arguments: Namespace) -> None:
    analyse(arguments, find_answer, _describe)


def _describe(answer: Answer, _: Settings) -> list[str]:
    checks = [text_table(checks_text(answer))] if answer.checks else []
    return [f"{answer.title}.", paragraph(answer.summary), *checks, paragraph(how_found(answer))]
