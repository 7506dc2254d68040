"""closepairs sweep"""

from argparse import Namespace
from typing import Any

from analysis.computing import Function
from analysis.ranges.sweep import sweep
from dashboard.features.task import Task


class Sweep(Task):
    """A test that is named must have ranges. Saved tests were chosen for every tab, and may include others."""

    def __init__(self, arguments: Namespace, function: Function[Any]) -> None:
        super().__init__(arguments, sweep if arguments.tests else function)
