"""closepairs simulate"""

from argparse import Namespace
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from analysis.engine.run import Run
from analysis.loading.simulated_folder import require_vacant, write_simulation
from analysis.settings import Settings
from analysis.simulation.simulate import simulate_study
from analysis.study.study import Study
from dashboard.cli.analyse import analyse, paragraph


@dataclass(frozen=True)
class _Written:
    study: Study
    path: Path
    warnings: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        return {"n": self.study.n, "simulated": True, "study": str(self.path)}


def run(arguments: Namespace) -> None:
    require_vacant(Path(arguments.out))
    analyse(arguments, partial(_simulate, arguments), _describe)


def _simulate(arguments: Namespace, study: Study, settings: Settings, run: Run) -> _Written:
    drawn = simulate_study(study, settings, arguments.t_r, run)
    return _Written(drawn, write_simulation(drawn, Path(arguments.out)), drawn.warnings)


def _describe(written: _Written, _: Settings) -> list[str]:
    return [
        paragraph(written.study.description),
        f"Wrote {written.study.n:,} events. The study is {written.path}",
    ]
