"""Which column counts the people of a region or a cell."""

import re

import pandas as pd

from analysis.reading.columns import is_code, means, word_set, words

_PEOPLE = word_set(
    "population pop popn inhabitants residents people persons einwohner einwohnerzahl ewz bevolkerung bevoelkerung "
    "poblacion habitantes populacao habitants abitanti popolazione inwoners bevolking totpop poptot popest 人口"
)
_ALL = word_set("total tot all ages age usual resident est estimate mid census count number no n of aantal")
_RATIOS = word_set(
    "rate ratio share pct perc percent percentage prop per density dens dichte densidad change growth"
)
_NOT_PEOPLE = word_set(
    "area km ha hectares acres sq sqkm sqmi aland awater flache length leng len perimeter shape elevation altitude "
    "income rent price value cost gdp mean median average avg index score rank decile fid "
    "case cases event events incident incidents crime crimes deaths admissions"
)


def plainly_people(names: list[str]) -> str | None:
    """The one name that means everybody: pop_2020 or "All ages", and not pop_65 or pop_male."""

    def means_everybody(name: str) -> bool:
        own = set(words(name))
        has_only_years = all(re.fullmatch("(19|20)..", number) for number in re.findall("[0-9]+", name))
        return bool(own & _PEOPLE or own >= {"all", "ages"}) and own <= _PEOPLE | _ALL and has_only_years

    found = [name for name in names if name.casefold() == "population"] or [*filter(means_everybody, names)]
    return found[0] if len(found) == 1 and not re.search("[%/]", found[0]) else None


def could_name_people(name: str) -> bool:
    """Whether it is not plainly that of a rate, an area, a code, or a count of events."""
    own = set(words(name))
    if own & _RATIOS or re.search("[%/]|km", name):
        return False
    is_other = (
        own & _NOT_PEOPLE or is_code(name) or any(means(name, role) for role in ("year", "east", "north"))
    )
    return _speaks_of_people(name) or not is_other


def could_count_people(name: str, values: pd.Series) -> bool:
    """Under a name that does not speak of people, only whole numbers that are too large for percentages do."""
    if values.dtype.kind != "f":
        return False
    are_counts = (values.dropna() % 1 == 0).all() and values.max() > 100 and values.min() >= 0
    return could_name_people(name) and (_speaks_of_people(name) or are_counts)


def _speaks_of_people(name: str) -> bool:
    return any(word.startswith(tuple(_PEOPLE)) for word in words(name))
