"""The size over a grid of δ × τ, as a table of buttons: a heat map that needs no script, and can be read aloud."""

import math
from urllib.parse import urlencode

import numpy as np
from markupsafe import Markup

from analysis.nulls.result import LEVEL
from analysis.ranges.sweep_result import Cell, SweepResult
from analysis.ranges.sweep_summary import STAR_RULE
from analysis.units import show_distance, show_duration, show_ranges, spell_distance, spell_duration
from analysis.wording import count, show_p, show_ratio
from dashboard.charts.scales import Scale, ratio_colours
from dashboard.text import markup
from dashboard.text.markup import action, tag

_MOST_ROOMY = 8


def heat_table(result: SweepResult, in_use: tuple[float, float] | None) -> Markup:
    """Of Knox's grid. A click on a cell sets δ and τ."""
    grid = result.grids["knox"]
    ratios = grid.effect
    scale = ratio_colours(ratios)

    def cell(at: Cell) -> Markup:
        row, column = at
        ranges = (result.deltas_km.item(row), result.taus_days.item(column))
        ratio = ratios.item(at)
        facts = gap.label if (gap := grid.gaps.get(at)) else "no close pairs"
        if not math.isnan(ratio):
            facts = f"ratio {show_ratio(ratio)}, {count(round(grid.statistic.item(at)), 'pair')}"
            facts += f", adjusted p {show_p(grid.p_adjusted.item(at))}"
            if result.why_no_star and grid.p_adjusted[at] <= LEVEL:
                facts += ", passes the checks" if grid.starred[at] else ", but earns no star"
        words = f"{show_ranges(*ranges)}: {facts}"
        button = action(
            markup.joined(["★ " * bool(grid.starred[at]), tag("span", show_ratio(ratio), class_="ratio")]),
            "set",
            urlencode({"delta": spell_distance(ranges[0]), "tau": spell_duration(ranges[1])}),
            style=f"background: {scale.colour(ratio)}",
            title=words,
            **{"aria-label": words},
        )
        current = {"aria-current": "true"} if in_use and np.allclose(ranges, in_use) else {}
        return tag("td", button, class_="starred" if grid.starred[at] else "", **current)

    times = (tag("th", show_duration(tau), scope="col") for tau in result.taus_days)
    head = tag("tr", tag("th", "Within", scope="col"), *times)
    rows = (
        tag(
            "tr",
            tag("th", show_distance(delta), scope="row"),
            *(cell((row, at)) for at in range(ratios.shape[1])),
        )
        for row, delta in enumerate(result.deltas_km)
    )
    kind = "heat fine" if max(ratios.shape) > _MOST_ROOMY else "heat"
    table = tag(
        "table", tag("thead", head), tag("tbody", *rows), class_=kind, **{"aria-label": "The size by range"}
    )
    withheld = {gap.reason for gap in grid.gaps.values() if gap.is_withheld}
    elsewhere = ""
    if in_use and not all(
        np.isclose(*pair).any() for pair in zip((result.deltas_km, result.taus_days), in_use, strict=True)
    ):
        elsewhere = f"The ranges in use, {show_ranges(*in_use)}, are not on this grid. "
    key = _key(scale, elsewhere, has_star=bool(grid.starred.any()))
    return markup.joined([tag("div", table, class_="scroll"), key, *map(markup.note, withheld)])


def _key(scale: Scale, on_ranges_in_use: str, *, has_star: bool) -> Markup:
    colours = ", ".join(map(scale.colour, (scale.low, 1, scale.high)))
    bar = tag("span", class_="scale", style=f"background: linear-gradient(90deg, {colours})")
    return markup.note(
        "Observed over expected close pairs, where 1 is chance: ",
        tag("span", show_ratio(scale.low), bar, show_ratio(scale.high), class_="key"),
        f"★ marks an excess that allows for the search, and {STAR_RULE}. " if has_star else "",
        on_ranges_in_use,
        "Choose a cell to use its ranges on every tab. A p at ranges chosen so no longer allows for this search.",
    )
