"""closepairs chains"""

import sys
from argparse import Namespace
from pathlib import Path
from typing import Any

from analysis.chains.chains import ChainsResult
from analysis.chains.members import ChainList
from analysis.compute.run import Run
from analysis.computing import Function
from analysis.errors import ClosePairsError
from analysis.files.writing import require_writable, write_file
from analysis.privacy.gate import require_allowed
from analysis.study.study import Study
from analysis.wording import and_list
from dashboard.features.chains.layer_files import format_of, layer_file, require_format_suits
from dashboard.features.task import Task


class FindChains(Task):
    def __init__(self, arguments: Namespace, function: Function[Any]) -> None:
        super().__init__(arguments, function)
        self._out = arguments.out and Path(arguments.out)
        self._where = "--json gives every chain, and --out FILE.gpkg or FILE.csv their events."
        if self._out:
            self._suffix = format_of(self._out.name)
            require_writable(self._out, may_replace=False)
        elif arguments.layer:
            raise ClosePairsError("--layer chooses what --out writes. Give --out too.")

    def take(self, study: Study) -> None:
        if self._out:
            require_allowed(study, ChainList, "Map layers")
            require_format_suits(study, self._suffix)

    def deliver(self, result: ChainsResult) -> dict[str, Any]:
        if self._out:
            file = layer_file(result, self._suffix, self.arguments.layer, Run())
            write_file(self._out, file.content, may_replace=False)
            self._where = f"The {and_list(file.layers)} are in {self._out}."
            for warning in file.warnings:
                print(f"Warning: {warning}", file=sys.stderr)
        return result.to_dict()

    def closing(self, result: ChainsResult) -> list[str]:
        return [] if result.members is None else [self._where]
