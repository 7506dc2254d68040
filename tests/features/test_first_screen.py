"""What the Answer and Ranges tabs compute and say, without a browser. The towns are simulated."""

import re
from base64 import b64encode
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import pdist, squareform

from analysis import Settings, answer, fit_model, load_study, near_repeat, sweep
from analysis.chains.counted_pairs import counted_pairs
from analysis.compute.run import Run
from analysis.describe.own_rows import noticed_rows
from analysis.errors import Caution, ClosePairsError
from analysis.files.limits import LIMITS
from analysis.model.season import season_of
from analysis.privacy.mode import with_privacy
from analysis.ranges.bands_summary import bands_answer
from analysis.reading.load import read_again
from analysis.verdict.early_size import early_size
from dashboard.features.ranges.markup import heat_table
from dashboard.page.widgets.dropper import Dropper
from dashboard.text.notices import Offers, notice_lines
from tests.reading.samples import csv, town
from tests.samples import bundled

QUICK = Settings(permutations=99, model_permutations=19)


@pytest.mark.parametrize("name", ["hagelloch", "city"])
def test_the_early_size_and_the_map_count_the_answers_pairs(name):
    study = bundled(name)
    found = answer(study, QUICK)
    early = early_size(study, QUICK, Run())
    assert early.size == found.size and early.scope == found.scope
    assert re.search(r"are \S+ times as common as by chance \([^;]+;", early.sentence)[0] in found.summary
    assert counted_pairs(study, QUICK, Run()).links.total == found.observed


def test_paired_events_and_repeats_are_those_of_a_plain_count():
    study = bundled("hagelloch")
    distance = squareform(pdist(study.xy))
    is_close = (distance <= 0.03) & (squareform(pdist(study.t[:, None])) <= 2) & ~np.eye(study.n, dtype=bool)
    pairs = counted_pairs(study, QUICK.but(delta_km=0.03 - 1e-9, tau_days=2), Run())
    assert pairs.is_paired.tolist() == (is_close & (distance < 0.03 - 1e-9)).any(axis=1).tolist()
    assert pairs.is_repeat.tolist() == (is_close & (distance == 0)).any(axis=1).tolist()
    assert 0 < pairs.is_repeat.sum() < pairs.is_paired.sum() < study.n


@pytest.fixture
def doubled(tmp_path):
    frame = town()
    (tmp_path / "e.csv").write_text(csv(pd.concat([frame, frame[10:16]]).assign(victim=range(86))))
    return load_study(tmp_path / "e.csv", as_is=True)


def test_a_notices_rows_stand_together_and_stay_private(doubled):
    rows = noticed_rows(doubled, QUICK, Run(), "incidents")
    ids = rows.first["id"].tolist()
    assert ids[::2] == ids[1::2] and sorted(map(int, ids[::2])) == town()["id"][10:16].tolist()
    assert rows.total == rows.is_noticed.sum() == 12
    with pytest.raises(ClosePairsError, match="off in aggregate-only mode"):
        noticed_rows(with_privacy(doubled, True), QUICK, Run(), "incidents")


def test_reading_again_gives_what_the_flag_gives_and_keeps_the_privacy(doubled, tmp_path):
    again = read_again(with_privacy(doubled, True, 7), {"one_per": "id"})
    direct = load_study(tmp_path / "e.csv", as_is=True, one_per="id", aggregate_only=True, min_count=7)
    assert again.n == 80 and again.fingerprint == direct.fingerprint


def test_notices_offer_only_what_the_visitor_may_do_and_none_is_lost(doubled):
    def buttons(offers):
        return re.findall(r'name="([^"]+)" value="([^"]+)"', notice_lines(doubled.warnings, offers))

    assert buttons(Offers(doubled.noticed_rows, reread="reread")) == [
        ("rows", "incidents"),
        ("reread", "one-per=id"),
    ]
    assert buttons(Offers()) == []
    many = [*(f"Note <{at}>" for at in range(6)), Caution("Weighty")]
    lines, _, folded = str(notice_lines(many, Offers())).partition("4 more notices")
    assert lines.index("Weighty") < lines.index("Note &lt;0&gt;") and folded.count("Note &lt;") == 4


def test_a_fragile_excess_gets_no_reach_and_no_star_and_says_why():
    found = sweep(bundled("imd"), Settings(tests=["knox"]))
    headline, on_grid = found.summarise().sentences
    assert headline.endswith("within 50 km and 30 days is fragile, and fails the check for drift.")
    assert "have a small p (p = 0.001" in on_grid and on_grid.endswith("leave no star.")
    assert found.supported.any() and found.to_dict()["supported"] == []
    table = heat_table(found, (50, 30))
    assert "★" not in table and table.count("aria-current") == 1
    assert "40 km and 30 days, are not on this grid" in heat_table(found, (40, 30))
    assert "no excess of close pairs survives" in replace(found, p_value=0.3).summarise().sentences[1]


def test_the_near_repeat_table_is_read_in_words():
    bands = near_repeat(bundled("imd"))
    assert bands_answer(bands).startswith("1 band has a small p, but the checks")
    words = bands_answer(replace(bands, starred=bands.refused, refused=bands.starred))
    assert words.startswith(
        "Pairs of events up to 25 km apart (but not at the same place) and up to 15 days apart"
    )
    assert "1.65 times as common" in words and "121 pairs against 73.5" in words


def test_the_season_has_the_peak_and_the_height_that_were_planted():
    random = np.random.default_rng(4)
    days = pd.date_range("2020-01-01", "2023-12-31")
    rate = np.exp(0.5 * np.cos(2 * np.pi * (days.day_of_year - 197) / 365.25))  # the middle of July
    dates = random.choice(days, 5000, p=rate / rate.to_numpy().sum())
    study = load_study(
        pd.DataFrame({"x": random.random(5000), "y": random.random(5000), "date": dates}), unit="km"
    )
    season = season_of(fit_model(study, Settings(endemic="sin1 + cos1", endemic_only=True)))
    assert season.peak_month == "July" and season.peak_over_trough == pytest.approx(np.e, rel=0.12)
    assert season_of(fit_model(study, Settings(endemic="sin1 * weekend + cos1", endemic_only=True))) is None


def test_the_server_puts_a_file_together_and_enforces_its_limit(monkeypatch):
    monkeypatch.setitem(LIMITS, "bytes", 10)
    taken, refused = [], []
    dropper = Dropper("events", "Drop", taken.append, lambda error: refused.append(str(error)))

    def send(content, start, size, files=1):
        piece = b64encode(content).decode()
        message = {"name": "C:\\fake\\e.csv", "size": size, "files": files, "start": start, "piece": piece}
        dropper._receive(SimpleNamespace(data=message))

    send(b"abc", 0, 5)
    send(b"de", 3, 5)
    send(b"x" * 11, 0, 2)  # which lies about its size
    send(b"", 0, 11)
    send(b"", 0, 5, files=2)
    send(b"de", 3, 5)
    assert [(file.name, file.data) for file in taken] == [("e.csv", b"abcde")]
    assert len(refused) == 3 and "one file at a time" in refused[-1]
