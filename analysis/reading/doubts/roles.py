"""Marks that say how many events a row stands for, or whose event it is."""

import numpy as np
import pandas as pd

from analysis.arrays import Floats
from analysis.errors import Reply, cleared
from analysis.files.cells import blank_missing
from analysis.files.numbers import to_numbers
from analysis.reading.columns import is_code, names_people, word_set, words
from analysis.reading.doubts.choice import Choice
from analysis.reading.doubts.repeats import OF_PARTIES, Repeats, is_own_id, may_identify
from analysis.reading.events import Events
from analysis.study.grouping import place_keys
from analysis.study.reading_options import NO_COLUMN
from analysis.wording import count

_CASES = word_set("cases ncases casecount falle faelle fallzahl casos casi gevallen")
# These count events after any other word, as in dengue_cases.
_EVENTS = _CASES | word_set("events incidents crimes offences offenses deaths positives")
# These do so only by themselves: platelet_count counts no events.
_NUMBER_OF = word_set("count counts cnt n freq frequency anzahl aantal cantidad nb total")
_OF_EVENTS = word_set(
    "case event incident crime offence offense fall cas death record obs "
    "number num no of de new nombre observed reported confirmed daily weekly"
)
# By itself, one of these may also be a flag.
_OF_STATUS = {"observed", "reported", "confirmed"}
_OF_NAMES = word_set("name surname initials full first last nachname nom nombre apellido")
_SAMPLED_ROWS = 5000
_FEWEST_IN_A_PANEL = 5
_FULL = 0.9
_DERIVED = {"per", "rate", "cum", "cumulative", "pct", "percent", "prior", "previous", "linked", "related"}


def count_choice(events: Events) -> Choice | None:
    """A row with 0 cases is no case. But a crash with 0 deaths is a crash, so other columns are asked about."""
    found = {
        str(name): counts
        for name, cells in events.marks.items()
        if (counts := _as_counts(str(name), cells)) is not None
    }
    found = found or _counts_in_a_panel(events)
    if not found:
        return None
    name = next(filter(_counts_cases, found), next(iter(found)))
    counts = found[name]
    others = int((counts != 1).sum())
    is_whole = len(counts) == len(events.marks) and ((counts >= 0) & (counts % 1 == 0)).all()
    return Choice(
        cleared(f"'{name}' seems to count events, and is not 1 in {count(others, 'row')}"),
        Reply("Count them", {"count": name}),
        Reply("Take each row as one event", {"count": NO_COLUMN}),
        done=f"each row counts as '{name}' says",
        is_certain=bool(
            len(found) == 1 and _counts_cases(name) and is_whole and 0 in counts and counts.any()
        ),
        share=others / len(events.marks),
    )


def _counts_in_a_panel(events: Events) -> dict[str, Floats]:
    """Rows for every place at every time are no events. What counts those varies both ways, whatever its name."""
    xy, ticks = events.places.xy, events.times.ticks
    some = slice(None, None, len(ticks) // _SAMPLED_ROWS + 1)
    if len(np.unique(place_keys(xy[some]))) * len(np.unique(ticks[some])) * _FULL > len(ticks):
        return {}
    (place, places), (time, times) = pd.factorize(place_keys(xy)), pd.factorize(ticks, use_na_sentinel=False)
    _, rows = np.unique(place * len(times) + time, return_counts=True)
    is_full = np.bincount(rows).max() >= _FULL * len(places) * len(
        times
    )  # with equally many rows in each cell
    if not is_full or min(len(places), len(times)) < _FEWEST_IN_A_PANEL:
        return {}
    found = {}
    for name, cells in events.marks.items():
        counts = to_numbers(cells)
        known = counts[~np.isnan(counts)]
        varies = all(pd.Series(counts).groupby(by).nunique().max() > 1 for by in (place, time))
        if varies and known.min() == 0 and not (known % 1).any():
            found[str(name)] = known
    return found


def _counts_cases(name: str) -> bool:
    """As "cases" and "case_count" do. "case" alone may tell cases from controls."""
    own = set(words(name))
    speaks_of_cases = own & _CASES or (own & {"case", "fall", "cas"} and len(own) > 1)
    return bool(speaks_of_cases) and own <= _CASES | _NUMBER_OF | _OF_EVENTS - {"death"}


def _as_counts(name: str, cells: pd.Series) -> Floats | None:
    """None unless the name and the values suit a count, and some value is not 1."""
    own = set(words(name))
    is_plain = bool(own) and own <= _NUMBER_OF | _OF_EVENTS
    says_so = (own & _EVENTS and not own & _DERIVED) or (is_plain and own & _NUMBER_OF)
    may_be_a_flag = len(own) == 1 and own <= _OF_STATUS
    if not (says_so or may_be_a_flag or own in ({"case"}, {"cas"}, {"number"}, {"num"})):
        return None
    counts = to_numbers(cells.dropna())
    if may_be_a_flag and not (0 in counts and 2 in counts):
        return None
    is_whole = (counts >= 0) & (counts % 1 == 0)
    # "case" and "n" may just number the rows.
    could_number_rows = (not says_so or own == {"n"}) and len(np.unique(counts)) > len(counts) / 3
    return counts if (counts != 1).any() and is_whole.mean() > 0.5 and not could_number_rows else None


def subject_choice(events: Events) -> Choice | None:
    """The column that is surest to name people who come back."""
    found = (_subject_choice(str(name), cells, events) for name, cells in events.marks.items())
    return max(filter(None, found), key=lambda choice: (choice.is_certain, choice.share), default=None)


def _may_tell_people(name: str, cells: pd.Series) -> bool:
    own = set(words(name))
    return bool(own and own <= _OF_NAMES) or may_identify(name, cells)


def _subject_choice(name: str, cells: pd.Series, events: Events) -> Choice | None:
    is_named = names_people(name) or is_own_id(name)
    if not (is_named or _may_tell_people(name, cells)):
        return None
    repeats = Repeats.of(
        blank_missing(cells, words=True), events.times.ticks / events.times.axis.per_day, events.places.xy
    )
    if not repeats.are_of_an_identifier:
        return None
    # A few values, such as "inpatient" or 1 to 4 within a household, are a category whatever its name.
    is_person = names_people(name) and repeats.distinct >= min(
        repeats.known / 3, 20 if is_code(name) else 100
    )
    if is_named:
        is_worth_asking = is_person or repeats.come_back > 0.5
    else:  # It may be a person's or an address's, which matters only if its rows would make an excess.
        is_worth_asking = repeats.distinct >= repeats.known / 3 and repeats.pass_for_spread
    if not is_worth_asking:
        return None
    # That one offender strikes again, or one victim is struck again, may be just what a study is about.
    is_certain = is_person and not OF_PARTIES & set(words(name)) and not repeats.has_a_placeholder
    return Choice(
        cleared(
            f"'{name}' repeats an earlier value in {count(repeats.rows, 'row')}, "
            "and one subject's own events can pass for spread"
        ),
        Reply("Take it as the subject", {"subject": name}),
        Reply("Take each row as another subject", {"subject": NO_COLUMN}),
        done=f"pairs with the same '{name}' do not count",
        is_certain=is_certain,
        share=repeats.rows / len(cells),
    )
