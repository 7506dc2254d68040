"""Many points are projected as each would be by itself."""

import numpy as np
import pytest

from analysis.geometry.interpolation import interpolated
from analysis.geometry.projection import DEGREES, Plane, parse_crs, transform


@pytest.mark.parametrize(
    ("middle", "width"), [((8.5, 47.4), 0.3), ((-70, -33), 3), ((10, 60), 40), ((180, 0), 1)]
)
def test_many_points_lie_where_proj_puts_them_and_equal_ones_stay_equal(middle, width):
    places = middle + np.random.default_rng(0).uniform(-0.5, 0.5, (1000, 2)) * width
    places[:, 0] = (places[:, 0] + 180) % 360 - 180
    target = parse_crs(f"+proj=aeqd +lon_0={middle[0]} +lat_0={middle[1]} +datum=WGS84 +type=crs")
    km = Plane(parse_crs(DEGREES), target, 0.001).points(np.tile(places, (61, 1)))
    np.testing.assert_allclose(km[:1000], transform(places, DEGREES, target) / 1000, rtol=0, atol=2e-10)
    np.testing.assert_array_equal(km, np.tile(km[:1000], (61, 1)))


@pytest.mark.parametrize(("exact", "is_smooth"), [(np.square, True), (np.floor, False)])
def test_only_a_smooth_map_is_spared_the_points(exact, is_smooth):
    xy = np.random.default_rng(0).uniform(0, 3, (10_000, 2))
    xy[5] = np.nan
    sizes = []
    mapped = interpolated(lambda points: sizes.append(len(points)) or exact(points), xy, 1e-10)
    np.testing.assert_allclose(mapped, exact(xy), rtol=0, atol=1e-10)
    assert (len(xy) not in sizes) == is_smooth
