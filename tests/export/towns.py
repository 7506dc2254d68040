"""A small simulated town whose texts would harm a file that took them for markup, mathematics or a formula."""

import io
import zipfile
from dataclasses import replace

import numpy as np
import openpyxl
import pandas as pd

from analysis import Settings
from analysis.compute.run import Run
from analysis.computing import compute
from dashboard.export.catalogue import DELIVERABLES
from dashboard.export.steps import findings_of
from dashboard.text.downloads import unwatched

FORMULA = "=1+1"
DOLLARS = r"$\nope$ <i>"
QUICK = Settings(permutations=99, model_permutations=19, tests=["knox", "k"])
QUICK_FLAGS = ["--permutations", "99", "--model-permutations", "19", "--tests", "knox,k", "--workers", "1"]
EVERY_PART = {part for deliverable in DELIVERABLES.values() for part in deliverable.needs}


def events(n=240, first="2021-01-01"):
    """A third follow another within days, and ten of those at its very place. The first row has no date."""
    random = np.random.default_rng(3)
    xy = random.uniform(0, 6000, (n, 2)).round()
    day = random.integers(0, 900, n)
    followers = n // 3
    xy[-followers:] = xy[1 : followers + 1] + random.normal(0, 40, (followers, 2)).round()
    xy[-10:] = xy[followers - 9 : followers + 1]
    day[-followers:] = day[1 : followers + 1] + random.integers(1, 5, followers)
    dates = (pd.Timestamp(first) + pd.to_timedelta(day, "D")).strftime("%Y-%m-%d")
    kind = random.choice([FORMULA, DOLLARS], n)
    kind[0] = FORMULA
    return pd.DataFrame({"x": xy[:, 0], "y": xy[:, 1], "date": [None, *dates[1:]], "kind": kind})


def findings_for(study, settings=QUICK, parts=EVERY_PART, requested=()):
    findings = compute(findings_of(*parts, requested=requested), study, settings, Run())
    return replace(findings, whole=study, source=("town.csv", "--unit=m"))


def written(name, findings):
    return DELIVERABLES[name].write(findings, unwatched)


def unzipped(content):
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def book_of(content):
    return openpyxl.load_workbook(io.BytesIO(content))
