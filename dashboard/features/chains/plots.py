"""The chains on a map and along a timeline. Both change in place."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import holoviews as hv
import numpy as np
from bokeh.models import HoverTool, HSpan, Patch, Scatter, Segment

from analysis.arrays import Floats, Ints
from analysis.chains.chains import ChainsResult
from analysis.chains.members import ALONE
from analysis.chains.picture import MAX_SPANS, ChainPicture
from analysis.chains.summary import sentences
from analysis.chains.tables import LABELS
from analysis.compute.run import Run
from analysis.describe.positions import ground_scale
from analysis.methods.local_knox import LocalKnoxResult, local_answer
from analysis.results import with_origin
from analysis.study.moments import day_zero, within_its_day
from analysis.study.study import Study, heading
from analysis.units import show_ranges
from analysis.wording import count
from dashboard.charts import maps
from dashboard.charts.canvas import as_map
from dashboard.charts.colours import BLUE, CHOSEN, GREY, INK, MUTED, ORANGE, SKY
from dashboard.charts.earth import put_behind
from dashboard.charts.glyphs import FIRST, Columns, Glyphs
from dashboard.charts.maps import area_layer, point_columns, segment_columns, thinned
from dashboard.charts.nulls import NullPlot
from dashboard.charts.outlines import polygon_columns
from dashboard.charts.scales import chain_size_axis
from dashboard.charts.standalone import HALF, MAP, ResultFigure, standalone, with_note
from dashboard.charts.style import Chart, styled
from dashboard.charts.timeline import TimeAxis

MAP_TITLE = "Where the chains are"
TIME_TITLE = "When they ran"
_TIMELINE_IN_WORDS = (
    "Each chain from its first event to its last, by its size. The list above has the same figures."
)
_CHOSEN_LOOK = {"fill_color": CHOSEN, "line_color": INK, "line_width": 0.6}
_SMALL_SHARE = 0.04
"""A chosen chain that spans less of the map gets a ring, or it would be hard to find."""
_WIDTH_OVER_HEIGHT = 3
"""About that of the timeline."""


class _Band(NamedTuple):
    """Of the probability that an event follows another."""

    label: str
    least: float
    colour: str


_BANDS = {
    "unlikely": _Band("under 25% likely to follow another", 0, SKY),
    "uncertain": _Band("25 to 75%", 0.25, BLUE),
    "likely": _Band("over 75%", 0.75, INK),
}


def _band_of(probability: Floats) -> Ints:
    """Places in _BANDS."""
    return np.digitize(probability, [band.least for band in _BANDS.values()]) - 1


class ChainMap:
    """One study's map."""

    def __init__(self, study: Study, hook: Callable[[Any], None] = lambda _: None) -> None:
        size = 5 if study.n < 2000 else 3
        dots = partial(Scatter, size=size, line_color=None)
        shades: dict[str, Any] = {
            name: partial(dots, fill_color=band.colour) for name, band in _BANDS.items()
        }
        self._glyphs = Glyphs(
            outline=partial(Patch, fill_color=CHOSEN, fill_alpha=0.3, line_color=INK),
            alone=partial(dots, size=0.7 * size, fill_color=GREY),
            links=partial(Segment, line_color=MUTED, line_width=0.8, line_alpha=0.7),
            unusual=partial(dots, marker="diamond", size=2.8 * size, fill_color=ORANGE),
            linked=partial(dots, fill_color=BLUE),
            **shades,
            chosen=partial(Scatter, size=size + 6, **_CHOSEN_LOOK),
            chosen_shades=partial(dots, fill_color="shade"),
            ring=partial(Scatter, size=36, fill_color=None, line_color=INK, line_width=1.5),
        )
        shapes = study.regions.shapes
        self._glyphs.fill(FIRST, polygon_columns(study, shapes))
        self._plot = as_map(area_layer(None), self._glyphs, ground_scale(study), hook)

    def show(self, picture: ChainPicture, chosen: int = ALONE) -> Chart:
        xy = picture.xy
        members = picture.members
        in_chain = members.chain != ALONE
        band = _band_of(members.probability)
        is_shaded = members.has_probabilities
        events = {
            "alone": ~in_chain,
            "unusual": np.append(False, members.unusual)[members.chain],
            "linked": in_chain & (not is_shaded),
            **{name: in_chain & is_shaded & (band == at) for at, name in enumerate(_BANDS)},
        }
        drawn = thinned(np.arange(len(xy)))  # alike for all kinds, so that their shares stay true
        for layer, inside in events.items():
            self._glyphs.fill(layer, point_columns(xy[drawn[inside[drawn]]]))
        links = picture.links
        self._glyphs.fill("links", segment_columns(xy[links.i], xy[links.j]))
        self.choose(picture, chosen)
        shades = {one.label: one.colour for one in _BANDS.values()} if is_shaded else {"chain": BLUE}
        marks = {"unusual chain": ORANGE} if members.unusual.any() else {}
        marks |= {"chosen": CHOSEN} if chosen != ALONE else {}
        return Chart(
            MAP_TITLE,
            self._plot,
            "Events and links are a sample." if len(drawn) < len(xy) else links.note,
            shades | marks | {"in no chain": GREY},
            dict.fromkeys([*shades, "chosen"], "circle")
            | {"chain": "linked", "unusual chain": "diamond", "in no chain": "small"},
            f"{count(len(picture.members), 'chain')} on a map. The list gives their sizes, dates and extents.",
        )

    def choose(self, picture: ChainPicture, chain: int) -> None:
        events = picture.events_of(chain)
        xy = picture.xy[events]
        is_small = len(xy) > 0 and np.ptp(xy, axis=0).max() < _SMALL_SHARE * np.ptp(picture.xy, axis=0).max()
        self._glyphs.fill("chosen", point_columns(thinned(xy)))
        shaded = thinned(events) if picture.members.has_probabilities else events[:0]
        shaded = shaded[
            np.argsort(picture.members.probability[shaded])
        ]  # at one place, the likeliest is on top
        shades = np.array([band.colour for band in _BANDS.values()])[
            _band_of(picture.members.probability[shaded])
        ]
        self._glyphs.fill("chosen_shades", point_columns(picture.xy[shaded]) | {"shade": shades.tolist()})
        self._glyphs.fill("ring", point_columns(xy.mean(axis=0, keepdims=True) if is_small else xy[:0]))
        self._glyphs.fill("outline", point_columns(picture.outline_of(chain)))


