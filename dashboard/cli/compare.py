"""closepairs compare"""

from argparse import Namespace

from analysis.groups.compare import Comparison, compare_groups
from analysis.study.settings import Settings
from dashboard.cli.analyse import analyse, paragraph, text_table
from dashboard.features.groups import markup as text


def run(arguments: Namespace) -> None:
    analyse(arguments, compare_groups, _describe)


def _describe(comparison: Comparison, _: Settings) -> list[str]:
    contrasts = text.contrasts_text(comparison)
    return [
        paragraph(comparison.summary),
        text_table(text.groups_text(comparison)),
        *map(paragraph, [text.GROUPS_NOTE, *text.tests_not_run(comparison)]),
        *([text_table(contrasts)] if len(contrasts) else []),
        paragraph(text.contrasts_note(comparison)),
    ]
