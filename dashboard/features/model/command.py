"""closepairs fit, and closepairs simulate"""

from argparse import Namespace
from pathlib import Path
from typing import Any

from analysis.computing import Function
from analysis.files.writing import require_vacant, require_writable, write_file
from analysis.methods.checked_fit import cross_checked_fit
from analysis.model.fit import require_event_table
from analysis.model.simulation.simulate import Simulation, simulation_of
from analysis.reading.save import write_simulation
from analysis.study.study import Study
from analysis.study.study_file import STUDY_FILE
from analysis.summary import Summary
from dashboard.features.task import Task


class FitModel(Task):
    def __init__(self, arguments: Namespace, function: Function[Any]) -> None:
        super().__init__(arguments, cross_checked_fit if arguments.cross_checks else function)
        if arguments.out:
            require_writable(Path(arguments.out), may_replace=False)

    def take(self, study: Study) -> None:
        if self.arguments.out:
            require_event_table(study)

    def deliver(self, result: Any) -> dict[str, Any]:
        if self.arguments.out:
            fit = result.fit if self.arguments.cross_checks else result
            write_file(Path(self.arguments.out), fit.events().to_csv().encode(), may_replace=False)
        return super().deliver(result)


class Simulate(Task):
    def __init__(self, arguments: Namespace, _: Function[Any]) -> None:
        super().__init__(arguments, simulation_of(arguments.t_r))
        self._folder = Path(arguments.out)
        require_vacant(self._folder)

    def deliver(self, result: Simulation) -> dict[str, Any]:
        written = write_simulation(result.study, self._folder)
        return {"n": result.study.n, "simulated": True, "study": str(written)}

    def summarise(self, result: Simulation) -> Summary:
        return Summary("A simulated study", [result.study.description])

    def closing(self, result: Simulation) -> list[str]:
        return [f"Wrote {result.study.n:,} events. The study is {self._folder / STUDY_FILE}"]
