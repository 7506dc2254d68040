"""What the page relies on, and the gate."""

import pickle
import subprocess
import sys
from dataclasses import fields, replace

import numpy as np
import pytest
from matplotlib.collections import Collection
from matplotlib.lines import Line2D

from analysis import load_study
from analysis.compute.run import Run
from analysis.privacy import cleared_kinds
from analysis.privacy.gate import Withheld
from dashboard.export.catalogue import DELIVERABLES, FIGURES
from dashboard.export.figure_files import drawn
from dashboard.text.downloads import unwatched
from tests.export.towns import QUICK, material_of, written
from tests.privacy import planted
from tests.test_layout import ROOT

EVERY_FILE = DELIVERABLES | FIGURES
OF_SINGLE_EVENTS = {"layers", "study", "chains"}


def test_the_catalogue_waits_for_no_plotting_library():
    script = (
        "import sys, dashboard.export.catalogue; "
        "print(*{'matplotlib', 'holoviews', 'bokeh', 'panel'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], cwd=ROOT, text=True).strip() == ""


@pytest.mark.parametrize(
    ("name", "parts"),
    [
        ("briefing", {"answer", "chains", "links"}),
        ("study", set()),
        ("ranges", {"sweep"}),
        ("timeline", set()),
    ],
)
def test_a_file_computes_only_what_it_needs(name, parts, town):
    findings = EVERY_FILE[name].gather(town, QUICK.but(tests=()), Run())
    made = {one.name for one in fields(findings) if one.default is None and getattr(findings, one.name)}
    assert made == parts
    assert findings.sweep is None or list(findings.sweep.grids) == ["knox", "k"]


@pytest.mark.parametrize("name", [name for name in EVERY_FILE if name not in ("figures", "power")])
def test_a_file_is_written_from_its_own_parts_after_pickling(name, searched, monkeypatch):
    """The figures are drawn, and not saved, which takes most of their time."""
    monkeypatch.setattr("dashboard.charts.journal.canvas.Drawing.saved", lambda *_, **__: b"")
    own = EVERY_FILE[name].gather(searched.whole, searched.findings.settings, Run())
    write, material = pickle.loads(pickle.dumps((EVERY_FILE[name].write, replace(searched, findings=own))))
    assert write(material, unwatched)


@pytest.fixture(scope="module")
def planted_folder(tmp_path_factory):
    return planted.write_study(tmp_path_factory.mktemp("planted"))


@pytest.fixture(scope="module")
def private(tmp_path_factory):
    folder = planted.write_study(tmp_path_factory.mktemp("private"), toml=planted.IN_THE_MODE)
    return material_of(load_study(folder), parts=["links"])


def test_aggregate_only_mode_withholds_the_files_of_single_events(private):
    assert {name for name, file in EVERY_FILE.items() if not file.allowed(private.whole)} == OF_SINGLE_EVENTS


@pytest.mark.parametrize("name", EVERY_FILE)
def test_every_writer_asks_the_gate_itself(name, private, monkeypatch):
    monkeypatch.delitem(cleared_kinds.EXPORTS, EVERY_FILE[name].export.name, raising=False)
    with pytest.raises(Withheld):
        EVERY_FILE[name].write(private, unwatched)


def test_the_aggregate_map_and_timeline_draw_nothing_of_the_planted_patient(private, planted_folder):
    """A saved picture has only its own coordinates, so this looks at what it is drawn from."""

    def corners(name, material):
        figure = drawn(name, material, 85).figure
        lines = [line.get_xydata() for line in figure.findobj(Line2D)]
        shapes = [path.vertices for one in figure.findobj(Collection) for path in one.get_paths()]
        return np.vstack([*lines, *shapes]), figure.axes[0].get_xlim()[0]

    def shows(material):
        study = material.whole
        patient = np.flatnonzero(study.row == 0)
        places, _ = corners("map", material)
        _, first_day = corners("timeline", material)
        onset_day = planted.ONSET.timestamp() / 86_400
        return np.hypot(*(places - study.xy[patient]).T).min() < 1, abs(first_day - onset_day) < 31

    assert shows(material_of(load_study(planted_folder), parts=["links"])) == (True, True)
    assert shows(private) == (False, False)
    page = written("briefing", private).decode()
    assert "Chains in total" in page and "The largest chains" not in page
