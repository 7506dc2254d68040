"""A value that parses, however extreme, ends each command with a result or a message."""

import re
import warnings
from contextlib import nullcontext
from functools import cache

import pytest

from analysis import load_study
from analysis.compute.run import Run
from dashboard.cli import analyse
from dashboard.cli.commands import COMMANDS
from dashboard.cli.main import main
from dashboard.options import OPTIONS
from tests.parsers.texts import FORMAT_1, brief

LITTLE_WORK = {
    "permutations": "19",
    "model-permutations": "19",
    "runs": "1",
    "effects": "0.1",
    "deltas": "250m,500m",
    "taus": "14d",
}
AT_THE_LIMITS = [
    {"delta": "1e40km", "tau": "1e40d"},
    {"delta": "1e-40km", "tau": "1e40d"},
    {"delta": "1e40km", "tau": "1e-40d"},
    {"delta": "1e40km", "space-kernel": "gaussian"},
    {"delta": "1e-320km", "space-kernel": "powerlaw"},
    {"space-kernel": "step:1e-40km", "time-kernel": "step:1e-40d"},
    {"deltas": "1e-40km,1e40km", "taus": "1e-40d,1e40d"},
    {"reciprocal": "1e-40km,1e40d"},
    {"min-lag": "1e40d"},
    {"within": "1e-40d"},
    {"within": "1e40d+1e39d"},
    {"effects": "1e-320,nan"},
    {"seed": str(2**53 - 1), "delta": "２５０m", "tau": "١٤d"},
    {"runs": "9" * 18},
    {"epidemic": "I(age * 1e-320)"},
    {"epidemic": "I(age * 1e200):I(age * 1e199)"},
    {"endemic": "I(income * 1e-320)"},
    {"endemic": "I(income * 1e200)"},
    {"by": "age", "cuts": "-1e40,1e-320,1e40"},
    {"by": "\0"},
    {"types": "\0"},
    {"distances": "\0"},
]
_load_once = cache(load_study)


@pytest.fixture(autouse=True)
def _in_this_thread(monkeypatch):
    """A cluster and a fresh reading for each of these many commands would take minutes."""
    monkeypatch.setattr(analyse, "command_run", lambda *_: nullcontext(Run()))
    monkeypatch.setattr(analyse, "load_study", _load_once)


def taken_by(command, options):
    return {name: text for name, text in options.items() if OPTIONS[name].group in COMMANDS[command].groups}


@pytest.mark.parametrize("options", AT_THE_LIMITS, ids=lambda options: brief(" ".join(options.values())))
def test_every_command_ends_well(options, capsys):
    commands = [name for name in COMMANDS if taken_by(name, options) and name not in ("simulate", "report")]
    assert commands
    for command in commands:
        flags = [f"--{name}={text}" for name, text in taken_by(command, LITTLE_WORK | options).items()]
        with warnings.catch_warnings(action="error", category=RuntimeWarning):
            status = main([command, str(FORMAT_1), *flags])
        out, err = capsys.readouterr()
        assert out if status == 0 else err.startswith("closepairs: ")
        assert not re.search(r"\bnan\b", out)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("fit burkitt --epidemic (age]", "The formula '(age]' cannot be read"),
        ("test burkitt --tau 1e308w", "--tau: '1e308w' is too large a time"),
        ("test burkitt --tau 1e308d", "--tau: '1e308d' is too large a time"),
    ],
)
def test_a_mistake_gives_one_message(line, words, capsys):
    assert main(line.split()) == 2
    assert capsys.readouterr().err.startswith(f"closepairs: {words}")
