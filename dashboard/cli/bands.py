"""closepairs bands"""

from argparse import Namespace

from analysis.ranges.bands import BandsResult, near_repeat
from analysis.study.settings import Settings
from dashboard.cli.analyse import analyse, paragraph, text_table
from dashboard.text import readings, tables


def run(arguments: Namespace) -> None:
    analyse(arguments, near_repeat, _describe)


def _describe(result: BandsResult, settings: Settings) -> list[str]:
    return [
        paragraph(readings.bands_answer(result)),
        f"Rows are {settings.metric.title()} distances, and columns are lags.",
        paragraph(readings.STAR_KEY.replace("★", "*")),
        *map(text_table, tables.bands_text(result).values()),
    ]
