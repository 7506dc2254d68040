"""Studies that a release saved open with the events that they had, and keep them when saved anew."""

import hashlib
import json
from pathlib import Path

import numpy as np
import pytest

from analysis.files.archives import File, pack
from analysis.reading.build import build_study
from analysis.reading.find import open_file
from analysis.reading.save import save_study

HERE = Path(__file__).parent
UNTIDY = HERE.parent / "untidy"
STORED = [
    one for path in sorted(HERE.glob("format-*-untidy.json")) for one in json.loads(path.read_text("utf-8"))
]
"""Each has the study.toml that was saved for one of the untidy files, and figures of its events then."""


def figures(study):
    return {
        "events": study.n,
        "rows": hashlib.sha256(str(study.row.tolist()).encode()).hexdigest()[:12],
        "days": round(float(study.t.sum()), 6),
        "km": round(float(np.abs(study.xy).sum()), 3),
    }


@pytest.mark.parametrize("stored", STORED, ids=lambda stored: f"{stored['study'][:10]}-{stored['file']}")
def test_a_saved_study_keeps_its_events(stored):
    named = {path.name: path.read_bytes() for path in UNTIDY.iterdir() if f'"{path.name}"' in stored["study"]}
    study = build_study(open_file(File("saved.zip", pack(named | {"study.toml": stored["study"].encode()}))))
    again = build_study(open_file(File("saved.zip", save_study(study.recorded))))
    assert figures(study) == figures(again) == {name: stored[name] for name in figures(study)}
