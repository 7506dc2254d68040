"""Shares and their differences in percent, as the tables and the forest plots give them."""

import math
from typing import TYPE_CHECKING

from analysis.groups.contrast import Contrast
from analysis.summary import Ratio
from analysis.verdict.summary import show_percent

if TYPE_CHECKING:
    from analysis.groups.compare import Group

SHARE = "Events that follow an earlier one (%)"
_NONE = Ratio("–", math.nan, None, in_percent=True)


def show_points(difference: float) -> str:
    """In percentage points, with a sign only below 0."""
    text = show_percent(abs(difference))
    return f"−{text}" if difference < 0 and text != "0" else text


def share_of(group: "Group") -> Ratio:
    """As in the answer's sentence, a group whose excess does not hold has only a bound."""
    if (share := group.side.share) is None:
        return _NONE
    value, low, high = (100 * max(one, 0.0) for one in (share.value, *share.interval))
    least, most = map(show_percent, share.interval)
    if not group.side.holds or show_percent(share.value) == "0":
        return Ratio(
            f"up to {most}%" if most != "0" else "next to none", math.nan, (0, high), in_percent=True
        )
    return Ratio(f"{show_percent(share.value)}% ({least} to {most}%)", value, (low, high), in_percent=True)


def difference_of(contrast: Contrast) -> Ratio:
    if contrast.share_difference is None or contrast.share_difference_interval is None:
        return _NONE
    value = contrast.share_difference
    low, high = contrast.share_difference_interval
    text = f"{show_points(value)} ({show_points(low)} to {show_points(high)})"
    return Ratio(text, 100 * value, (100 * low, 100 * high), in_percent=True)
