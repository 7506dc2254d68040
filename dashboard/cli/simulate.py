"""closepairs simulate"""

from argparse import Namespace
from functools import partial
from pathlib import Path
from typing import Any

from analysis.files.writing import require_vacant
from analysis.model.simulation.simulate import Simulation, simulation_of
from analysis.reading.save import write_simulation
from analysis.study.settings import Settings
from analysis.study.study_file import STUDY_FILE
from dashboard.cli.analyse import analyse, paragraph


def run(arguments: Namespace) -> None:
    folder = Path(arguments.out)
    require_vacant(folder)

    def deliver(drawn: Simulation) -> dict[str, Any]:
        return {"n": drawn.study.n, "simulated": True, "study": str(write_simulation(drawn.study, folder))}

    def describe(drawn: Simulation, _: Settings) -> list[str]:
        return [
            paragraph(drawn.study.description),
            f"Wrote {drawn.study.n:,} events. The study is {folder / STUDY_FILE}",
        ]

    analyse(arguments, partial(simulation_of, arguments.t_r), describe, deliver=deliver)
