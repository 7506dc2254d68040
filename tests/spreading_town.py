"""A simulated town with spread and with subjects, whose ranges nobody has given."""

import re
from html import unescape

import numpy as np
import pandas as pd

from analysis import Settings
from analysis.files.archives import pack

QUICK = Settings(permutations=99, model_permutations=19, tests=["knox", "k"])
_RANGES = re.compile(
    r"(?<!mostly )(?:within|ranges of|In use:) ([\d.]+ k?m) and ([\d.]+ (?:hour|day)s?)", re.IGNORECASE
)
_CHAINS = re.compile(r"make ([\d,]+) chains")


def town_zip():
    """A quarter follow another within days. Some people come back, which must count nowhere."""
    random = np.random.default_rng(0)
    first, followers, returns = 300, 100, 30
    xy = random.uniform(0, 6000, (first, 2))
    day = random.integers(0, 900, first)
    xy = np.vstack([xy, xy[:followers] + random.normal(0, 40, (followers, 2)), xy[-returns:]])
    day = np.concatenate([day, day[:followers] + random.integers(1, 4, followers), day[-returns:] + 2])
    person = np.concatenate([np.arange(first + followers), np.arange(first - returns, first)])
    columns = {
        "longitude": (8.5 + xy[:, 0] / 75_000).round(6),
        "latitude": (47.4 + xy[:, 1] / 111_000).round(6),
        "date": (pd.Timestamp("2021-01-01") + pd.to_timedelta(day, "D")).strftime("%Y-%m-%d"),
        "person": [f"P{number}" for number in person],
        "kind": np.where(xy[:, 0] < 3000, "west", "east"),
    }
    study = 'format = 1\nsimulated = true\n[events]\nfile = "town.csv"\nsubject = "person"\n'
    return pack(
        {"town.csv": pd.DataFrame(columns).to_csv(index=False).encode(), "study.toml": study.encode()}
    )


def words_of(html):
    body = re.sub(r"<style>.*?</style>", "", html, flags=re.DOTALL)
    return " ".join(unescape(re.sub(r"<[^>]*>", " ", body)).split())


def ranges_in(text):
    """Each δ and τ that it gives as the ranges of a result. The reach, "mostly within", is none."""
    return {" and ".join(found) for found in _RANGES.findall(" ".join(text.split()))}


def chain_counts_in(text):
    return {int(number.replace(",", "")) for number in _CHAINS.findall(" ".join(text.split()))}
