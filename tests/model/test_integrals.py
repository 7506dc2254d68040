"""Kernels, discs and pixels against plain quadrature and against Shapely."""

import numpy as np
import pytest
import shapely
from scipy.integrate import quad

from analysis.geometry.boundary import window_edges
from analysis.geometry.discs import disc_areas, radial_rule
from analysis.geometry.pixels import Pixels
from analysis.model.kernels import parse_kernel
from tests.model.towns import WINDOW, town

EDGES = window_edges(WINDOW)
# The last five lie on an edge, on three kinds of corner, and a millimetre inside an edge.
POINTS = np.vstack([town(12).xy, [(5, 0), (0, 0), (5, 6.5), (2, 2), (7, 1e-6)]])
KERNELS = [
    ("gaussian", True, [-0.5]),
    ("exponential", True, [-1.0]),
    ("powerlaw", True, [-2.0, 1.0]),
    ("powerlaw", True, [-1.0, np.log(2)]),
    ("powerlaw", True, [-1.0, 0.0]),
    ("step:500m,2km", True, [-1.0, -2.0]),
    ("exponential", False, [0.3]),
    ("exponential", False, [0.0]),
    ("exponential", False, [-0.2]),
    ("step:1d,2d", False, [0.5, -1.0]),
]


def polygon_area(point, radius):
    """With the polygon widened to the circle's area."""
    wider = np.sqrt(2 * np.pi / 2048 / np.sin(2 * np.pi / 2048))
    return shapely.intersection(
        shapely.buffer(shapely.points(point), radius * wider, quad_segs=512), WINDOW
    ).area


@pytest.mark.parametrize("radius", [0.01, 0.7, 3.0, 30.0])
def test_disc_areas_match_shapely(radius):
    want = [polygon_area(point, radius) for point in POINTS]
    assert disc_areas(EDGES, POINTS, np.full(len(POINTS), radius)) == pytest.approx(want, rel=1e-6)


@pytest.mark.parametrize(("text", "in_space", "theta"), KERNELS)
def test_integrals_and_their_gradients(text, in_space, theta):
    kernel, theta, r = parse_kernel(text, in_space=in_space), np.array(theta), np.array([1e-3, 0.4, 1.5, 6.0])

    def integrand(u):
        return kernel.value(theta, np.array([u]))[0] * (2 * np.pi * u if in_space else 1)

    want = [quad(integrand, 0, end, points=[p for p in (0.5, 1, 2) if p < end])[0] for end in r]
    assert kernel.integral(theta, r) == pytest.approx(want, rel=1e-7)
    if np.isfinite(whole := kernel.whole_integral(theta)):
        assert whole == pytest.approx(quad(integrand, 0, np.inf)[0], rel=1e-6)
    for k, step in enumerate(1e-5 * np.eye(len(theta))):
        slope = (kernel.integral(theta + step, r) - kernel.integral(theta - step, r)) / 2e-5
        assert kernel.integral_gradient(theta, r)[k] == pytest.approx(slope, rel=1e-5, abs=1e-9)
    shares = np.array([0.01, 0.5, 0.99])
    found = kernel.quantile(theta, shares, np.full(3, 6.0))
    assert kernel.integral(theta, found) / want[-1] == pytest.approx(shares, rel=1e-3)


@pytest.mark.parametrize(("text", "in_space", "theta"), KERNELS[:4])
def test_radial_rule_matches_a_sum_over_thin_rings(text, in_space, theta):
    kernel, theta = parse_kernel(text, in_space=in_space), np.array(theta)
    radii = np.resize([0.5, 4.0, 15.0], len(POINTS))
    knots, weights = radial_rule(EDGES, POINTS, radii)
    for point, radius, got in zip(POINTS, radii, weights @ kernel.integral(theta, knots), strict=True):
        ends = radius * np.linspace(0, 1, 6001) ** 2
        rings = np.diff(disc_areas(EDGES, np.tile(point, (len(ends), 1)), ends))
        assert got == pytest.approx(rings @ kernel.value(theta, (ends[1:] + ends[:-1]) / 2), rel=1e-5)


@pytest.mark.parametrize("size", [0.37, 1.0, 50.0])
def test_pixel_cover_matches_shapely(size):
    shapes, pixels = town().regions.shapes.copy(), Pixels.over(WINDOW, size)
    shapes[0] = shapely.GeometryCollection([shapes[4], shapely.LineString([(0, 0), (1, 1)])])
    shapes[1] = shapely.Polygon()
    x, y = np.meshgrid(pixels.x_edges[:-1], pixels.y_edges[:-1])
    boxes, weights = shapely.box(x, y, x + size, y + size), np.arange(1.0, 7)
    want = sum(
        w * shapely.area(shapely.intersection(boxes, shape)) for w, shape in zip(weights, shapes, strict=True)
    )
    assert pixels.cover(shapes, weights) == pytest.approx(want, abs=1e-9)
