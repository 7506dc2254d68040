"""What a command does with its study."""

from argparse import Namespace
from typing import Any

from analysis.computing import Function
from analysis.study.study import Study
from analysis.summary import Summary


class Task:
    """It computes, and gives the result's summary or its JSON. A subclass checks its own flags when it is made."""

    is_blind = False
    """Whether ranges that nobody gave are the study's defaults, and not the answer's."""

    def __init__(self, arguments: Namespace, function: Function[Any]) -> None:
        self.arguments = arguments
        self.function = function

    def take(self, study: Study) -> None:
        """The whole study, before any work is done. This may refuse it."""

    def deliver(self, result: Any) -> dict[str, Any]:
        """Write any files, and give the keys for --json. The result has passed the gate."""
        keys: dict[str, Any] = result.to_dict()
        return keys

    def summarise(self, result: Any) -> Summary | None:
        summary: Summary = result.summarise()
        return summary

    def closing(self, result: Any) -> list[str]:
        """The last paragraphs. Their lines are not wrapped, since they name files."""
        return []
