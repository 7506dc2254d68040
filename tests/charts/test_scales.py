"""The scales that the page, `plot()` and the figures for a journal share."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dashboard.charts.colours import DIVERGING, PALE
from dashboard.charts.scales import chain_size_axis, ratio_axis, ratio_colours


def test_chance_is_pale_and_a_half_lies_as_far_from_it_as_a_double():
    scale = ratio_colours(np.array([0, 3, 3, np.nan]))
    half, chance, double = (DIVERGING.index(scale.colour(ratio)) for ratio in (0.5, 1, 2))
    assert DIVERGING[chance] == "#f7f7f7" and chance - half == double - chance > 0
    assert list(map(scale.colour, (0, 99, math.nan))) == [DIVERGING[0], DIVERGING[-1], PALE]


def test_neither_noise_nor_one_extreme_cell_sets_the_colours():
    assert ratio_colours(np.array([0.98, 1.03])).high == 1.5
    assert ratio_colours(np.append(np.full(40, 2.0), 500)).high == 2


@given(st.lists(st.tuples(st.floats(1e-3, 1e3), st.floats(1e-3, 1e3))), st.floats(0.05, 0.3))
def test_a_ratio_axis_holds_its_intervals_and_has_a_tick_at_chance(intervals, least_gap):
    axis = ratio_axis([*intervals, (0, math.inf), (math.nan, math.nan)])
    assert all(0 < axis.share(end) < 1 for interval in intervals for end in interval)
    ticks = axis.log_ticks(least_gap)
    assert 1 in ticks and len(ticks) > 1 and np.diff(list(map(axis.share, ticks))).min() >= least_gap


@pytest.mark.parametrize("largest", [0, 2, 3, 9, 40, 100_000])
def test_chains_are_counted_in_whole_events(largest):
    ticks = chain_size_axis(largest).log_ticks(0.08)
    assert ticks and all(tick == round(tick) for tick in ticks)
