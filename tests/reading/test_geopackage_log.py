"""While QGIS has a GeoPackage open, saved edits are in its -wal file."""

import shutil
import sqlite3
from contextlib import closing

import pytest

from analysis import load_study
from analysis.files.archives import File
from analysis.files.geopackage import read_edited
from analysis.reading.build import build_study
from analysis.reading.find import open_file
from analysis.reading.save import save_study
from tests.reading.samples import by_day, notices, points, town, zipped

TOML = 'format = {}\n[events]\nfile = "cases.gpkg"'


@pytest.fixture
def database(tmp_path):
    """It has 40 events, of which 10 have been deleted in the log."""
    points(by_day(town(40))).to_file(tmp_path / "cases.gpkg", SPATIAL_INDEX="NO")
    with closing(sqlite3.connect(tmp_path / "cases.gpkg", isolation_level=None)) as database:
        database.executescript("PRAGMA journal_mode = WAL; DELETE FROM cases WHERE id > 30")
        yield database


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def uploaded(content, name="a.zip"):
    return build_study(open_file(File(name, content)))


def test_the_edits_are_read_wherever_the_log_is_beside_the_file(database, tmp_path):
    files = contents(tmp_path)
    on_disk = load_study(tmp_path / "cases.gpkg")
    assert contents(tmp_path) == files
    (tmp_path / "study.toml").write_text(TOML.format(2))
    for study in (
        on_disk,
        load_study(tmp_path),
        uploaded(save_study(on_disk.recorded)),
        uploaded(zipped(files)),
        uploaded(zipped(contents(tmp_path))),
    ):
        assert study.n == 30 and notices(study) == []
    assert uploaded(zipped(files | {"README.md": "Cases"})).n == 30


def test_a_bare_upload_and_format_1_say_that_they_lack_them(database, tmp_path):
    (tmp_path / "study.toml").write_text(TOML.format(1))
    for study in (load_study(tmp_path), uploaded((tmp_path / "cases.gpkg").read_bytes(), "cases.gpkg")):
        (notice,) = notices(study)
        assert study.n == 40 and "cases.gpkg-wal" in notice


def test_a_closed_file_in_that_mode_needs_no_notice(database, tmp_path):
    database.close()
    study = load_study(tmp_path / "cases.gpkg")
    assert study.n == 30 and notices(study) == []


GROW = "CREATE TABLE more AS SELECT hex(zeroblob(9000)) FROM cases;"


@pytest.mark.parametrize(
    ("script", "damage"),
    [
        (GROW, bytes),
        (f"{GROW} DROP TABLE more; VACUUM", bytes),
        (f"{GROW} PRAGMA wal_checkpoint(RESTART); DELETE FROM cases WHERE id > 20", bytes),
        (f"PRAGMA cache_size = 1; BEGIN; {GROW}", bytes),
        (GROW, lambda log: log[:-100]),
        (GROW, lambda log: log[:-1] + bytes([log[-1] ^ 1])),
        ("", lambda log: b"no log"),
    ],
    ids=["grown", "shrunk", "log reused", "not committed", "cut short", "half written", "no log"],
)
def test_the_result_is_what_sqlite_makes_of_the_two_files(database, tmp_path, script, damage):
    database.executescript(script)
    copy = shutil.copy(tmp_path / "cases.gpkg", tmp_path / "copy.gpkg")
    (tmp_path / "copy.gpkg-wal").write_bytes(damage((tmp_path / "cases.gpkg-wal").read_bytes()))
    ours = read_edited(copy).data
    with closing(sqlite3.connect(copy)) as theirs:
        theirs.execute("PRAGMA wal_checkpoint(TRUNCATE)")
    assert ours[20:] == copy.read_bytes()[20:]
