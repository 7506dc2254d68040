import pytest

from analysis.reading.load import load_study


@pytest.fixture(scope="session")
def imd():
    return load_study("imd")


@pytest.fixture(scope="session")
def city():
    return load_study("city")
