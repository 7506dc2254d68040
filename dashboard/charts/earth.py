"""What GeoViews puts behind a map: tiles, or coasts and borders from the bundled outlines.

Each function imports it for itself, so that the first screen does not wait for it. Nothing here may use
`geoviews.feature`, which downloads its shapes.
"""

from functools import partial
from typing import Any

import holoviews as hv
import numpy as np
import shapely
from bokeh.models import ColumnDataSource, GlyphRenderer, MultiPolygons, Scatter
from xyzservices import providers

from analysis.arrays import Shapes
from analysis.compute.cache import remember
from analysis.describe.areas import has_regions
from analysis.describe.location import Location, countries
from analysis.describe.positions import Bounds, ground_scale, on_own_plane, project_box, shown_limits
from analysis.geometry.projection import DEGREES, transform
from analysis.study.study import Study
from dashboard.charts.canvas import as_map
from dashboard.charts.colours import GREY, LAND, ORANGE, SEA
from dashboard.charts.glyphs import Columns, Glyphs
from dashboard.charts.outlines import nested_columns
from dashboard.charts.style import layer

_BACKGROUND = "background"
_LEAST_KM = 200
"""The outlines can be several km off. On a smaller map they would put a port's events in the sea."""
_LOCATOR_KM = 2000
"""The least that the locator shows from north to south."""
_DETAILS_ACROSS = 1500
_KM_PER_DEGREE = 111


def import_ahead() -> None:
    """Beside datashader, GeoViews imports dask.array. SciPy in another thread fails if it finds that half done."""
    import geoviews  # noqa: F401


def has_tiles(study: Study) -> bool:
    return study.crs is not None and not on_own_plane(study)


def _has_coasts(study: Study) -> bool:
    """A study's own regions show where it is, and are drawn more finely."""
    is_wide = study.crs is not None and shown_limits(study).longer_side >= _LEAST_KM
    return is_wide and (on_own_plane(study) or not has_regions(study))


def put_behind(study: Study, figure: Any, *, with_tiles: bool = False) -> None:
    """Give a map's Bokeh figure the background that suits it, in place of any that it had."""
    areas, *others = (one for one in figure.renderers if one.name != _BACKGROUND)
    background = []
    if with_tiles and has_tiles(study):
        background = [_tiles()]
    elif _has_coasts(study):
        background = _coasts(study, project_box(study, shown_limits(study)))
    for renderer in background:
        renderer.name = _BACKGROUND
    figure.renderers = [areas, *background, *others]


def _tiles() -> Any:
    """OpenStreetMap, as a Bokeh renderer. Nothing else on the page contacts another host."""
    import geoviews as gv

    element = gv.WMTS(providers.OpenStreetMap.Mapnik).opts(level="image", alpha=0.6)
    plot = hv.renderer("bokeh").get_plot(element)
    plot.document = None  # HoloViews has tied it to the process's own, which is never freed
    return plot.handles["glyph_renderer"]


def _coasts(study: Study, view: Bounds) -> list[Any]:
    """Sea and land around a view in map coordinates, as Bokeh renderers.

    Like every large layer, they go straight to Bokeh: see `glyphs.py`.
    """
    sheet = view.squared(4 * view.longer_side)
    columns = remember(("coasts", study.crs, sheet), partial(_sea_and_land, study, sheet))
    source = ColumnDataSource(dict(columns))
    # The lines lie on top of the areas, whose shades would hide them.
    lines = MultiPolygons(fill_color=None, line_color="line", line_width=0.6)
    return [
        GlyphRenderer(
            data_source=source, glyph=MultiPolygons(fill_color="fill", line_color=None), level="image"
        ),
        GlyphRenderer(data_source=source, glyph=lines),
    ]


def locator(study: Study, location: Location) -> Any:
    """A small map of the surroundings, with a box around the limits and a ring that makes it easy to find."""
    box = project_box(study, location.limits)
    scale = ground_scale(study)
    view = box.squared(max(1000 * _LOCATOR_KM / scale, 1.5 * box.longer_side))
    glyphs = Glyphs(
        limits=partial(MultiPolygons, fill_color=ORANGE, fill_alpha=0.25, line_color=ORANGE),
        ring=partial(Scatter, size=18, fill_color=None, line_color=ORANGE, line_width=2),
    )
    glyphs.fill("limits", nested_columns(np.array([shapely.box(*box)])))
    if box.longer_side < view.longer_side / 15:
        x, y = box.middle
        glyphs.fill("ring", {"x": [x], "y": [y]})

    def put_land_behind(figure: Any) -> None:
        figure.renderers[1:1] = _coasts(study, view)
        figure.toolbar.update(tools=[], active_drag=None, active_scroll=None)

    return as_map(layer(hv.Rectangles([view]), alpha=0), glyphs, scale, put_land_behind)


def _sea_and_land(study: Study, sheet: Bounds) -> Columns:
    import geoviews as gv
    from cartopy import crs

    projection = crs.GOOGLE_MERCATOR
    if study.crs and on_own_plane(study):
        projection = crs.AzimuthalEquidistant(*transform(np.zeros((1, 2)), study.crs, DEGREES)[0])
    earth = shapely.Polygon(projection.boundary)
    sea = earth & shapely.box(*sheet)
    near = _land_near(Bounds(*sea.bounds), projection)
    # GeoViews 1.15 fails on cartopy 0.26's PlateCarree, which is its default for degrees.
    in_degrees = gv.Polygons([{"geometry": shape} for shape in near], crs=crs.Geodetic())
    projected = (
        [one["geometry"] for one in gv.project(in_degrees, projection=projection).data] if len(near) else []
    )
    # cartopy can turn a polygon inside out. No country covers half of the map of the Earth.
    land = [
        earth - shape if shape.area > earth.area / 2 else shape
        for shape in shapely.make_valid(projected, method="structure")
    ]
    shapes = np.array([sea, *shapely.intersection(land, sea)])
    return nested_columns(shapes) | {"fill": [SEA] + [LAND] * len(land), "line": [None] + [GREY] * len(land)}


def _land_near(sheet: Bounds, projection: Any) -> Shapes:
    """The polygons, in degrees, that may reach into it, thinned to what a screen can show."""
    degrees = transform(sheet.grid(25), projection, DEGREES)
    around = shapely.multipoints(degrees[np.isfinite(degrees).all(axis=1)]).envelope.buffer(5)
    detail = sheet.longer_side / 1000 / _KM_PER_DEGREE / _DETAILS_ACROSS
    polygons = shapely.get_parts(list(countries().values()))
    polygons = polygons[shapely.intersects(polygons, around) & (shapely.area(polygons) > detail**2)]
    # An edge in these coordinates is a great circle, so a border along a parallel needs its corners.
    return shapely.orient_polygons(shapely.segmentize(shapely.simplify(polygons, detail), 1))
