"""closepairs chains"""

import sys
from argparse import Namespace
from pathlib import Path
from typing import Any

from analysis.chains.chains import ChainsResult, find_chains
from analysis.chains.members import ChainList
from analysis.chains.summary import ONLY_CLOSE
from analysis.compute.run import Run
from analysis.errors import ClosePairsError
from analysis.files.writing import require_writable, write_file
from analysis.privacy.gate import require_allowed
from analysis.study.settings import Settings
from analysis.wording import and_list
from dashboard.cli.analyse import analyse, paragraph, read_study, text_table
from dashboard.features.chains.layer_files import format_of, layer_file, require_format_suits
from dashboard.text import chains as text

SHOWN = 10


def run(arguments: Namespace) -> None:
    out = arguments.out and Path(arguments.out)
    if out:
        suffix = format_of(out.name)
        require_writable(out, may_replace=False)
    elif arguments.layer:
        raise ClosePairsError("--layer chooses what --out writes. Give --out too.")
    study = read_study(arguments)
    if out:
        require_allowed(study, ChainList, "Map layers")
        require_format_suits(study, suffix)
    written: list[str] = []

    def deliver(result: ChainsResult) -> dict[str, Any]:
        if out:
            file = layer_file(result, suffix, arguments.layer, Run())
            write_file(out, file.content, may_replace=False)
            written.extend(file.layers)
            for warning in file.warnings:
                print(f"Warning: {warning}", file=sys.stderr)
        return result.to_dict()

    def describe(result: ChainsResult, _: Settings) -> list[str]:
        parts = [paragraph(result.summary), text_table(text.totals_text(result))]
        if result.members is None:
            return [*parts, paragraph(text.TOTALS_ONLY)]
        if len(largest := result.to_frame().head(SHOWN)):
            parts.append(f"The largest chains (--json gives all):\n{text_table(text.list_text(largest))}")
        where = (
            f"The {and_list(written)} are in {out}."
            if out
            else "--out FILE.gpkg or FILE.csv gives their events."
        )
        return [*parts, paragraph(ONLY_CLOSE), where]

    analyse(arguments, find_chains, describe, study, deliver)
