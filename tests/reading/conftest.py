import pytest

from analysis.reading.load import load_study


@pytest.fixture
def load(tmp_path):
    """`load(text or bytes, name, **options)` reads a bare event file."""

    def read(content, name="events.csv", **options):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return load_study(tmp_path / name, **options)

    return read


@pytest.fixture
def study(tmp_path):
    """`study(toml, events=..., window_geojson=...)` reads a folder. The TOML goes on from the [events] table."""

    def read(toml, **files):
        for key, content in files.items():
            stem, _, suffix = key.partition("_")
            (tmp_path / f"{stem}.{suffix or 'csv'}").write_bytes(
                content.encode() if isinstance(content, str) else content
            )
        (tmp_path / "study.toml").write_text(f'format = 1\n[events]\nfile = "events.csv"\n{toml}', "utf-8")
        return load_study(tmp_path / "study.toml")

    return read
