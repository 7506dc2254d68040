"""The benchmarks' simulated towns as studies, for tests that need hundreds.

Reading a table takes longer than most tests of it, so these studies do not go through the reader.
"""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import shapely

from analysis.study.default_ranges import default_delta
from analysis.study.study import Regions
from benchmarks.towns import DAYS, NO_PARENT, SIDE_KM, Events, as_study

ACROSS = 5
REGIONS = ACROSS**2
_EDGES = np.array([-2, *np.linspace(0, SIDE_KM, ACROSS + 1)[1:-1], SIDE_KM + 2])
"""Hot spots and their spread reach a little beyond the square."""


@cache
def _read_once():
    """It has every town's period, calendar and window."""
    corners = _EDGES[[[0, 0], [0, -1], [-1, 0], [-1, -1]]]
    return as_study(Events(corners, np.linspace(0, DAYS - 1, 4).astype(int), np.full(4, NO_PARENT)))


def quick_study(events, **marks):
    """With no ranges of its own, as a bare table has. Events that were reported after the period are left out."""
    order = np.lexsort((*events.xy.T[::-1], events.day))
    order = order[events.day[order] < DAYS]
    return replace(
        _read_once(),
        xy=events.xy[order],
        t=events.day[order] + 1.0,
        marks=pd.DataFrame({name: values[order] for name, values in marks.items()}, index=range(len(order))),
        region=np.zeros(len(order), int),
        row=order,
        delta_km=default_delta(np.unique(events.xy, axis=0)),
        rows_read=len(order),
    )


def region_of(xy):
    column, row = np.searchsorted(_EDGES[1:-1], xy).T
    return ACROSS * column + row


def with_regions(study, income, people=None):
    """Five by five. Without `people`, they live evenly."""
    column, row = np.divmod(np.arange(REGIONS), ACROSS)
    shapes = shapely.box(_EDGES[column], _EDGES[row], _EDGES[column + 1], _EDGES[row + 1])
    area = shapely.area(shapes)
    people = area if people is None else people
    names = tuple(map(str, range(REGIONS)))
    regions = Regions(names, names, shapes, area, people / area, people, pd.DataFrame({"income": income}))
    window = shapely.box(*_EDGES[[0, 0, -1, -1]])
    return replace(study, window=window, regions=regions, region=region_of(study.xy))
