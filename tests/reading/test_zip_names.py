"""Accented names, as each system writes them in a zip or a folder."""

import io
import unicodedata
import zipfile

import geopandas as gpd
import pytest
import shapely

from analysis import ClosePairsError, load_study
from tests.export.towns import events


def apart(name):
    return unicodedata.normalize("NFD", name)


def zipped(path, files, encoding):
    """With the names in this encoding, and without the flag that says UTF-8."""
    names = {chr(ord("A") + at) * len(name.encode(encoding)): name for at, name in enumerate(files)}
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for stand_in, name in names.items():
            archive.writestr(stand_in, files[name])
    content = buffer.getvalue()
    for stand_in, name in names.items():
        assert content.count(stand_in.encode()) == 2
        content = content.replace(stand_in.encode(), name.encode(encoding))
    path.write_bytes(content)
    return path


def toml(name, more=""):
    return f'format = 1\n[events]\nfile = "{name}"\ncrs = "EPSG:2056"\n{more}'.encode()


@pytest.fixture(scope="module")
def rows():
    table = events()
    return table.assign(x=table.x + 2_680_000, y=table.y + 1_250_000).to_csv(index=False).encode()


@pytest.mark.parametrize(
    ("named", "member", "encoding"),
    [
        ("données.csv", apart("données.csv"), "utf-8"),
        (apart("données.csv"), "données.csv", "utf-8"),
        ("données.csv", "données.csv", "utf-8"),
        ("São João.csv", "São João.csv", "cp850"),
        ("Łódź.csv", "Łódź.csv", "cp852"),
        ("случаи.csv", "случаи.csv", "cp866"),
        ("症例表.csv", "症例表.csv", "cp932"),  # the last letter ends in the byte of a backslash
        ("病例.csv", "病例.csv", "cp936"),
    ],
)
def test_a_zipped_study_finds_its_file(named, member, encoding, rows, tmp_path):
    folder = member.removesuffix(".csv")
    files = {f"{folder}/study.toml": toml(named), f"{folder}/{member}": rows}
    assert load_study(zipped(tmp_path / "s.zip", files, encoding)).n == 239
    files[f"{folder}/study.toml"] = toml(f"é{named}")
    with pytest.raises(ClosePairsError, match="no such file"):
        load_study(zipped(tmp_path / "s.zip", files, encoding))


def test_and_all_the_parts_of_its_shapefile(rows, tmp_path):
    window = shapely.box(2_670_000, 1_240_000, 2_690_000, 1_260_000)
    gpd.GeoSeries([window], crs=2056).to_file(tmp_path / "w.shp")
    files = {f"Região{part.suffix}": part.read_bytes() for part in tmp_path.iterdir()}
    files |= {"study.toml": toml("events.csv", '[window]\nfile = "Região.shp"'), "events.csv": rows}
    assert load_study(zipped(tmp_path / "s.zip", files, "cp850")).window.area == pytest.approx(400)


def test_a_table_in_a_zip_from_a_mac_is_chosen_by_its_name(rows, tmp_path):
    path = zipped(tmp_path / "s.zip", {apart("été.csv"): rows, "hiver.csv": rows[:2000]}, "utf-8")
    garbled = apart("été.csv").encode().decode("cp437")  # as a study in format 1 may hold it
    for name in ("été.csv", garbled):
        assert load_study(path, sheet=name, crs="EPSG:2056").n == 239


def test_a_folder_from_a_mac_opens(rows, tmp_path):
    (tmp_path / "study.toml").write_bytes(toml("données.csv"))
    (tmp_path / apart("données.csv")).write_bytes(rows)
    assert load_study(tmp_path).n == 239
