"""`closepairs export` and `report --brief`, and the study that reproduces them."""

import html
import json
import re
import shlex
from contextlib import nullcontext
from pathlib import Path

import pytest

from analysis.compute.run import Run
from dashboard.cli import analyse
from dashboard.cli.main import main
from dashboard.export.study_zip import NOTE_NAME
from tests.export.towns import QUICK_FLAGS, book_of, events, unzipped


@pytest.fixture
def run(town_file, tmp_path, monkeypatch, capsys):
    """In an empty folder, and with no cluster to wait for."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(analyse, "command_run", lambda *_: nullcontext(Run()))

    def run(command, flags, code=0):
        assert main([command, str(town_file), "--unit", "m", *QUICK_FLAGS, *shlex.split(flags)]) == code
        printed = capsys.readouterr()
        return printed.err if code else printed.out

    return run


def tables_in(path):
    return {sheet.title: list(sheet.values) for sheet in book_of(Path(path).read_bytes()).worksheets[1:]}


def test_report_brief_writes_one_page_and_keeps_the_answers_keys(run):
    keys = json.loads(run("report", "--brief --json"))
    page = Path("briefing.html").read_text(encoding="utf-8")
    assert f"{keys['answer']['observed']} pairs" in page and "Methods" not in page


def test_export_writes_what_is_asked_for(run):
    figures = "--figures f --figure map --figure timeline --format png --columns 1"
    keys = json.loads(run("export", f"{figures} --tables t --layers l.gpkg --methods m.txt --json"))
    assert set(keys["files"]) == {"figures", "tables", "layers", "methods"}
    assert {path.name for path in Path("f").iterdir()} == {
        "map-85mm.png",
        "timeline-85mm.png",
        "captions.txt",
    }
    assert len(Path("t/local-knox.csv").read_bytes().splitlines()) == 1 + 239
    assert any("No table 'Power'" in note for note in keys["notes"])
    assert Path("l.gpkg").read_bytes().startswith(b"SQLite") and b"Knox 1964" in Path("m.txt").read_bytes()


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("", "Say what to write"),
        ("--workbook own.xlsx", "exists already"),
        ("--figures .", "not an empty folder"),
        ("--workbook t.csv", "must end in .xlsx"),
        ("--methods m.txt --figure map", "Give --figures FOLDER too"),
        ("--workbook t.xlsx --layers ./t.xlsx", "the same path"),
        ("--study s.zip --aggregate-only", "off in aggregate-only mode"),
        ("--briefing b.html --figures f --figure rate-ratios", "no covariates"),
    ],
)
def test_a_refusal_writes_nothing(run, flags, words):
    Path("own.xlsx").write_text("the user's data")
    assert words in run("export", flags, code=2)
    assert {path.name: path.read_text() for path in Path().iterdir()} == {"own.xlsx": "the user's data"}


@pytest.mark.parametrize(
    "flags",
    ["--one-per place-time --where 'kind!==1+1' --seed 7", "--delta 150m --endemic trend --within year"],
)
def test_the_saved_study_opens_and_its_command_gives_the_same_numbers(run, flags, monkeypatch):
    monkeypatch.setattr("dashboard.charts.journal.canvas.Drawing.saved", lambda *_, **__: b"")
    run("export", f"{flags} --study study.zip --workbook first.xlsx")
    note = unzipped(Path("study.zip").read_bytes())[NOTE_NAME].decode()
    (everything,) = (shlex.split(line)[1:] for line in note.splitlines() if line.startswith("closepairs "))
    assert main(everything) == 0
    first, again = tables_in("first.xlsx"), tables_in("tables.xlsx")
    assert again == first and len(first) > 12


def test_a_data_file_with_the_notes_name_is_kept_whole(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    events().to_csv(NOTE_NAME, index=False)
    assert main(["export", NOTE_NAME, "--unit", "m", "--study", "s.zip", "--workers", "1"]) == 0
    files = unzipped(Path("s.zip").read_bytes())
    assert Path(NOTE_NAME).read_bytes() in files.values() and b"closepairs export" in files[NOTE_NAME]


def test_a_reports_command_does_not_bring_back_a_saved_setting_that_was_cleared(run, capsys):
    run("export", "--where 'kind!==1+1' --study study.zip")
    assert main(["report", "study.zip", "--no-saved-settings", *QUICK_FLAGS]) == 0
    line = re.search("closepairs (report [^<]*)", Path("report.html").read_text(encoding="utf-8"))[1]
    capsys.readouterr()
    assert main([*shlex.split(html.unescape(line)), "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["n"] == 239


def test_a_reports_command_joins_a_list_and_gives_a_switch_bare(run):
    run("report", "--keep piled-dates --keep partial-dates --as-is")
    line = re.search("closepairs (report [^<]*)", Path("report.html").read_text(encoding="utf-8"))[1]
    assert {"--keep=piled-dates,partial-dates", "--as-is"} <= set(shlex.split(html.unescape(line)))
