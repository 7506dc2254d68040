"""Each result's figure."""

import html
import re
from dataclasses import replace

import holoviews as hv
import numpy as np
import pytest
from bokeh.models import ColumnDataSource, GridPlot, Legend, Plot

from analysis import ClosePairsError, Settings
from analysis.compute.run import Run
from analysis.methods.cross_checks import cross_check
from analysis.methods.local_knox import local_knox
from analysis.methods.suite import run_suite
from analysis.model.fit import fit_model
from analysis.power.power import power_study
from analysis.privacy.mode import with_privacy
from analysis.ranges.bands import near_repeat
from analysis.ranges.sweep import sweep
from analysis.verdict.answer import find_answer
from tests.model.towns import town

QUICK = Settings(tests=["knox", "k"], permutations=19, model_permutations=19, runs=2, effects=[0.2])
RESIDUALS = ["Model residuals in space", "Model residuals in time"]


def plots(figure):
    return list(hv.render(figure).select({"type": Plot}))


def titles(figure):
    return sorted(re.split(r":| \(", plot.title.text)[0] for plot in plots(figure))


@pytest.mark.parametrize(
    ("computation", "wanted"),
    [
        (
            find_answer,
            ["Pairs within 1 km, by the time between them", "The size under each check, with 95% intervals"],
        ),
        (run_suite, ["K-function", "Knox"]),
        (lambda *arguments: run_suite(*arguments).tests["knox"], ["Knox"]),
        (sweep, ["How far", "How long", "K-function", "Knox"]),
        (near_repeat, ["Observed over expected pairs"]),
        (local_knox, ["Local Knox"]),
        (fit_model, ["Intensity map", "Intensity over time", *RESIDUALS, "Rate ratios, with 95% intervals"]),
        (power_study, ["How often each test finds the interaction"]),
        (cross_check, ["Inhomogeneous K-function", "Rate ratios by region, with 95% intervals"]),
        (
            lambda *arguments: cross_check(*arguments).regression,
            ["Rate ratios by region, with 95% intervals"],
        ),
    ],
)
def test_each_result_has_a_figure_that_can_be_saved_and_then_shown(computation, wanted, tmp_path):
    figure = computation(town(), QUICK, Run()).plot()
    hv.save(figure, tmp_path / "figure.html")
    assert titles(figure) == wanted
    frame = figure._repr_mimebundle_()["text/html"]
    page = html.unescape(re.search(r'srcdoc="(.*)"', frame, re.DOTALL)[1])
    assert wanted[0] in page and wanted[0] in (tmp_path / "figure.html").read_text(encoding="utf-8")
    assert not re.search(r"<(script|link)[^>]* (src|href)=.http", page)


def test_a_figure_has_a_fixed_size_its_tools_and_its_key():
    result = run_suite(town(), QUICK, Run()).tests["knox"]
    (plot,) = plots(result.plot())
    (key,) = plot.select(Legend)
    assert (plot.width, plot.height) == (400, 280)
    assert hv.render(result.plot()).select_one({"type": GridPlot}).toolbar.tools
    assert [item.label.value for item in key.items] == ["chance", f"observed {result.statistic:,}"]


def test_a_study_title_stays_text():
    study = replace(town(), title="<img src=x> {label}")
    page = html.unescape(local_knox(study, QUICK, Run()).plot()._repr_mimebundle_()["text/html"])
    assert "img src=x" in page and "#123;label" in page
    assert "<img src=x" not in html.unescape(page.partition("<body>")[2])


def test_the_figure_of_a_fit_honours_aggregate_only_mode():
    figure = fit_model(with_privacy(town(), True, 7), QUICK, Run()).plot()
    drawn = hv.render(figure)
    (counts,) = (s.data["observed"] for s in drawn.select({"type": ColumnDataSource}) if "observed" in s.data)
    assert np.nanmin(counts) >= 7 and np.isnan(counts).any()
    labels = [item.label.value for key in drawn.select({"type": Legend}) for item in key.items]
    assert "background" in labels and "triggered, on top" not in labels


def test_with_no_result_there_is_a_reason_and_no_figure():
    results = run_suite(town(), QUICK.but(delta_km=1e-9), Run())
    with pytest.raises(ClosePairsError, match=r"nothing to plot\. There are no close pairs"):
        results.plot()
