"""`python -m benchmarks [PART ...]` prints the figures of the manual, each table by its part."""

import os
import subprocess
import sys
from importlib import import_module

PARTS = {
    "speed": "The tests on `city`",
    "peers": "Beside the fastest peers",
    "mantel": "Mantel in linear time",
    "model": "The model",
    "page": "The page",
    "growth": "Growth",
    "million": "A million events",
    "cluster": "A real cluster",
    "load": "Under load",
    "loading": "Loading",
    "questions": "Questions about sound files, on simulated towns",
    "answer": "The answer, on simulated towns",
    "spread": "The share, the reach and the lag, on simulated towns",
    "validity": "The tests, on simulated towns",
    "chains": "Chains, on simulated towns",
    "groups": "Comparisons of groups, on simulated towns",
}


def main(names: list[str]) -> None:
    if unknown := set(names) - set(PARTS):
        sys.exit(f"There is no benchmark '{unknown.pop()}'. Choose from {', '.join(PARTS)}.")
    os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed command keeps its bytecode
    if len(names) != 1:  # each part in a process of its own, so that none inherits another's memory
        for name in names or PARTS:
            subprocess.run([sys.executable, "-m", "benchmarks", name], check=True)
        return
    print(f"\n### {PARTS[names[0]]}\n\n| | Measured | Target |\n|---|---|---|", flush=True)
    for figure in import_module(f"benchmarks.{names[0]}").measure():
        print(figure.row(), flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
