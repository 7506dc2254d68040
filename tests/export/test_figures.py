"""The figures for a journal."""

import io
import re
from itertools import combinations

import holoviews as hv
import matplotlib
import numpy as np
import pytest
from bokeh.models import ColumnDataSource
from matplotlib import dates
from matplotlib.colors import to_hex
from matplotlib.text import Text

from analysis import ClosePairsError, load_study
from dashboard.export.catalogue import FIGURES
from dashboard.export.choices import FIGURE_KINDS, WIDTHS_MM
from dashboard.export.figure_files import drawn, figure_set
from dashboard.features.ranges.markup import heat_table
from dashboard.text.downloads import unwatched
from tests.export.towns import DOLLARS, QUICK, events, findings_for, unzipped
from tests.samples import make_study


def drawn_texts(drawing, monkeypatch):
    """Each text that is really drawn, with its box."""
    drawing.saved("svg")
    boxes = {}
    draw = Text.draw

    def spy(text, renderer):
        draw(text, renderer)
        if text.get_visible() and text.get_text():
            boxes[text] = Text.get_window_extent(text, renderer)

    with monkeypatch.context() as patch:
        patch.setattr(Text, "draw", spy)
        drawing.figure.draw_without_rendering()
    return boxes


@pytest.mark.parametrize("width_mm", WIDTHS_MM.values())
@pytest.mark.parametrize("name", FIGURE_KINDS)
def test_all_type_is_readable_inside_the_figure_and_clear_of_other_type(
    name, width_mm, searched, monkeypatch
):
    drawing = drawn(name, searched, width_mm)
    boxes = drawn_texts(drawing, monkeypatch)
    page = drawing.figure.bbox.padded(1)
    assert min(text.get_fontsize() for text in boxes) >= 7
    assert [text for text, box in boxes.items() if page.count_contains(box.corners()) < 4] == []
    assert [(a, b) for a, b in combinations(boxes, 2) if boxes[a].padded(-1).overlaps(boxes[b])] == []


def test_a_figure_comes_in_every_format_at_exactly_both_widths(searched):
    before = dict(matplotlib.rcParams)
    files = unzipped(FIGURES["groups"].write(searched, unwatched))
    assert dict(matplotlib.rcParams) == before
    assert len(files) == 7 and "in each group by kind" in files["captions.txt"].decode()
    for width in (85, 175):
        svg, pdf, png = (files[f"groups-{width}mm.{suffix}"] for suffix in ("svg", "pdf", "png"))
        points = [re.search(rb'width="([\d.]+)pt"', svg)[1], re.search(rb"/MediaBox \[ 0 0 ([\d.]+)", pdf)[1]]
        assert np.array(points, float) / 72 * 25.4 == pytest.approx(width, abs=0.001)
        assert b"/FontFile2" in pdf and b"/Type3" not in pdf
        assert matplotlib.image.imread(io.BytesIO(png)).shape[1] == int(width / 25.4 * 300)
        assert DOLLARS.replace("<i>", "&lt;i&gt;") in svg.decode()


def test_a_figure_that_cannot_be_made_is_refused_alone_and_named_in_the_set(searched, monkeypatch):
    monkeypatch.setattr("dashboard.charts.journal.canvas.Drawing.saved", lambda *_: b"")
    study = load_study(events().drop(columns="kind"), unit="m")
    plain = findings_for(study)
    files, not_made = figure_set(plain, (), unwatched, ["svg"], [1])
    assert set(not_made) == {"groups", "rate-ratios", "rate-ratios-by-group", "power"}
    assert {name.removesuffix("-85mm.svg") for name in files} == {*FIGURE_KINDS, "captions.txt"} - set(
        not_made
    )
    for name, reason in (("groups", "no column"), ("rate-ratios", "no covariates"), ("power", "not run")):
        assert re.search(rf"\n{name}\nNot made\. .*{reason}", files["captions.txt"].decode())
        with pytest.raises(ClosePairsError, match=reason):
            FIGURES[name].write(plain, unwatched)


