"""Every file appears whole or not at all, and a place that cannot be written is refused before the work."""

import errno
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import pyarrow.parquet as pq
import pytest
from pyproj import CRS

from analysis import ClosePairsError, load_study
from analysis.compute.run import Run
from analysis.compute.shortage import shortages_explained
from analysis.files import writing
from dashboard.cli import analyse
from dashboard.cli.main import main
from dashboard.page.jobs.own_process import in_own_process
from tests.samples import bundled

COMMANDS = {
    "report": "report burkitt --tests knox --permutations 19 --deltas 20km --taus 180d --out {}/report.html",
    "fit": "fit burkitt --out {}/offspring.csv",
    "simulate": "simulate burkitt --out {}/new/drawn",
}
RELEASED_REPORT = """<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'; img-src data:">
<link rel="icon" href="data:,">
<title>Cases</title>
<style>
body { margin: 0 }
</style>
</head>
<body>
<main>
<article class="briefing">
</article>
</main>
</body>
</html>
"""
"""The frame of the reports that users already have."""


def tree(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def fill_disk_above(size, monkeypatch):
    def fsync(descriptor):
        if os.fstat(descriptor).st_size > size:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(writing.os, "fsync", fsync)


@pytest.mark.parametrize("name", COMMANDS)
def test_a_disk_that_fills_up_leaves_all_as_it_was(name, tmp_path, monkeypatch, capsys):
    (tmp_path / "report.html").write_text(RELEASED_REPORT)
    before = tree(tmp_path)
    fill_disk_above(1000, monkeypatch)
    assert main(COMMANDS[name].format(tmp_path).split()) == 2
    assert "No space left" in capsys.readouterr().err and tree(tmp_path) == before


@pytest.mark.parametrize("name", COMMANDS)
@pytest.mark.parametrize("fault", ["full", "under a file"])
def test_an_unwritable_place_fails_before_the_study_is_read(name, fault, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(analyse, "load_study", lambda *_, **__: pytest.fail("the work began"))
    (tmp_path / "file").touch()
    if fault == "full":
        fill_disk_above(0, monkeypatch)
    assert main(COMMANDS[name].format(tmp_path if fault == "full" else tmp_path / "file").split()) == 2
    assert "Cannot write" in capsys.readouterr().err and list(tree(tmp_path)) == [tmp_path / "file"]


@pytest.mark.skipif(os.name != "posix", reason="needs permissions and links")
def test_a_replaced_file_keeps_its_permissions_and_its_link(tmp_path):
    real = tmp_path / "real.html"
    real.touch(mode=0o600)
    (tmp_path / "link.html").symlink_to(real)
    writing.write_file(tmp_path / "link.html", b"new", may_replace=True)
    assert (real.read_bytes(), real.stat().st_mode & 0o777) == (b"new", 0o600)
    assert (tmp_path / "link.html").is_symlink()
    with pytest.raises(ClosePairsError, match="exists already"):
        writing.write_file(real, b"newer", may_replace=False)


@pytest.mark.skipif(os.name != "posix", reason="needs permissions")
def test_a_new_file_or_folder_has_the_usual_permissions(tmp_path):
    (tmp_path / "usual").mkdir()
    (tmp_path / "usual" / "file").touch()
    writing.write_folder(tmp_path / "new", {"first": b""})
    writing.write_file(tmp_path / "new" / "second", b"", may_replace=False)
    modes = {path.name: path.stat().st_mode for path in tmp_path.rglob("*")}
    assert modes["new"] == modes["usual"] and modes["first"] == modes["second"] == modes["file"]


def test_an_empty_folder_is_filled_in_place(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(["simulate", "burkitt", "--out", "."]) == 0
    names = {path.name for path in Path.cwd().iterdir()}
    assert names == {"calendar.csv", "events.csv", "regions.parquet", "study.toml", "window.parquet"}


@pytest.mark.parametrize("name", ["imd", "burkitt"])
def test_a_simulated_studys_layers_do_not_pass_for_degrees(name, tmp_path):
    assert main(["simulate", name, "--out", str(tmp_path)]) == 0
    crs = load_study(name).crs
    for layer in ("window", "regions"):
        declared = json.loads(pq.read_metadata(tmp_path / f"{layer}.parquet").metadata[b"geo"])
        declared = declared["columns"]["geometry"]["crs"]  # if it were missing, that would mean degrees
        assert (declared and CRS(declared)) == (CRS(crs) if crs else None)


def test_a_report_replaces_only_a_report_or_a_briefing(tmp_path, capsys):
    out = tmp_path / "report.html"
    words = COMMANDS["report"].format(tmp_path).split()
    out.write_text(RELEASED_REPORT)
    for more in ([], ["--brief"], []):
        before = out.read_bytes()
        assert main([*words, *more]) == 0 and out.read_bytes() != before
    for own in ("", "id,x,y", "<!DOCTYPE html><p>Close Pairs", RELEASED_REPORT.replace("briefing", "post")):
        out.write_text(own)
        assert main(words) == 2 and out.read_text() == own
        assert "is no report or briefing" in capsys.readouterr().err


def test_nor_a_file_that_appears_while_it_works(tmp_path, monkeypatch):
    out = tmp_path / "report.html"
    monkeypatch.setattr(analyse, "load_study", lambda *_, **__: out.write_text("mine") and bundled("burkitt"))
    assert main([*COMMANDS["report"].format(tmp_path).split(), "--brief"]) == 2 and out.read_text() == "mine"


FILLING_UP = """
import resource, sys
from dashboard.cli.main import main
import dashboard.cli.analyse
resource.setrlimit(resource.RLIMIT_FSIZE, (3000, 3000))
print(*(main(line.split()) for line in sys.argv[1:]))
"""


@pytest.mark.skipif(os.name != "posix", reason="a limit on the size of files stands for the full disk")
def test_no_room_for_temporary_files_gets_one_message_and_leaves_none(tmp_path, monkeypatch):
    exports = ["chains --out x.xlsx", "chains --out x.gpkg", "export --tests knox --workbook x.xlsx"]
    lines = [f"{export} burkitt --permutations 19" for export in exports]
    monkeypatch.chdir(tmp_path)
    for export, line in zip(exports, lines, strict=True):
        assert main(line.split()) == 0  # which also fills the cache of compiled code
        Path(export.split()[-1]).unlink()
    environment = os.environ | {"TMPDIR": str(tmp_path), "PYTHONPATH": str(Path(__file__).parents[2])}
    command = [sys.executable, "-B", "-c", FILLING_UP, *lines]
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert done.stdout.splitlines()[-1] == "2 2 2", done.stderr
    assert ["disk" in message for message in done.stderr.splitlines()] == [True] * 3, done.stderr
    assert tree(tmp_path) == {}


def test_so_does_no_room_for_a_temporary_folder(monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", None)
    monkeypatch.setattr(tempfile, "_candidate_tempdir_list", list)
    with pytest.raises(ClosePairsError, match="no room on the disk"), shortages_explained():
        in_own_process(repr, Run())
