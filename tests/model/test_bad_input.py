from dataclasses import replace

import numpy as np
import pytest

from analysis import ClosePairsError, Settings
from analysis.compute.run import Run
from analysis.model.fit import fit_model
from analysis.model.formula import parse_formula, spell_formula
from analysis.privacy.gate import release
from analysis.privacy.mode import with_privacy
from tests.model.towns import town, with_regions

TOWN = town()


def refusal(study=TOWN, **options):
    with pytest.raises(ClosePairsError) as caught:
        fit_model(study, Settings(**options), Run())
    return str(caught.value)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"endemic": "incom"}, "Did you mean 'income'"),
        ({"endemic": "flat"}, "'flat' is constant"),
        ({"endemic": "trend + year"}, "'year' is collinear with 'trend'"),
        ({"endemic": "zone + region"}, "is collinear with"),
        ({"endemic": "log(zone)"}, "'zone' holds text"),
        ({"endemic": "log(income - 2)"}, "not a finite number for every value of 'income'"),
        ({"endemic": "income - 1"}, "no intercept"),
        ({"endemic": "region * C(trend)"}, "more than 100 coefficients"),
        ({"endemic": "*".join("abcdefghijklmnopqrstuvwxyz")}, "more than 100 terms"),
        ({"epidemic": "income"}, "no mark named 'income'"),
        ({"epidemic": "age + I(2 * age)"}, "is collinear with 'age'"),
        ({"types": "age"}, "too many for event types"),
        ({"delta_column": "kind"}, "'kind' must give each event a range"),
        ({"space_kernel": "cauchy"}, "Use constant, gaussian"),
        ({"time_kernel": "gaussian"}, "not a kernel in time"),
        ({"space_kernel": "step:2km"}, "knot at 2 km is not below δ"),
        ({"space_kernel": "step:0m"}, "knots above 0"),
        ({"space_kernel": "step:1m"}, "No close pair falls in step 1"),
        ({"delta_km": 0}, "δ above 0"),
        ({"tau_days": 0}, "τ above 0"),
        ({"delta_km": 1e-6}, "no close pairs"),
        ({"space_kernel": "powerlaw", "delta_km": 3}, "did not converge: the data do not settle 'space."),
    ],
)
def test_the_message_names_the_cause(options, words):
    assert words in refusal(**options)


@pytest.mark.parametrize(
    "formula",
    [
        "open('made.txt', 'w')",
        "I(open('made.txt', 'w'))",
        "{__import__('pathlib').Path('made.txt').touch()}",
        "log(income.__class__)",
        "I([x for x in income])",
        "np.log(income)",
        "C(zone, contr.sum)",
        "log(income, out=income)",
        "income ** 99999",
        "y ~ income",
        "income | trend",
        "I(9 ** 9 ** 9)",
        "2:income",
        "income +",
        "(income",
        "`income",
        "()",
        ".",
        "(" * 400 + "income" + ")" * 399,
        "I(" + "-" * 900 + "income.x)",
        "log(\0)",
    ],
)
def test_a_formula_never_runs_python(formula, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert "formula" in refusal(endemic=formula)
    assert not list(tmp_path.iterdir())


def test_functions_and_quoted_names_give_the_same_fit_as_a_ready_column():
    table = TOWN.regions.covariates
    study = with_regions(
        TOWN, covariates=table.assign(**{"mean income": table.income, "ready": np.log(table.income + 1)})
    )
    ready, made = (
        fit_model(study, Settings(endemic=text), Run()) for text in ("ready", "log(`mean income` + 1)")
    )
    assert list(made.coefficients.values()) == pytest.approx(list(ready.coefficients.values()))


def test_terms_can_be_spelt_again():
    terms = parse_formula("`a b` * log(`c d`) + C(x) + {x + 1} + I(log(x) > 2)")
    texts = [[[v.text for v in term] for term in of] for of in (terms, parse_formula(spell_formula(terms)))]
    assert texts[0] == texts[1]


def test_gaps_in_the_regions_name_the_region():
    density, table = TOWN.regions.density, TOWN.regions.covariates
    for nobody in (0, np.nan):
        study = with_regions(TOWN, density=np.where(np.arange(6) == 2, nobody, density))
        assert "no population in region C" in refusal(study)
    assert "missing in region C" in fit_model(study.take(study.region != 2), Settings(), Run()).warnings[0]
    gap = with_regions(TOWN, covariates=table.assign(income=[1, np.nan, 3, 4, 5, 6]))
    assert "'income' is missing in region B" in refusal(gap)


def test_a_category_without_events_is_named():
    assert "'zone[T.port]' is constant where and when" in refusal(TOWN.take(TOWN.region < 4), endemic="zone")


def test_a_mark_without_offspring_does_not_converge():
    study = replace(TOWN, marks=TOWN.marks.assign(last=np.where(np.arange(TOWN.n) < TOWN.n - 1, "no", "yes")))
    assert "did not converge: the data do not settle 'epidemic.last[T.yes]'" in refusal(
        study, epidemic="last", link="log"
    )


def test_tau_below_the_resolution_is_refused():
    assert "recorded only to 1 day" in refusal(town(dates=True), tau_days=0.5)


def test_aggregate_only_mode_names_no_rare_mark():
    names = np.where(np.arange(TOWN.n) < 2, "Rare", "Common")
    ages = np.where(np.arange(TOWN.n) == 7, "97", TOWN.marks.age)
    study = with_privacy(replace(TOWN, marks=TOWN.marks.assign(name=names, age=ages)), True)
    for formula in ("name", "C(age)", "I(age == 97)"):
        message = refusal(study, epidemic=formula)
        assert "aggregates only" in message and "Rare" not in message
    assert "cannot compute 'I(trend > 1)'" in refusal(study, endemic="I(trend > 1)")
    for left in (0, 1, 4):  # in the baseline region, which has no column of its own
        sparse = study.take((study.region > 0) | (np.cumsum(study.region == 0) <= left))
        assert "sets apart fewer than 5 subjects" in refusal(sparse, endemic="region")
    assert fit_model(study, Settings(endemic="log(income) + zone", epidemic="age"), Run()).n == study.n
    gaps = replace(study, marks=study.marks.assign(kind=study.marks.kind.mask(np.arange(TOWN.n) < 2)))
    assert (
        "leaves out any events"
        in release(gaps, fit_model(gaps, Settings(epidemic="kind"), Run())).warnings[0]
    )
