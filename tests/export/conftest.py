from dataclasses import replace

import pytest

from analysis import load_study
from tests.export.towns import DOLLARS, QUICK, events, findings_for


@pytest.fixture(scope="package")
def town_file(tmp_path_factory):
    path = tmp_path_factory.mktemp("town") / "town.csv"
    events().to_csv(path, index=False)
    return path


@pytest.fixture(scope="package")
def town(town_file):
    return replace(load_study(town_file, unit="m"), title=DOLLARS)


@pytest.fixture(scope="package")
def searched(town):
    """Everything, where nobody gave the ranges."""
    settings = QUICK.but(endemic="trend + sin1 + cos1", runs=2, effects=[0.3])
    return findings_for(town, settings, requested=["power"])
