"""How much of the close pairs is made by rows that may be one incident."""

import math

from analysis.arrays import Floats, Ints, compiled
from analysis.errors import Caution, Detail
from analysis.geometry.globe import points_of, straight
from analysis.geometry.left_out import LeftOut
from analysis.geometry.pairs import pairs_in_time
from analysis.study.oddities import Incidents
from analysis.study.settings import Settings
from analysis.study.study import Study
from analysis.units import reach, short_of, show_ranges

_MOST_PAIRS = 20_000_000
"""With more pairs than this close in time, the share is estimated from some of the events."""


def incident_caution(
    study: Study, incidents: Incidents, settings: Settings, delta_km: float, tau_days: float
) -> Caution:
    points = points_of(study)
    stride = max(math.ceil(pairs_in_time(study.t, reach(tau_days)) / _MOST_PAIRS), 1)
    close, of_one_incident = _close_pairs(
        points,
        study.t,
        incidents.code,
        LeftOut.of(study, settings).codes,
        straight(reach(delta_km), points),
        short_of(settings.min_lag_days),
        reach(tau_days),
        stride,
    )
    share = of_one_incident / max(close, 1)
    percent = "under 1%" if 0 < share < 0.01 else f"{share:.0%}"
    pairs = f"pairs within {show_ranges(delta_km, tau_days)}"
    effect = f"They make {of_one_incident:,} of the {close:,} {pairs} ({percent})."
    if stride > 1:
        effect = f"They make about {percent.removeprefix('under ')} of the {pairs}."
    elif not of_one_incident:
        effect = f"They make none of the {pairs} that count."
    roughly = f"about {round(share, 1):.0%}" if share >= 0.1 else "under 10%"
    return incidents.caution(Detail(effect, instead=f"They make {roughly} of the {pairs}."), share)


@compiled
def _close_pairs(
    points: Floats,
    t: Floats,
    code: Ints,
    left_out: Ints,
    delta: float,
    too_soon: float,
    tau: float,
    stride: int,
) -> tuple[int, int]:
    """The close pairs whose earlier event is every `stride`th, and those of them that share a code."""
    close = sharing = 0
    for i in range(0, len(t), stride):
        for j in range(i + 1, len(t)):
            if t[j] - t[i] > tau:
                break
            squared = 0.0
            for axis in range(points.shape[1]):
                squared += (points[i, axis] - points[j, axis]) ** 2
            counts = squared <= delta * delta and t[j] - t[i] > too_soon
            for row in range(len(left_out)):
                counts &= left_out[row, i] != left_out[row, j]
            close += counts
            sharing += counts and code[i] == code[j]
    return close, sharing