def test_the_ranges_figure_has_knoxs_ratios_and_stars(searched):
    sweep = searched["sweep"]
    axes = drawn("ranges", searched, 175).figure.axes[0]
    shown = np.array([text.get_text() for text in axes.texts], float).reshape(
        sweep.grids["knox"].effect.shape
    )
    assert shown == pytest.approx(sweep.grids["knox"].effect, rel=0.03, abs=0.005)
    stars = np.floor(axes.collections[-1].get_offsets()[:, ::-1])
    assert sweep.has_star and stars.tolist() == np.argwhere(sweep.grids["knox"].starred).tolist()


def test_the_curves_have_the_same_bars_and_scales_in_a_notebook_and_in_a_journal(searched):
    reach = searched["answer"].reach
    curves = (reach.by_distance, reach.by_lag)
    in_journal = drawn("reach", searched, 175).figure.axes
    for curve, axes, plot in zip(curves, in_journal, searched["sweep"].plot().values(), strict=False):
        in_notebook = hv.render(plot)
        (bars,) = (one.data for one in in_notebook.select(ColumnDataSource) if "percent" in one.data)
        heights = [bar.get_height() for bar in axes.patches]
        assert heights == pytest.approx(bars["percent"])
        assert sum(heights) == pytest.approx(100 * (curve.at_zero + curve.parts.sum()), abs=1)
        assert axes.get_xlim() == pytest.approx((in_notebook.x_range.start, in_notebook.x_range.end))
        assert axes.get_ylim() == pytest.approx((in_notebook.y_range.start, in_notebook.y_range.end))
    assert [axes.lines[0].get_xdata()[0] for axes in in_journal] == pytest.approx(
        [1000 * reach.km, reach.days]
    )


def test_a_cell_has_one_colour_on_the_page_in_a_notebook_and_in_a_journal(searched):
    sweep = searched["sweep"]
    on_page = re.findall(r"background: (#\w+)", heat_table(sweep, (1, 1)))
    of_knox = sweep.plot().values()[-len(sweep.grids) :][list(sweep.grids).index("knox")]
    (in_notebook,) = (
        one.data["color"] for one in hv.render(of_knox).select(ColumnDataSource) if "color" in one.data
    )
    figure = drawn("ranges", searched, 175).figure
    figure.draw_without_rendering()
    in_journal = list(map(to_hex, figure.axes[0].collections[0].get_facecolor()))
    assert on_page == list(in_notebook) == in_journal and len(set(on_page)) > 5


def test_the_map_marks_pairs_links_and_repeats(town):
    findings = findings_for(town, QUICK.but(delta_km=0.1, tau_days=7), ["links"])
    distance = np.linalg.norm(town.xy[:, None] - town.xy, axis=2) + 9 * np.eye(town.n)
    is_close = (distance <= 0.1 + 1e-9) & (np.abs(town.t[:, None] - town.t) <= 7)
    axes = drawn("map", findings, 85).figure.axes[0]
    alone, paired, repeats, scale_bar = (line.get_xydata() for line in axes.lines)
    at_one_place = is_close & (distance == 0)
    for shown, chosen in (
        (alone, ~is_close.any(0)),
        (paired, is_close.any(0)),
        (repeats, at_one_place.any(0)),
    ):
        assert np.array_equal(shown, np.unique(town.xy[chosen], axis=0))
    assert len(axes.collections[-1].get_segments()) == (is_close & ~at_one_place).sum() / 2
    assert np.ptp(scale_bar[:, 0]) == pytest.approx(1) and axes.texts[-1].get_text() == "1 km"


def test_time_axes_have_dates_or_the_files_own_days(searched):
    first, _ = drawn("timeline", searched, 85).figure.axes[0].get_xlim()
    assert f"{dates.num2date(first):%Y-%m-%d}" == "2021-01-01"
    table = events().drop(columns="date").assign(day=np.linspace(5000, 5400, 240))
    undated = findings_for(load_study(table, unit="m", time_as="days"), parts=[])
    assert drawn("timeline", undated, 85).figure.axes[0].get_xlim() == pytest.approx((5000, 5400), abs=10)


def test_a_large_map_is_an_image_within_the_svg():
    random = np.random.default_rng(0)
    study = make_study(random.uniform(0, 10, (20_000, 2)), random.uniform(0, 100, 20_000))
    settings = QUICK.but(delta_km=0.05, tau_days=5, permutations=1, model_permutations=1, min_lag_days=0.01)
    svg = drawn("map", findings_for(study, settings, ["links"]), 85).saved("svg")
    assert b"<image" in svg and len(svg) < 1_500_000
