"""What the page relies on, and the gate."""

import pickle
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from matplotlib.collections import Collection
from matplotlib.lines import Line2D

from analysis import load_study
from analysis.compute.run import Run
from analysis.privacy.gate import Withheld, allows
from dashboard.export.catalogue import DELIVERABLES, FIGURES
from dashboard.export.figure_files import drawn
from dashboard.export.steps import findings_of
from dashboard.text.downloads import unwatched
from tests.export.towns import QUICK, findings_for, written
from tests.privacy import planted
from tests.test_layout import ROOT

EVERY_FILE = DELIVERABLES | FIGURES
OF_SINGLE_EVENTS = {"layers", "study", "chains", "reach", "lags"}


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
        ("ranges", {"quick_sweep"}),
        ("timeline", set()),
    ],
)
def test_a_file_computes_only_what_it_needs(name, parts, town):
    findings = findings_of(*EVERY_FILE[name].needs)(town, QUICK.but(tests=()), Run())
    assert set(findings.found) == parts
    assert "quick_sweep" not in parts or list(findings["quick_sweep"].grids) == ["knox", "k"]


@pytest.mark.parametrize("name", [name for name in EVERY_FILE if name not in ("figures", "power")])
def test_a_file_is_written_from_its_own_parts_after_pickling(name, searched, monkeypatch):
    """The figures are drawn, and not saved, which takes most of their time."""
    monkeypatch.setattr("dashboard.charts.journal.canvas.Drawing.saved", lambda *_, **__: b"")
    own = findings_of(*EVERY_FILE[name].needs)(searched.whole, searched.settings, Run())
    write, findings = pickle.loads(pickle.dumps((EVERY_FILE[name].write, own)))
    assert write(findings, unwatched)


@pytest.fixture(scope="module")
def planted_folder(tmp_path_factory):
    return planted.write_study(tmp_path_factory.mktemp("planted"))


@pytest.fixture(scope="module")
def private(tmp_path_factory):
    folder = planted.write_study(tmp_path_factory.mktemp("private"), toml=planted.IN_THE_MODE)
    return findings_for(load_study(folder), parts=["answer", "links"])


def test_aggregate_only_mode_withholds_the_files_of_single_events(private):
    assert {
        name for name, file in EVERY_FILE.items() if not allows(private.whole, file.export)
    } == OF_SINGLE_EVENTS


@pytest.mark.parametrize("name", EVERY_FILE)
def test_a_file_is_withheld_unless_it_is_declared(name, private):
    with pytest.raises(Withheld):
        replace(EVERY_FILE[name], is_aggregate=False).write(private, unwatched)


def test_the_aggregate_map_and_timeline_draw_nothing_of_the_planted_patient(private, planted_folder):
    """A saved picture has only its own coordinates, so this looks at what it is drawn from."""

    def corners(name, findings):
        figure = drawn(name, findings, 85).figure
        lines = [line.get_xydata() for line in figure.findobj(Line2D)]
        shapes = [path.vertices for one in figure.findobj(Collection) for path in one.get_paths()]
        return np.vstack([*lines, *shapes]), figure.axes[0].get_xlim()[0]

    def shows(findings):
        study = findings.whole
        patient = np.flatnonzero(study.row == 0)
        places, _ = corners("map", findings)
        _, first_day = corners("timeline", findings)
        onset_day = planted.ONSET.timestamp() / 86_400
        return np.hypot(*(places - study.xy[patient]).T).min() < 1, abs(first_day - onset_day) < 31

    assert shows(findings_for(load_study(planted_folder), parts=["answer", "links"])) == (True, True)
    assert shows(private) == (False, False)
    page = written("briefing", private).decode()
    assert "Chains in total" in page and "The largest chains" not in page
