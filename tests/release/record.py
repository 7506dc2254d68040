"""What a release promises, as plain data. `python -m tests.release.record` prints it.

2620c67.json is that output at the commit of its name. A number in it may change only with the correction of a
wrong result, and nothing in it may be removed. The figures of `power` are corrected ones, from the study's own places,
and those of aggregate-only mode are rounded, since exact ones could be solved for one person.
"""

import argparse
import contextlib
import inspect
import io
import json
import shlex
import tempfile
from pathlib import Path

import analysis
from dashboard.cli.commands import build_parser
from dashboard.cli.main import main

FOLDER = Path(__file__).with_name("format-1")
COMMANDS = [
    "test imd --where type=B --delta 50km --tau 30d",
    "test {folder} --tests knox,mantel,k,model,jacquez --neighbours 1,3 --different-subjects --seed 7",
    "test burkitt --tests mantel,k --reciprocal 1km,1d --no-edge-weights --deltas 5km,20km --taus 30d:90d:30d",
    "test {folder} --tests mantel,model --approximate-mantel --null simulate --model-permutations 39",
    "sweep {folder} --deltas 100m,250m --taus 7d,14d --permutations 199 --model-permutations 39",
    "bands {folder} --deltas 0m,200m --taus 7d,14d --metric manhattan --closed left --different-subjects",
    "local {folder} --where strain=A",
    "fit {folder} --cross-checks",
    "fit {folder} --space-kernel gaussian --time-kernel step:4d --epidemic strain --link log --untie",
    "fit {folder} --endemic-only --endemic 'coverage + from_clinic + day_off' --types strain",
    "simulate {folder} --t-r 0.2 --out {out}/drawn",
    "power {folder} --effects 0,0.3 --runs 4 --permutations 39 --model-permutations 19 --scenario repeats",
    "report {folder} --tests knox --permutations 39 --aggregate-only --min-count 7 --out {out}/report.html",
]


def run(command):
    """A command's JSON, with what differs from run to run replaced."""
    with tempfile.TemporaryDirectory() as out, contextlib.redirect_stdout(io.StringIO()) as printed:
        words = [word.format(folder=FOLDER, out=out) for word in shlex.split(command)]
        assert main([*words, "--json"]) == 0
    found = json.loads(printed.getvalue())
    return found | {key: type(found[key]).__name__ for key in ("seconds", "study") if key in found}


def parameters(function):
    """By name, in order: how each is passed, and its default."""
    return {
        name: [one.kind.name, "required" if one.default is one.empty else _spelled(one.default)]
        for name, one in inspect.signature(function).parameters.items()
    }


def _spelled(default):
    return "Settings()" if default == analysis.Settings() else repr(default)


def flags():
    """For each command, its flags, and whether each takes a value."""
    (commands,) = (one for one in build_parser()._actions if isinstance(one, argparse._SubParsersAction))
    return {
        name: {flag: action.nargs != 0 for flag, action in parser._option_string_actions.items()}
        for name, parser in commands.choices.items()
    }


def contents(study):
    """All that a study holds of its folder."""
    names = (
        "title description credit simulated n duration delta_km tau_days endemic min_count rows_read checksum"
    )
    regions = study.regions
    return {name: getattr(study, name) for name in names.split()} | {
        "xy": study.xy.tolist(),
        "t": study.t.tolist(),
        "marks": study.marks.to_dict("list"),
        "region": [regions.names[at] for at in study.region],
        "subjects": len(set(study.subject.tolist())),
        "excluded": [len(step.rows) for step in study.exclusions],
        "window_km2": study.window.area,
        "population": regions.population.tolist(),
        "region_covariates": regions.covariates.to_dict("list"),
        "calendar_totals": study.calendar.covariates.sum(numeric_only=True).to_dict(),
        "by_region_totals": {name: float(values.sum()) for name, values in study.calendar.by_region.items()},
    }


def record():
    callables = sorted(set(analysis.__all__) - {"ClosePairsError", "Study"})
    return {
        "names": analysis.__all__,
        "parameters": {name: parameters(getattr(analysis, name)) for name in callables},
        "flags": flags(),
        "json": {command: run(command) for command in COMMANDS},
        "format-1": contents(analysis.load_study(FOLDER)),
    }


if __name__ == "__main__":
    # One entry to a line, so that a change shows in a diff.
    sections = (
        f"{json.dumps(name)}: "
        + (
            "{\n" + ",\n".join(f"  {json.dumps(key)}: {json.dumps(part[key])}" for key in part) + "\n}"
            if isinstance(part, dict)
            else json.dumps(part)
        )
        for name, part in record().items()
    )
    print("{\n" + ",\n".join(sections) + "\n}")