class ChainTimeline:
    """One study's chains, each as a line from its first event to its last, as high as it is large."""

    def __init__(self, study: Study, hooks: Sequence[Callable[..., None]] = ()) -> None:
        self._study = study
        self._axis = TimeAxis(study.start, day_zero(study))
        self._doublings = 1.0
        self._glyphs = Glyphs(
            threshold=partial(HSpan, line_color=MUTED, line_dash="dashed"),
            chosen=partial(Scatter, size=8, **_CHOSEN_LOOK),
        )
        start, end = np.arange(2).astype(float if study.start is None else "M8[s]")
        self._plot = styled(
            hv.Segments([(start, 2, end, 2)]),
            logy=True,
            line_width=4,
            line_cap="round",
            line_alpha=0.75,
            xlabel=self._axis.label,
            ylabel="Events in the chain",
            yformatter="%d",
            tools=[HoverTool(tooltips=[("Chain", "@chain"), ("Events", "@y0{0,0}")])],
            hooks=[self._glyphs, *hooks],
        )
        self._glyphs.set("glyph", line_color="color")
        first, last = self._positions(np.array([-0.02, 1.02]) * study.duration)
        self._glyphs.set("x_range", start=first, end=last)

    def show(self, picture: ChainPicture, chosen: int = ALONE) -> Chart:
        members = picture.members
        least = picture.unusual_from
        self._glyphs.fill(FIRST, self._spans(picture))
        self._glyphs.fill("threshold", {"y": [least - 0.5] if least else []})
        sizes = chain_size_axis(members.size.max(initial=least or 0))
        self._doublings = math.log2(sizes.high / sizes.low)
        self._glyphs.set("y_range", start=sizes.low, end=sizes.high)
        self._glyphs.set("yaxis", ticker=sizes.log_ticks(0.14))
        self.choose(picture, chosen)
        notes = ["Shuffled dates seldom give a chain above the dashed line."] if least else []
        if members.unusual.any():
            notes.append("The unusual ones are orange.")
        if len(members) > MAX_SPANS:
            notes.append(f"Only {MAX_SPANS:,} of the largest are drawn.")
        return Chart(TIME_TITLE, self._plot, " ".join(notes), description=_TIMELINE_IN_WORDS)

    def choose(self, picture: ChainPicture, chain: int) -> None:
        t = picture.members.study.t[picture.events_of(chain)]
        x = thinned(self._positions(np.unique(t)))
        self._glyphs.fill("chosen", {"x": x, "y": np.full(len(x), float(len(t)))})

    def chain_at(self, picture: ChainPicture, x: float, y: float) -> int:
        """The one that lies nearest to a point of the plot."""
        study = self._study
        zero, one = self._positions(np.array([0.0, 1.0]))
        days_per_doubling = study.duration / _WIDTH_OVER_HEIGHT / self._doublings
        return picture.nearest_in_time((x - zero) / (one - zero), y, days_per_doubling)

    def _positions(self, t: Floats) -> Floats:
        study = self._study
        return self._axis.positions(t if study.start is None else within_its_day(study, t))

    def _spans(self, picture: ChainPicture) -> Columns:
        members = picture.members
        spans = picture.spans
        size = members.size[spans].astype(float)
        return {
            "x0": self._positions(members.first_t[spans]),
            "x1": self._positions(members.last_t[spans]),
            "y0": size,
            "y1": size.copy(),
            "chain": (spans + 1).tolist(),
            "color": np.where(members.unusual[spans], ORANGE, BLUE).tolist(),
        }


def chains_figure(result: ChainsResult) -> ResultFigure:
    if result.members is None:
        tests = [
            replace(result.test(name), title=LABELS[name], measure="events")
            for name in ("followers", "largest")
        ]
        charts = [NullPlot().show(test) for test in tests]
    else:
        picture = ChainPicture.of(result, Run())
        study = result.study
        charts = [
            plot.show(picture) for plot in (ChainMap(study, partial(put_behind, study)), ChainTimeline(study))
        ]
    heading = f"Chains within {show_ranges(result.delta_km, result.tau_days)}"
    return standalone(
        with_origin(heading, result), [with_note(charts[0], sentences(result)[0]), charts[1]], HALF
    )


def local_knox_figure(result: LocalKnoxResult) -> ResultFigure:
    chart = maps.still_map(result.study).show_local(result)
    chart = replace(chart, title="Local Knox", note=local_answer(result))
    return standalone(heading(result.study), [chart], MAP)
