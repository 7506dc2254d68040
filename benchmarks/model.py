"""The model beside R's surveillance, and the power study's speed."""

import json
import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely

from analysis import Cluster, Settings, Study, fit_model, load_study, power_study, run_tests
from benchmarks.figures import Figure, beside, once, typical

_B = Settings(where=["type=B"])
_WIDE = replace(_B, link="log", delta_km=200)
FITS = {
    "constant": _B,
    "gaussian": replace(_WIDE, space_kernel="gaussian"),
    "exponential": replace(_WIDE, space_kernel="exponential", time_kernel="exponential"),
    "step": replace(_B, link="log", space_kernel="step:5km,20km"),
    "power law": replace(_WIDE, where=["type=B", "first_here=yes"], space_kernel="powerlaw"),
    "two types with marks": replace(
        _WIDE, where=[], types="type", epidemic="type + agegrp", space_kernel="gaussian"
    ),
}
LOGLIK_SLACK = 1.0
"""R replaces discs by polygons. A larger gap means that the two sides did not fit the same model."""


def measure() -> Iterator[Figure]:
    imd, city = load_study("imd"), load_study("city")
    peer = _surveillance(city)
    for name, settings in FITS.items():
        ours = typical(partial(fit_model, imd, settings))
        if peer:
            _require_same(name, ours.result.loglik, peer["fits"][name]["loglik"])
        yield beside(
            f"Fit on `imd`, {name}", ours.cpu, "twinstim", peer and peer["fits"][name]["seconds"], 10
        )
    with Cluster(workers=2) as cluster:
        settings = Settings(tests=["model"], different_subjects=False)  # as R counts
        ours = typical(partial(run_tests, city, settings, cluster=cluster))
        result = ours.result.tests["model"]
        if peer:
            _require_same("city", result.fit.loglik, peer["city"]["loglik"])
        scaled = peer and peer["city"]["first"] + (result.permutations - 1) * peer["city"]["each"]
        yield beside("Model-based test on `city`", ours.cpu, "epitest", scaled, 1000)

        power_study(imd, replace(_B, effects=[0.1], runs=2), cluster=cluster)
        power = once(partial(power_study, imd, replace(_B, effects=[0, 0.1], runs=200), cluster=cluster))
        yield Figure("200 power runs on `imd` type B, for each effect", power.wall / 2, "s", at_most=15)


def _require_same(name: str, ours: float, theirs: float) -> None:
    if abs(ours - theirs) > LOGLIK_SLACK:
        raise RuntimeError(f"The log-likelihoods for {name} differ: {ours:.2f} here and {theirs:.2f} in R.")


def _surveillance(city: Study) -> Any:
    """R's times and log-likelihoods, or None if it or its packages are not installed."""
    rscript = shutil.which("Rscript")
    probe = (
        "library(surveillance); library(jsonlite); library(memoise)"  # without memoise, step kernels crawl
    )
    if rscript is None or subprocess.run([rscript, "-e", probe], capture_output=True).returncode:
        return None
    with tempfile.TemporaryDirectory() as name:
        _write_for_r(city, Path(name))
        subprocess.run(
            [rscript, Path(__file__).with_suffix(".R"), name],
            check=True,
            stdout=subprocess.DEVNULL,
        )
        return json.loads((Path(name) / "r.json").read_text())


def _write_for_r(city: Study, folder: Path) -> None:
    regions, calendar = city.regions, city.calendar
    events = {"x": city.xy[:, 0], "y": city.xy[:, 1], "time": city.t, "tile": city.region}
    pd.DataFrame(events | {"eps.s": city.delta_km, "eps.t": city.tau_days}).to_csv(
        folder / "events.csv", index=False
    )

    days = pd.DataFrame(
        {"start": calendar.edges[:-1], "stop": calendar.edges[1:], "day_off": calendar.covariates.day_off}
    )
    tiles = regions.covariates[["income", "foreigners"]].assign(
        tile=range(len(regions)), area=regions.area_km2, density=regions.density
    )
    days.merge(tiles, how="cross").to_csv(folder / "grid.csv", index=False)

    rings, piece = shapely.get_rings(shapely.get_parts(city.window), return_index=True)
    xy, ring = shapely.get_coordinates(rings, return_index=True)
    hole = (np.diff(piece, prepend=-1) == 0).astype(int)
    pd.DataFrame({"x": xy[:, 0], "y": xy[:, 1], "ring": ring, "hole": hole[ring]}).to_csv(
        folder / "window.csv", index=False
    )
