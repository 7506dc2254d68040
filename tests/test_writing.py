"""Every file appears whole or not at all, and a place that cannot be written is refused before the work."""

import errno
import os
from pathlib import Path

import pytest

from analysis import ClosePairsError, writing
from dashboard.cli import analyse
from dashboard.cli.main import main

COMMANDS = {
    "report": "report burkitt --tests knox --permutations 19 --deltas 20km --taus 180d --out {}/report.html",
    "fit": "fit burkitt --out {}/offspring.csv",
    "simulate": "simulate burkitt --out {}/new/drawn",
}


def tree(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def fill_disk_above(size, monkeypatch):
    def fsync(descriptor):
        if os.fstat(descriptor).st_size > size:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(writing.os, "fsync", fsync)


@pytest.mark.parametrize("name", COMMANDS)
def test_a_disk_that_fills_up_leaves_all_as_it_was(name, tmp_path, monkeypatch, capsys):
    (tmp_path / "report.html").write_text("the old report")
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


def test_an_empty_folder_is_filled_in_place(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(["simulate", "burkitt", "--out", "."]) == 0
    names = {path.name for path in Path.cwd().iterdir()}
    assert names == {"calendar.csv", "events.csv", "regions.geojson", "study.toml", "window.geojson"}
