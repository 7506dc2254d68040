"""Any text for a setting gives a value or one of our errors, quickly."""

import math
from urllib.parse import parse_qs

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from analysis import Settings
from analysis.model.formula import parse_formula, spell_formula
from analysis.model.kernels import parse_kernel
from analysis.nulls.strata import strata_of
from analysis.study.subgroups import select
from analysis.units import parse_distance, parse_duration, show_distance, show_duration
from dashboard.options import OPTIONS, read_option, spell_options
from dashboard.page.link import read_query, write_query
from dashboard.page.state import State
from dashboard.server.site import Site
from tests.parsers import texts
from tests.parsers.texts import FORMAT_1, LONG, brief, is_refusal, outcome
from tests.samples import bundled

_GRAMMARS = {
    "where": texts.conditions,
    **dict.fromkeys(["within", "by"], texts.strata),
    "delta": texts.lengths,
    "tau": texts.durations,
    "min-lag": texts.durations,
    "deltas": texts.length_grids,
    "taus": texts.duration_grids,
    "reciprocal": texts.reciprocals,
    "tests": texts.around(texts.listed(st.sampled_from(["knox", "K", "model"])), ["knox", ","]),
    **dict.fromkeys(["endemic", "epidemic"], texts.formulas),
    **dict.fromkeys(["space-kernel", "time-kernel"], texts.kernels),
    **dict.fromkeys(
        ["permutations", "model-permutations", "seed", "neighbours", "effects", "runs", "cuts"], texts.numbers
    ),
}
# Any other option is a switch, or its help lists its choices.
GRAMMARS = {
    name: _GRAMMARS[name]
    if name in _GRAMMARS
    else texts.one_of_the(*(option.value or "true|No|1").split("|"))
    for name, option in OPTIONS.items()
}
SITE = Site(studies={"wards": FORMAT_1})
TABS = ["overview", "model"]


def checked(name, *given_texts):
    return Settings(**read_option(name, given_texts))


@pytest.mark.parametrize("name", OPTIONS)
@settings(max_examples=20)
@given(data=st.data())
def test_an_option_is_refused_or_can_be_spelt_and_read_again(name, data):
    found = outcome(checked, name, data.draw(GRAMMARS[name]))
    if not is_refusal(found):
        for spelt, text in spell_options(found):
            assert list(spell_options(checked(spelt, text))) == list(spell_options(found))


@settings(max_examples=200)
@given(texts.lengths | texts.durations)
@example("1e308d")
@example("1" * LONG + "!")
def test_a_range_is_refused_or_can_be_shown(text):
    for parse, show in ((parse_distance, show_distance), (parse_duration, show_duration)):
        found = outcome(parse, text)
        assert len(str(found)) < 200 if is_refusal(found) else found >= 0 and show(found)


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("tau", "1e308w", "too large a time to compute with. Give one such as 14d, or inf"),
        ("delta", "1e41km", "too large a distance"),
        ("taus", "0:1d:inf", "must be FIRST:LAST:STEP"),
        ("reciprocal", "1e-320km,1d", "two constants above 0"),
    ],
    ids=brief,
)
def test_what_cannot_be_computed_with_is_refused(name, text, words):
    assert is_refusal(outcome(checked, name, text), words)


def test_a_range_below_any_measurement_is_0():
    assert checked("delta", "1e-320km") == Settings(delta_km=1e-320) == Settings(delta_km=0)
    assert checked("tau", "1e-12d").tau_days == 1e-12


@pytest.mark.parametrize("field", ["delta_km", "taus_days", "min_lag_days", "seed", "runs", "effects"])
def test_a_whole_number_beyond_any_float_is_refused(field):
    assert is_refusal(outcome(lambda: Settings(**{field: 10**5000})), "too many digits")


@pytest.mark.parametrize("field", ["delta_km", "tau_days", "deltas_km", "taus_days", "min_lag_days"])
def test_python_has_the_same_largest_range(field):
    assert is_refusal(outcome(lambda: Settings(**{field: 1e308})), "too large")


@settings(max_examples=100)
@given(texts.kernels, st.booleans())
def test_a_kernel_is_refused_or_has_ascending_knots(text, in_space):
    found = outcome(lambda: parse_kernel(text, in_space=in_space))
    edges = [0, *getattr(found, "knots", ()), math.inf]
    assert edges == sorted(set(edges))


@settings(max_examples=200)
@given(texts.formulas)
@example("(age]")
@example("[age)")
@example("log(``)")
@example("(" * 499 + "a" + ")" * 499)
@example("I(" + "-" * 990 + "a)")
@example("*".join(f"(a{k}+b{k})" for k in range(80)))
def test_a_formula_is_refused_or_can_be_spelt(text):
    found = outcome(parse_formula, text)
    assert is_refusal(found) or spell_formula(found)


@settings(max_examples=150)
@given(texts.conditions)
@example("a" + " " * LONG + "!")
@example("age>\udcff")
def test_a_condition_is_refused_or_selects_some_events(text):
    study = bundled(FORMAT_1)
    found = outcome(lambda: select(study, Settings(where=text).where))
    assert is_refusal(found) or 0 < found.n <= study.n


@settings(max_examples=150)
@given(texts.strata)
@example("1e-320d")
@example("1e308d")
def test_strata_are_refused_or_hold_every_event(text):
    study = bundled(FORMAT_1)
    found = outcome(strata_of, study, [text])
    assert is_refusal(found) or sorted(found.members) == list(range(study.n))


def link_after_opening(query):
    """A browser escapes a link as UTF-8, and the page replaces any byte that is not."""
    state = State(SITE)
    read_query(state, {key: list(map(texts.as_saved, values)) for key, values in query.items()}, TABS)
    return write_query(state)


_OWN_KEYS = {
    "study": texts.one_of_the("wards", "(upload)"),
    "tab": texts.one_of_the(*TABS),
    "utm_x": st.text(),
}
_parameters = st.one_of(
    *(
        st.tuples(st.just(key), st.lists(text, min_size=1, max_size=2))
        for key, text in (GRAMMARS | _OWN_KEYS).items()
    ),
    st.tuples(st.text(), st.just([""])),
)


@settings(max_examples=50)
@given(st.lists(_parameters, max_size=5).map(dict))
@example({"tau": ["1e308d"]})
def test_any_link_opens_and_gives_a_link_that_holds(query):
    link = outcome(link_after_opening, query)
    assert link_after_opening(parse_qs(link, keep_blank_values=True)) == link
