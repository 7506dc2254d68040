"""What reaches a terminal, and what a printed command does in a shell."""

import os
import re
import shutil
import subprocess
import sys

import pytest

from analysis import ClosePairsError, Settings, compare_groups, load_study
from analysis.errors import Remedy
from dashboard.cli.main import main
from dashboard.export.provenance import spell_command
from dashboard.options import as_flag, quoted
from tests.export.towns import events
from tests.samples import bundled

CODES = "\x1b[2J\x07\x08\x7f\x9b\u202e"
STEERING = re.compile(f"[{CODES.replace('[2J', '')}\r]")


@pytest.fixture
def file(tmp_path):
    table = events().assign(kind=[f"a{CODES}\rb", "plain"] * 120)
    path = tmp_path / ("town.parquet" if os.name == "nt" else f"town{CODES}.parquet")
    table.rename(columns={"kind": f"kind{CODES}", "date": f"date{CODES}"}).to_parquet(path)
    return path


@pytest.mark.parametrize(
    ("line", "code"),
    [
        ("compare --tests knox --permutations 19", 0),
        (f"fit --epidemic `kind{CODES}` --delta 200m --tau 7d", 0),
        ("test --where colour=red", 2),
        (f"test --where kind{CODES}=c", 2),
    ],
    ids=["groups", "coefficients", "columns", "values"],
)
def test_no_control_character_of_a_file_reaches_the_terminal(line, code, file, capsys):
    command, *words = line.split(" ")
    assert main([command, str(file), "--unit", "m", "--time", f"date{CODES}", *words]) == code
    printed = "".join(capsys.readouterr())
    assert re.search("(kind|a)\ufffd\\[2J", printed) and not STEERING.search(printed)


def test_nor_does_one_in_a_study_a_result_or_an_error_that_python_prints(file):
    study = load_study(file, unit="m", time=f"date{CODES}")
    with pytest.raises(ClosePairsError) as refusal:
        load_study(file, time="onset")
    groups = compare_groups(study, Settings(tests=["knox"], permutations=19, model_permutations=19))
    for text in (repr(study), study.read_line, repr(groups), str(refusal.value)):
        assert "\ufffd[2J" in text and not STEERING.search(text)
    assert f"kind{CODES}" in study.marks


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")  # noqa: PTH110
@pytest.mark.parametrize("buffered", [True, False])
@pytest.mark.parametrize("word", ["--version", "--help"])
def test_a_full_standard_output_gets_one_message(word, buffered):
    environment = os.environ | {"PYTHONUNBUFFERED": "" if buffered else "1"}
    with open("/dev/full", "w") as full:  # noqa: PTH123
        command = [sys.executable, "-m", "dashboard.cli", word]
        done = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, text=True, env=environment)
    assert done.returncode == 2 and done.stderr.count("\n") == 1 and "No space left" in done.stderr


def test_a_full_standard_error_does_not_stop_the_analysis(capsys, monkeypatch):
    attempts = []

    def refuse(text):
        attempts.append(text)
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(sys.stderr, "write", refuse)
    assert main(["test", "hagelloch", "--tests", "knox", "--tau", "12h"]) == 0
    assert attempts and "Knox" in capsys.readouterr().out


IN_EVERY_SHELL = {
    "type=B": "type=B",
    "data/région-1.csv": "data/région-1.csv",
    "age>=18": '"age>=18"',
    "age<5": '"age<5"',
    "type=B,C": '"type=B,C"',
    "type!=B": '"type!=B"',
    "ward=St Mary's (A&E)": '"ward=St Mary\'s (A&E)"',
    "@list;|^*#": '"@list;|^*#"',
    "C:\\My data\\a.csv": '"C:\\My data\\a.csv"',
    "my study\\": '"my study\\\\"',
}
NOT_IN_CMD = ["log(`mean income`)", "price=$HOME", 'name="x"', "note=yes!no", "a\\\\b"]


def test_a_word_has_no_quotes_or_those_that_cmd_knows():
    assert {word: quoted(word) for word in IN_EVERY_SHELL} == IN_EVERY_SHELL


@pytest.mark.skipif(not shutil.which("sh"), reason="needs a POSIX shell")
def test_a_shell_gives_every_word_back(tmp_path):
    words = [*IN_EVERY_SHELL, *NOT_IN_CMD]
    line = " ".join([r"printf '%s\n'", *map(quoted, words)])
    assert subprocess.check_output(["sh", "-c", line], encoding="utf-8", cwd=tmp_path).splitlines() == words


def test_commands_and_remedies_are_quoted_alike():
    settings = Settings(where=["age>=18"], endemic="", deltas_km=[1, 2])
    source = ["my cases.csv", "--time=first day"]
    assert spell_command("sweep", source, bundled("burkitt"), settings, ("subgroup", "grid", "model")) == (
        'closepairs sweep "my cases.csv" "--time=first day" --where "age>=18" --deltas "1km,2km" --endemic='
    )
    assert as_flag(Remedy("time", "first day")) == '--time "first day"'
    assert as_flag(Remedy("endemic", "a + b")) == '--endemic "a + b"'
