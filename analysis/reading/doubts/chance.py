"""When a count of rows or pairs is too high to be chance."""

from scipy.special import gammainc


def beyond_chance(observed: float, expected: float, level: float, *, times: float = 2) -> bool:
    """It must be so many `times` the expected count too, or a large file would be doubted for a trifle."""
    return bool(observed >= times * expected and gammainc(observed, expected) < level)
