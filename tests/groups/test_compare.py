"""Groups side by side."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.stats.multitest import multipletests

from analysis import ClosePairsError, Settings, answer, compare_groups, load_study, run_tests
from analysis.compute.run import Run
from analysis.groups.contrast import Side, contrast, contrasts_with
from analysis.groups.division import default_column, groups_of
from analysis.nulls.adjust import holm
from analysis.privacy.subgroups import narrow
from analysis.verdict.share import Share, share_at
from analysis.verdict.size import Size, size_at
from benchmarks.towns import SPREAD_KM, Events, as_study, town_events
from dashboard.cli.main import main
from dashboard.text.summaries import summary_html
from tests.privacy import planted
from tests.rates import assert_at_least, assert_at_most
from tests.samples import bundled
from tests.towns import quick_study

QUICK = Settings(delta_km=0.2, tau_days=7, permutations=99, model_permutations=99, tests="knox")


def town_of(**groups):
    both = Events(*map(np.concatenate, zip(*groups.values(), strict=True)))
    return as_study(both, kind=np.repeat(list(groups), [len(events.day) for events in groups.values()]))


def sizes_of(study, **choices):
    return {name: group.n for name, group in groups_of(study, Settings(**choices)).studies.items()}


@pytest.fixture(scope="module")
def by_type():
    return compare_groups(bundled("imd"), Settings(by="type"))


def test_the_reference_figures_and_the_contrast_that_follows_from_them(by_type):
    reference = {"B": (336, 204, 1.123542, 0.85182, 1.48195), "C": (300, 69, 1.441383, 1.05948, 1.96094)}
    for name, group in by_type.groups.items():
        assert_allclose(
            [group.n, group.observed, group.ratio, *group.ratio_interval], reference[name], rtol=1e-5
        )
    # Both have 20 blocks, so the half-widths on the log scale add in squares.
    ratio = 1.441383 / 1.123542
    half_width = np.hypot(np.log(1.48195 / 1.123542), np.log(1.96094 / 1.441383))
    (contrast,) = by_type.contrasts
    assert contrast.groups == ("C", "B") and contrast.differs is False
    assert_allclose(
        [contrast.ratio, *contrast.ratio_interval], ratio * np.exp([0, -half_width, half_width]), 1e-4
    )
    assert by_type.summary.startswith("There is no clear difference between the groups by type")


def test_a_group_has_the_answer_and_the_tests_of_its_own_subgroup(by_type):
    alone = Settings(where="type=C")
    found = json.loads(by_type.to_json())["groups"]["C"]
    own = json.loads(answer(bundled("imd"), alone).to_json())
    shared = set(answer(bundled("imd"), alone).to_dict()) - {"tests"}
    assert {key: found[key] for key in shared} == {key: own[key] for key in shared}
    assert found["tests"] == json.loads(run_tests(bundled("imd"), alone).to_json())["tests"]
    assert list(found["tests"]) == ["knox", "mantel", "k", "model"]


def test_holm_is_that_of_statsmodels_and_leaves_out_what_has_no_p():
    p = np.random.default_rng(1).choice([0.005, 0.01, 0.02, 0.2, 0.9], 9)
    assert_allclose(holm(np.insert(p, 3, np.nan)), np.insert(multipletests(p, method="holm")[1], 3, np.nan))


def test_a_contrast_uses_the_smaller_degrees_of_freedom_and_never_a_poisson_error():
    def size(observed, std_error=np.nan, degrees_of_freedom=0):
        return Size(1, 1, observed, 10.0, (0.1, 9), std_error, degrees_of_freedom)

    sizes = {"big": size(20, 0.3, 19), "short": size(80, 0.4, 5), "same": size(20, 0.1, 19), "few": size(9)}
    short, same, few, tiny = contrasts_with(
        "big", {name: Side(one) for name, one in (sizes | {"tiny": None}).items()}
    )
    assert_allclose(short.ratio_interval, np.exp(stats.t.interval(0.95, 5, np.log(4), 0.5)))
    assert short.p_value == pytest.approx(2 * stats.t.sf(np.log(4) / 0.5, 5))
    assert short.p_value < 0.05 and short.p_adjusted == 2 * short.p_value > 0.05 and short.differs is None
    assert (same.ratio, same.p_value) == (1, 1)
    assert (few.ratio, few.ratio_interval, few.differs, tiny.differs) == (0.45, None, None, None)


def test_shares_differ_only_beyond_chance_and_where_the_higher_group_holds():
    def side(value, below, above, *, holds, degrees_of_freedom=19):
        return Side(None, Share(value, (value - below, value + above), degrees_of_freedom, 50, None), holds)

    sides = {
        "big": side(0.1, 0.03, 0.03, holds=True),
        "higher": side(0.3, 0.04, 0.04, holds=True),
        "fragile": side(0.3, 0.04, 0.04, holds=False),
        "lower": side(0, 0, 0.04, holds=False, degrees_of_freedom=0),
        "alike": side(0.12, 0.04, 0.04, holds=True),
        "tiny": Side(),
    }
    higher, fragile, lower, *_ = found = contrasts_with("big", sides)
    assert [one.differs for one in found] == [True, False, True, False, None]
    assert_allclose([higher.share_difference, *higher.share_difference_interval], [0.2, 0.15, 0.25])
    assert higher.share_p_value == pytest.approx(2 * stats.t.sf(4 * stats.t.ppf(0.975, 19), 19))
    assert fragile.share_p_adjusted == higher.share_p_adjusted == 4 * higher.share_p_value
    assert_allclose(lower.share_difference_interval, [-0.13, -0.05])


def test_a_sparse_group_has_the_higher_ratio_and_the_same_share():
    def side(events):
        study = quick_study(events)
        size, share = (measure(study, Settings(), SPREAD_KM, 7, Run()) for measure in (size_at, share_at))
        return Side(size, share, holds=True)

    found, covered = [], []
    for seed in range(0, 400, 2):
        dense, sparse = (town_events(seed + k, t_r=0.2, n=n, layout=seed) for k, n in enumerate((1200, 250)))
        found += contrasts_with("dense", {"dense": side(dense), "sparse": side(sparse)})
        low, high = found[-1].share_difference_interval
        covered.append(low <= sparse.follows.mean() - dense.follows.mean() <= high)
    assert sum(one.p_adjusted <= 0.05 and one.ratio > 1 for one in found) > 100
    assert_at_most(0.05, (one.differs for one in found))
    assert_at_least(0.95, covered)


def test_a_higher_share_that_is_fragile_is_no_difference():
    study = town_of(a=town_events(1, ["seasons"]), b=town_events(2, n=1700))
    found = compare_groups(study, QUICK.but(tau_days=60))
    assert found.contrasts[0].is_beyond_chance and not found.differs
    assert (
        found.summary.startswith("There is no clear difference")
        and "“a” has no excess that holds up" in found.summary
    )


def test_aggregate_only_mode_rounds_the_shares():
    private = compare_groups(load_study("imd", aggregate_only=True), Settings(by="type", tests="knox"))
    keys = json.loads(private.to_json())
    (one,) = keys["contrasts"]
    shares = [one["share_difference"], *one["share_difference_interval"]]
    for group in keys["groups"].values():
        shares += [group["share"], *group["share_interval"]]
    assert shares == [float(f"{share:.2g}") for share in shares]
    assert all(group.answer.followers.probabilities is None for group in private.groups.values())


def test_a_finding_in_one_group_alone_is_not_called_a_difference():
    by_sex = compare_groups(bundled("imd"), Settings(by="SEX", tests="knox"))
    assert [group.adjusted_finding for group in by_sex.groups.values()] == ["fragile", "none", "too_few"]
    assert list(by_sex.groups) == ["female", "male", "(missing)"]
    assert [group.p_adjusted for group in by_sex.groups.values()] == pytest.approx([0.021, 0.098, 0.098])
    assert "no clear difference" in by_sex.summary and "no evidence that they differ" in by_sex.summary


def test_a_real_difference_is_found_against_the_largest_group():
    study = town_of(a=town_events(1, n=900, t_r=0.3), b=town_events(2), c=town_events(3, n=1200))
    found = compare_groups(study, QUICK)
    assert [(one.groups, one.differs) for one in found.contrasts] == [(("a", "b"), True), (("c", "b"), False)]
    assert found.summary.startswith("The groups by kind differ in the share") and found.differs
    assert "points higher in “a” than in “b”" in found.summary
    low, high = found.contrasts[0].share_difference_interval
    assert (
        found.to_frame().loc["a", "contrast_share_low"]
        == low
        < town_events(1, n=900, t_r=0.3).follows.mean()
        < high
    )
    assert found.to_frame().loc["a", "contrast_low"] == found.contrasts[0].ratio_interval[0] > 1


def test_the_interval_of_the_ratios_covers_the_truth_in_simulated_towns():
    """A group's true ratio is its mean observed over its mean expected pairs, at one town's addresses."""

    def sizes(seeds, **kind):
        towns = (quick_study(town_events(seed, **kind)) for seed in seeds)
        return [size_at(study, Settings(), SPREAD_KM, 7, Run()) for study in towns]

    def true_ratio(group):
        return sum(size.observed for size in group) / sum(size.expected for size in group)

    covered = []
    for layout in range(3):
        seeds = range(160 * layout, 160 * (layout + 1))
        first = sizes(seeds[::2], n=600, t_r=0.2, layout=layout)
        second = sizes(seeds[1::2], n=900, t_r=0.08, traits=["drift"], layout=layout)
        truth = true_ratio(first) / true_ratio(second)
        intervals = (
            contrast(("a", "b"), *map(Side, pair)).ratio_interval for pair in zip(first, second, strict=True)
        )
        covered += [low <= truth <= high for low, high in filter(None, intervals)]
    assert len(covered) > 0.9 * 240
    assert_at_least(0.95, covered)


def test_groups_share_the_answers_ranges_and_each_has_the_p_of_its_own_search():
    study = town_of(dense=town_events(1, n=600, t_r=0.3), sparse=town_events(2, n=80))
    searching = QUICK.but(delta_km=None, tau_days=None)
    found, whole = compare_groups(study, searching), answer(study, searching)
    assert (found.delta_km, found.tau_days) == (whole.delta_km, whole.tau_days) != searching.ranges(study)
    for name, group in found.groups.items():
        alone = answer(study, searching.but(where=f"kind={name}"))
        assert (group.searched, group.p_value, group.finding) == (True, alone.p_value, alone.finding)
        given = answer(
            study, QUICK.but(where=f"kind={name}", delta_km=whole.delta_km, tau_days=whole.tau_days)
        )
        assert (group.answer.size, group.answer.share) == (given.size, given.share)


def test_tiny_groups_say_too_few_and_users_text_stays_text():
    events = town_events(1, n=300)
    kinds = [*["<b>one</b>"], *["(missing)"] * 3, *[None] * 6, *["rest"] * 290]
    found = compare_groups(as_study(events, kind=kinds), QUICK.but(by="kind"))
    groups = json.loads(found.to_json())["groups"]
    assert {name: group["n"] for name, group in groups.items()} == {
        "(missing)": 3,
        "<b>one</b>": 1,
        "rest": 290,
        "(missing)_2": 6,
    }
    assert list(found.summarise().parts[0].as_frame()["Finding"][[0, 1, 3]]) == ["Too few"] * 3
    assert set(groups["<b>one</b>"]) == set(groups["rest"]) and groups["(missing)"]["p_adjusted"] is None
    html = summary_html(found.summarise())
    assert "&lt;b&gt;one" in html and "<b>one" not in html


def test_many_values_are_refused_and_numbers_can_be_cut_by_the_remedy(capsys):
    age = np.arange(400) / 4
    study = as_study(
        town_events(1, n=400), age=[*age[:-2], "unknown", None], name=[f"p{k}" for k in range(400)]
    )
    with pytest.raises(ClosePairsError, match=r"'name' has 400 values, and at most 50 groups.*with fewer"):
        sizes_of(study, by="name")
    with pytest.raises(ClosePairsError, match="holds text that is not a number"):
        sizes_of(study, by="name", cuts=[3])
    with pytest.raises(ClosePairsError, match="cut its numbers into bands") as refusal:
        sizes_of(study, by="age")
    (remedy,) = refusal.value.notice.remedies
    assert (remedy.setting, remedy.value) == ("cuts", (25, 50, 74))
    bands = {"under 18": 72, "18 to under 65": 188, "65 or more": 138, "(missing)": 2}
    assert sizes_of(study, by="age", cuts=[65, 18]) == bands
    assert main(["compare", "hagelloch", "--by", "age", "--cuts", "6,10", "--tests", "knox"]) == 0
    assert "6 to under 10" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("name", "choices", "words"),
    [
        ("imd", {"by": "tpye"}, "cannot be compared by 'tpye'. Did you mean 'type'"),
        ("imd", {"by": "type", "where": "type=B"}, "does not give two groups here"),
        ("imd", {"by": "district"}, "231 values.*Choose a column with fewer"),
        ("cumbria", {}, "no column by which"),
    ],
)
def test_what_cannot_be_compared_is_refused_by_its_cause(name, choices, words):
    with pytest.raises(ClosePairsError, match=words):
        compare_groups(bundled(name), Settings(**choices))


def test_regions_are_groups():
    city = bundled("city")
    sizes = sizes_of(city, by="region")
    assert [sizes[name] for name in city.regions.names] == list(np.bincount(city.region))


def test_too_few_permutations_for_so_many_groups_come_with_their_remedy():
    study = as_study(town_events(1, n=600), ward=np.arange(600) % 6)
    (warning,) = (one for one in compare_groups(study, QUICK).warnings if "groups are too many" in one)
    assert "With 99 permutations, 6 groups" in warning and warning.remedies[0].value == 999


def test_aggregate_only_mode_compares_only_large_groups_of_the_whole_study():
    events = planted.town().assign(ward=np.repeat(["a", "b", "small", None], [200, 160, 10, 30]))
    study = load_study(events, crs="2056", start="2019-01-01", end="2021-12-31", aggregate_only=True)
    found = compare_groups(study, QUICK.but(by="ward", delta_km=1))
    assert list(found.groups) == ["a", "b", "(missing)"] and "small" not in found.to_json()
    assert any("a group needs at least 20 events" in warning for warning in found.warnings)
    assert default_column(study) == "sex" and default_column(narrow(study, ["sex=F"])) is None
    for choices in ({"by": "diagnosis"}, {"by": "age", "cuts": [100]}, {"by": "ward", "where": "sex=M"}):
        with pytest.raises(ClosePairsError, match="ggregate-only mode"):
            compare_groups(study, QUICK.but(**choices))


def test_the_report_has_the_chains_and_the_groups_and_can_be_run_again(tmp_path, capsys):
    out = tmp_path / "report.html"
    line = [
        "report",
        "imd",
        "--by",
        "agegrp",
        "--tests",
        "knox",
        "--permutations",
        "99",
        "--out",
        str(out),
        "--json",
    ]
    assert main(line) == 0
    printed = json.loads(capsys.readouterr().out)
    page = out.read_text(encoding="utf-8")
    assert printed["comparison"]["by"] == "agegrp" and "--by agegrp" in page and "Holm S (1979)" in page
    assert f"close pairs make {printed['chains']['observed']['chains']} chains" in page
    assert printed["chains"]["share"] == printed["answer"]["share"] is not None
    assert all(words in page for words in ("Do they differ?", 'data-figure="chains"', "The largest chains"))
