"""The chains' layers as one file, in the format that its name asks for."""

from collections.abc import Callable
from typing import NamedTuple

import shapely

from analysis.chains.chains import ChainsResult
from analysis.chains.layers import LAYERS, chain_layers
from analysis.compute.run import Run
from analysis.errors import ClosePairsError, Remedy
from analysis.files.map_files import MapLayer, to_geojson, to_geopackage
from analysis.files.xlsx import to_workbook
from analysis.study.study import Study
from analysis.wording import and_list, shorten
from dashboard.text.downloads import Report, exported, to_csv


def _geojson(layers: list[MapLayer], _: Run) -> bytes:
    (layer,) = layers
    return to_geojson(layer)


def _csv(layers: list[MapLayer], run: Run) -> bytes:
    """Events have columns of coordinates. For other shapes, a GIS reads the column called WKT."""
    (layer,) = layers
    shapes = {} if layer.name == "events" else {"WKT": shapely.to_wkt(layer.shapes, rounding_precision=-1)}
    return to_csv(layer.frame.assign(**shapes), run.on_progress)


def _xlsx(layers: list[MapLayer], run: Run) -> bytes:
    return to_workbook({layer.name: layer.frame for layer in layers}, run.on_progress)


class Format(NamedTuple):
    title: str
    write: Callable[[list[MapLayer], Run], bytes]
    holds_several: bool = False
    in_degrees: bool = False
    """GeoJSON's standard allows nothing else."""


FORMATS = {
    "gpkg": Format("GeoPackage", lambda layers, _: to_geopackage(layers), holds_several=True),
    "geojson": Format("GeoJSON", _geojson, in_degrees=True),
    "csv": Format("CSV", _csv),
    "xlsx": Format("Workbook", _xlsx, holds_several=True),
}
"""By the end of the file's name."""


class LayerFile(NamedTuple):
    content: bytes
    layers: list[str]
    warnings: list[str]


def format_of(name: str) -> str:
    suffix = name.rpartition(".")[2].lower()
    if suffix not in FORMATS or "." not in name:
        endings = ", ".join(f".{suffix}" for suffix in FORMATS)
        raise ClosePairsError(
            f"'{shorten(name)}' does not say which format to write. End it in one of {endings}."
        )
    return suffix


def formats_for(study: Study) -> tuple[str, ...]:
    """The keys of FORMATS that can hold this study's coordinates."""
    return tuple(suffix for suffix, form in FORMATS.items() if study.crs or not form.in_degrees)


def require_format_suits(study: Study, suffix: str) -> None:
    if suffix not in formats_for(study):
        raise ClosePairsError(
            f"{FORMATS[suffix].title} holds longitudes and latitudes, and these coordinates have no place on Earth. "
            "Save a GeoPackage (.gpkg), which keeps them as they are, or give their coordinate system with ",
            Remedy("crs"),
            ".",
        )


def layer_file(result: ChainsResult, suffix: str, only: str | None, run: Run) -> LayerFile:
    """Without `only`, all the layers that the format can hold, of which the events come first."""
    require_format_suits(result.study, suffix)
    form = FORMATS[suffix]
    names = [only] if only else list(LAYERS) if form.holds_several else ["events"]
    made = chain_layers(result, names, run.stage(0, 0.3), in_degrees=form.in_degrees)
    layers = [layer._replace(frame=exported(result.study, "layers", layer.frame)) for layer in made.layers]
    warnings = []
    if made.renamed:
        taken, instead = (
            and_list([f"'{name}'" for name in side]) for side in (made.renamed, made.renamed.values())
        )
        warnings.append(f"The file has its own {taken}, so ours go under {instead}.")
    return LayerFile(form.write(layers, run.stage(0.3, 1)), names, warnings)


def layer_bytes(result: ChainsResult, suffix: str, only: str | None, report: Report) -> bytes:
    """The same as work for another process."""
    return layer_file(result, suffix, only, Run(on_progress=report)).content
