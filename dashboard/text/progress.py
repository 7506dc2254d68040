"""How long a computation still needs, in words."""

import math


def time_left(share: float, seconds: float) -> str:
    """Empty until there is enough to go on."""
    if share <= 0 or seconds < 1.5:
        return ""
    left = seconds * (1 - share) / share
    return f"about {math.ceil(left)} s left" if left < 90 else f"about {round(left / 60)} min left"
