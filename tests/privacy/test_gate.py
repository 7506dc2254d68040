"""What has not said how it aggregates is withheld."""

import pickle
from dataclasses import dataclass, replace

import pytest

from analysis import ClosePairsError, Settings, fit_model, run_tests
from analysis.compute.run import Run
from analysis.computing import compute
from analysis.errors import Caution, Detail, Notice, Remedy, cleared
from analysis.nulls.result import TestResult
from analysis.privacy.gate import Export, Unread, Withheld, release
from analysis.privacy.mode import with_privacy
from analysis.privacy.words import WITHHELD
from tests.privacy import planted
from tests.samples import bundled

KNOX = Settings(tests=["knox"], permutations=19)


@dataclass(frozen=True, eq=False, kw_only=True)
class NewResult(TestResult):
    homes: object = None


def new_result(study, *_):
    return NewResult(statistic=1, null=study.t, homes=study.xy)


def test_a_new_result_is_withheld_even_as_a_subclass_or_within_another(private):
    study = private()
    assert compute(new_result, private(aggregate_only=False), KNOX, Run()).homes is not None
    with pytest.raises(Withheld, match="NewResult"):
        compute(new_result, study, KNOX, Run())
    within = release(study, replace(run_tests(study, KNOX), tests={"new": new_result(study)}))
    assert within.tests == {} and "off in aggregate-only mode" in within.errors["new"]


def test_bare_data_and_new_exports_are_withheld(private):
    study = private()
    for value in (
        study.xy,
        study.marks,
        study,
        study.spec,
        1.5,
        b"bytes",
        Export("chains"),
        {"t": [study.t]},
    ):
        with pytest.raises(Withheld):
            release(study, value)
        assert release(private(aggregate_only=False), value) is value
    assert release(study, Export("sweep", is_aggregate=True)).name == "sweep"
    with pytest.raises(Withheld):
        fit_model(study).events()


def test_a_new_notice_is_withheld_until_it_is_cleared(private):
    study = private()

    def warning(*warnings):
        return lambda *_: TestResult(statistic=1, null=study.t, warnings=warnings)

    plain = f"{planted.ID} looks odd."
    assert (
        compute(warning(plain, Notice(cleared("Knox: "), plain)), study, KNOX, Run()).warnings[-1] == WITHHELD
    )
    vouched = cleared("The id ", Detail(planted.ID, instead="of a subject"), " looks odd in 1 row.")
    assert vouched == f"The id {planted.ID} looks odd in 1 row." == pickle.loads(pickle.dumps(vouched))
    for notice in (vouched, pickle.loads(pickle.dumps(vouched))):
        assert (
            compute(warning(notice), study, KNOX, Run()).warnings[-1]
            == "The id of a subject looks odd in some rows."
        )


@pytest.mark.parametrize(
    ("words", "shown"),
    [
        ("1 row left out.", "Some rows left out."),
        ("4 of 1,200 events lie here.", "Some events lie here."),
        ("It has 1 date and 5 values.", "It has some dates and 5 values."),
        ("1,001 events, or fewer than 3 events.", "1,001 events, or fewer than 3 events."),
        ("Row 17 is odd, like row 18.", "A row is odd, like a row."),
    ],
)
def test_small_counts_become_some(words, shown):
    study = with_privacy(bundled("burkitt"), True)
    caution = release(
        study, Caution(cleared(words, Remedy("one_per", "id", button="Keep")), share=0.3, topic="x")
    )
    assert caution.spelled(lambda _: "") == shown
    assert (caution.share, caution.topic, caution.remedies[0].value) == (0.3, "x", "id")


def test_before_a_study_is_read_no_count_is_shown():
    error = release(Unread(True), ClosePairsError("12,345 rows are over the limit of 2,000 rows."))
    assert str(error) == "Some rows are over the limit of 2,000 rows."


@pytest.mark.parametrize(
    ("own", "flag", "given", "threshold"),
    [
        ("min_count = 10", True, 3, 10),
        ("min_count = 10", True, None, 10),
        ("min_count = 10", True, 12, 12),
        ("min_count = 2", True, None, 5),
        ("min_count = 2", True, 3, 3),
        ("aggregate_only = true", False, 3, 5),
        ("aggregate_only = true\nmin_count = 3", False, None, 3),
        ("", True, 3, 3),
    ],
)
def test_the_stricter_threshold_wins(own, flag, given, threshold, private):
    study = private(toml=f"{planted.STUDY}[privacy]\n{own}", aggregate_only=flag, min_count=given)
    assert (study.aggregate_only, study.min_count, study.disclosure.min_count) == (True, threshold, threshold)
    assert with_privacy(study, False, 2).min_count == threshold


def test_a_distance_matrix_is_refused(private, tmp_path):
    matrix = tmp_path / "walk.csv"
    matrix.write_text("\n".join(",".join(str(abs(i - j)) for j in range(400)) for i in range(400)))
    settings = Settings(tests=["mantel"], permutations=19, distances=str(matrix))
    assert "mantel" in run_tests(private(aggregate_only=False), settings).tests
    with pytest.raises(Withheld, match="your own distances"):
        run_tests(private(), settings)
