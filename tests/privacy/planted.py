"""A simulated town with one planted patient, whose id, place, time and marks are all unique, and a search for them."""

import base64
import contextlib
import gzip
import io
import re
import zipfile
import zlib

import numpy as np
import pandas as pd
from PIL import Image
from pyproj import Transformer

ID = "ZX-90417"
EXCLUDED_ID = "QV-55512"
"""A subject whom the study file leaves out by name."""
PLACE = (2_697_321.47, 1_262_876.19)
ONSET = pd.Timestamp("2019-06-17 03:41:59")
DIAGNOSIS = "Kuru"
AGE = 113.7
EVERYTHING = {"id", "excluded id", "place", "time", "diagnosis", "age"}

STUDY = f"""format = 1
title = "A simulated town"
simulated = true
[events]
file = "events.csv"
crs = "EPSG:2056"
subject = "patient"
[prepare]
where = ["patient!={EXCLUDED_ID}"]
[defaults]
delta = "1km"
tau = "14d"
"""
IN_THE_MODE = f"{STUDY}[privacy]\naggregate_only = true\n"
"""It opens as a format 1 study must, though the patient's onset is the start of its period."""


def town(n=400, **patient):
    """The patient is the first row, eight kilometres beyond the others and half a year before them."""
    random = np.random.default_rng(8)
    east, north = (random.uniform(0, 9000, (2, n)) + np.array([[2_680_000], [1_245_000]])).round(2)
    onset = pd.Timestamp("2020-01-01") + pd.to_timedelta(random.integers(0, 6e7, n), unit="s")
    for values, step in (
        (east, 150),
        (north, 150),
    ):  # Some follow another, so that the model has something to fit.
        values[-80:] = values[10:90] + random.normal(0, step, 80).round(2)
    onset = onset[:-80].append(onset[10:90] + pd.to_timedelta(random.integers(1, 5e5, 80), unit="s"))
    events = pd.DataFrame(
        {
            "patient": [f"P{k}" for k in range(n)],
            "east": east,
            "north": north,
            "onset": onset,
            "sex": random.choice(["F", "M"], n),
            "diagnosis": random.choice(["flu", "cold", "rash"], n),
            "age": random.integers(18, 70, n).astype(float),
        }
    )
    own = {"patient": ID, "east": PLACE[0], "north": PLACE[1], "onset": ONSET, "sex": "M"}
    for column, value in (own | {"diagnosis": DIAGNOSIS, "age": AGE} | patient).items():
        events.loc[0, column] = value
    events.loc[1, "patient"] = EXCLUDED_ID
    return events


def write_study(folder, events=None, toml=STUDY):
    folder.mkdir(exist_ok=True)
    (town() if events is None else events).to_csv(folder / "events.csv", index=False)
    (folder / "study.toml").write_text(toml, encoding="utf-8")
    return folder


def _place_forms():
    """As (x, y, tolerance). A kilometre takes in rounded forms, and the corners of a widened hull."""
    mercator, degrees = (
        Transformer.from_crs(2056, code, always_xy=True).transform(*PLACE) for code in (3857, 4326)
    )
    return [(*PLACE, 1000), (*np.divide(PLACE, 1000), 0.3), (*mercator, 1500), (*degrees, 0.001)]


_PLACE_FORMS = _place_forms()
_WORDS = {
    "id": ID,
    "excluded id": EXCLUDED_ID,
    "diagnosis": DIAGNOSIS,
    "time": r"2019-06|2019-W25|June? 2019|17[./]0?6[./]2019|03:41",
}
_NUMBER = re.compile(r"(?<![\w.])-?\d+(?:\.\d+)?(?:[eE][-+]?\d+)?")
_BASE64 = re.compile(r'(?:base64,|"data": ?")([A-Za-z0-9+/]{16,}={0,2})"')


def _words_in_picture(content):
    """The text chunks of a PNG, or the strings on the pages of a PDF."""
    if content.startswith(b"\x89PNG"):
        return [f"{key} {value}" for key, value in Image.open(io.BytesIO(content)).text.items()]
    streams = re.findall(rb"/FlateDecode[^>]*>>\s*stream\n(.*?)\nendstream", content, re.DOTALL)
    shown = re.findall(rb"\[ (\(.*?\)) \] TJ", b"".join(map(zlib.decompress, streams)), re.DOTALL)
    pieces = (b"".join(re.findall(rb"\(((?:\\.|[^\\)])*)\)", text, re.DOTALL)) for text in shown)
    return [text.replace(b"\0", b"").decode("latin-1") for text in pieces]


def _unpacked(output):
    """Each text and each array of numbers in it, through zip, gzip and base64."""
    if isinstance(output, str):
        for packed in _BASE64.findall(output):
            yield from _unpacked(base64.b64decode(packed))
        text = _BASE64.sub("", output)
        yield text
        yield np.array(
            _NUMBER.findall(text) + _NUMBER.findall(re.sub(r"(?<=\d),(?=\d{3}\b)", "", text)), float
        )
    elif output.startswith(b"PK\x03\x04"):
        with zipfile.ZipFile(io.BytesIO(output)) as archive:
            for name in archive.namelist():
                if "theme" not in name:
                    yield from _unpacked(archive.read(name))
    elif output.startswith((b"\x89PNG", b"%PDF")):
        # Compressed bytes look like any number. tests/export searches what a picture is drawn from.
        yield from _unpacked(" ".join(_words_in_picture(output)))
    else:
        with contextlib.suppress(OSError, EOFError, zlib.error):
            output = gzip.decompress(output)
        try:
            text = output.decode()
        except UnicodeDecodeError:
            text = "\0"
        if "\0" not in text:
            yield from _unpacked(text)
            return
        for kind, size in (("<f8", 8), ("<f4", 4)):
            with np.errstate(invalid="ignore"):
                values = np.frombuffer(output[: len(output) // size * size], kind).astype(float)
            yield (
                values if size == 8 else values[np.abs(values) < 1e8]
            )  # Half a double can look like any time.


def traces(*outputs):
    """Which of EVERYTHING these texts and bytes hold."""
    parts = [part for output in outputs for part in _unpacked(output)]
    text = "\n".join(part for part in parts if isinstance(part, str))
    numbers = np.concatenate([[], *(part for part in parts if not isinstance(part, str))])

    def holds(value, tolerance):
        return bool(((numbers >= value - tolerance) & (numbers <= value + tolerance)).any())

    found = {name for name, pattern in _WORDS.items() if re.search(pattern, text)}
    if any(holds(x, tolerance) and holds(y, tolerance) for x, y, tolerance in _PLACE_FORMS):
        found.add("place")
    month = 31 * 86_400
    if any(holds(ONSET.timestamp() * unit, month * unit) for unit in (1, 1000)):
        found.add("time")
    if any(holds(AGE * margin, 1e-4) for margin in (1, 1.03)):  # the second as the end of an axis
        found.add("age")
    return found
