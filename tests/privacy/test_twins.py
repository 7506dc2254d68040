"""Twin studies, simulated, that differ in one outlying patient's date, place or mark.

Each attack recovers the patient's value with the mode off, and learns the same of both twins with it on.
"""

import json
import math
import re

import numpy as np
import pandas as pd
import pytest
import shapely
from scipy.optimize import brentq

from dashboard.cli.commands import COMMANDS
from tests.privacy import planted
from tests.privacy.test_commands import outputs

END = pd.Timestamp("2022-06-01")
EAST_EDGE = 2_700_000
WINDOW = shapely.to_geojson(shapely.box(2_670_000, 1_235_000, EAST_EDGE, 1_270_000))
STUDY = (
    f"{planted.STUDY}[period]\nstart = 2019-12-01T00:00:00\nend = {END.isoformat()}\n"
    '[window]\nfile = "window.geojson"\ncrs = "EPSG:2056"\n'
)
PATIENT = {"days_left": 40.0, "metres_left": 5000.0, "reach": 1.0}
"""Before the period's end, from the window's edge, and a range of their own in km."""
TWINS = {"days_left": (3.25, 9.5), "metres_left": (312.0, 745.0), "reach": (1.37, 2.84)}


@pytest.fixture(scope="module")
def ask(tmp_path_factory):
    """`ask(line, on, **patient)` gives a command's JSON, or None if it is refused, and the files that it writes."""

    def run(line, on, **changes):
        patient = PATIENT | changes
        onset = END - pd.Timedelta(days=patient["days_left"])
        events = planted.town(onset=onset, east=EAST_EDGE - patient["metres_left"])
        events["reach"] = [patient["reach"], *[1.0] * 399]
        folder = planted.write_study(tmp_path_factory.mktemp("twin"), events, STUDY)
        (folder / "window.geojson").write_text(WINDOW)
        (printed, *files), code = outputs(line, folder, folder / "out", "--json", *["--aggregate-only"] * on)
        return (None if code else json.loads(printed.splitlines()[-1])), files

    return run


def share_kept(fit):
    """Of the patient's offspring, within the window and the period. Everybody else keeps all of theirs."""
    return fit["n"] * fit["mean_offspring"] / fit["t_r"] - fit["n"] + 1


def date_from_a_fit(ask):
    return 14 * share_kept(ask("fit"))


def place_from_a_fit(ask):
    def kept(km):
        return 1 - (math.acos(km) - km * math.sqrt(1 - km**2)) / math.pi

    share = share_kept(ask("fit"))
    return 1000 * brentq(lambda km: kept(km) - share, 0, 1) if 0.5 < share < 1 - 1e-9 else None


def mark_from_a_column_of_ranges(ask):
    if not (fit := ask("fit --delta-column reach")):
        return None
    mean_square = fit["t_r"] / (fit["coefficients"]["epidemic.Intercept"] * math.pi * 14)
    return math.sqrt(fit["n"] * mean_square - fit["n"] + 1)


@pytest.mark.parametrize(
    ("secret", "attack"),
    [
        ("days_left", date_from_a_fit),
        ("metres_left", place_from_a_fit),
        ("reach", mark_from_a_column_of_ranges),
    ],
)
def test_a_fit_cannot_be_solved_for_the_patient(secret, attack, ask):
    def learnt(on):
        return [attack(lambda line, v=value: ask(line, on, **{secret: v})[0]) for value in TWINS[secret]]

    assert learnt(on=False) == pytest.approx(TWINS[secret], rel=1e-3)
    one, other = learnt(on=True)
    assert one == pytest.approx(other)


def test_bands_at_steps_of_a_day_do_not_give_the_longest_lag(ask):
    def longest_lag(on, days_left):
        bands, _ = ask("bands --deltas 1km --taus 860d:890d:1d", on, days_left=days_left)
        return bands and bands["taus_days"][np.flatnonzero(np.sum(bands["counts"], axis=0))[-1]]

    first = planted.town()["onset"][2:].min()
    assert [longest_lag(False, left) for left in (3.25, 9.5)] == [
        math.ceil((END - first) / pd.Timedelta(days=1) - left) for left in (3.25, 9.5)
    ]
    assert longest_lag(True, 3.25) is None
    assert ask("bands --taus 365d", True)[0] and not ask("bands --taus 730d", True)[0]


def leaves(value, path=""):
    if isinstance(value, dict | list):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from leaves(item, f"{path}/{key}")
    elif path not in ("/seconds", "/study", "/files/tables"):  # the last two are paths
        yield path, value


def digits(number):
    return len(f"{abs(number):.12e}".partition("e")[0].replace(".", "").rstrip("0"))


LINES = {"fit": "fit --cross-checks", "export": "export --tables {out}/t", "report": "report --brief"}


@pytest.mark.parametrize("name", sorted(set(COMMANDS) - {"serve", "local"}))
def test_twins_differ_only_in_a_last_digit_or_in_mantels_r(name, ask):
    twins = [
        ask(LINES.get(name, name), True, **{secret: values[at] for secret, values in TWINS.items()})
        for at in (0, 1)
    ]
    one, other = (dict(leaves(keys)) for keys, _ in twins)
    assert list(one) == list(other)
    for path, value in one.items():
        if isinstance(value, float):
            assert value.is_integer() or digits(value) <= 3, path
        if value != other[path] and "/mantel/" not in path:
            last_digit = 10.0 ** (math.floor(math.log10(abs(value))) - 2)
            # An effect is the difference of two figures with three decimals.
            assert abs(value - other[path]) < 1.5 * (0.001 if path.endswith("/effect") else last_digit), path
    if name == "export":
        numbers = re.findall(r"(?<=,)-?\d+\.\d+(?:e-?\d+)?(?=[,\r\n])", b"".join(twins[0][1]).decode())
        assert len(numbers) > 100 and all(
            float(one).is_integer() or digits(float(one)) <= 3 for one in numbers
        )
