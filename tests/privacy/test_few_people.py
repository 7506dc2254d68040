"""No count, refusal or message singles out a few people."""

import json

import numpy as np
import pandas as pd
import pytest
import shapely

from analysis import ClosePairsError, Settings, fit_model, load_study, run_tests, simulate_study
from analysis.describe.areas import count_by_area
from analysis.describe.data_flow import data_flow
from analysis.describe.timeline import count_over_time
from analysis.groups.division import columns_to_compare
from analysis.model.checks.residuals import residual_map
from analysis.privacy.mode import with_privacy
from analysis.privacy.subgroups import narrow, offered_subgroups
from dashboard.text.data import flow_data, flow_text
from tests.privacy import planted
from tests.privacy.planted import traces
from tests.samples import bundled

KNOX = Settings(tests=["knox"], permutations=19)


def outcome(function, study, settings):
    """What a visitor learns, but for the numbers."""
    try:
        result = function(study, settings)
    except ClosePairsError as error:
        return str(error)
    return result.warnings, getattr(result, "errors", None)


@pytest.mark.parametrize(
    ("function", "settings", "patient"),
    [
        (run_tests, KNOX.but(where=["diagnosis=flu,Kuru", "sex=M"]), {}),
        (run_tests, KNOX.but(where=["diagnosis=flu,cold,rash", "sex=M"]), {}),
        (run_tests, KNOX.but(where=["diagnosis=FLU", "sex=M"]), {"diagnosis": "Flu"}),
        (run_tests, KNOX.but(where=["sex=M"], within=["diagnosis"]), {}),
        (run_tests, KNOX.but(where=["sex=M"], within=["diagnosis"]), {"diagnosis": None}),
        (fit_model, Settings(where=["sex=M"], epidemic="diagnosis"), {}),
        (fit_model, Settings(where=["sex=M"], types="diagnosis"), {}),
        (fit_model, Settings(where=["sex=M"], types="diagnosis"), {"diagnosis": None}),
        (simulate_study, Settings(where=["sex=M"], types="diagnosis"), {}),
    ],
)
def test_no_refusal_or_notice_tells_the_patients_sex(function, settings, patient, private):
    male, female = (outcome(function, private(planted.town(sex=sex, **patient)), settings) for sex in "MF")
    assert male == female


def test_a_rare_value_is_refused_like_one_that_nobody_has(private):
    study = private()
    rare, absent = (
        outcome(run_tests, study, KNOX.but(where=[f"diagnosis=flu,{value}", "sex=M"]))
        for value in (planted.DIAGNOSIS, "Yaws")
    )
    assert rare == absent
    assert "not available" in rare


def test_values_on_offer_are_read_as_ever(private):
    public = private(aggregate_only=False)
    for where in (["diagnosis=flu, cold", "SEX=m"], ['diagnosis=="rash"']):
        assert np.array_equal(narrow(private(), where).row, narrow(public, where).row)


def test_no_two_subgroups_differ_by_one_condition_and_one_person(private):
    events = planted.town()
    events["ward"] = np.where(events["sex"] == "M", "a", "b")
    events.loc[0, "ward"] = "b"
    study = private(events)
    assert narrow(study, ["sex=M"]).n - narrow(study, ["ward=a"]).n == 1  # what the docs call subtraction
    with pytest.raises(ClosePairsError, match="not available"):
        narrow(study, ["sex=M", "ward=a"])


def test_the_counts_on_offer_do_not_add_up_to_a_rare_one(private):
    events = planted.town()
    events["outcome"] = ["died", *["lived"] * 399]
    offered = offered_subgroups(private(events))
    assert "outcome" not in offered and list(offered["diagnosis"]) == ["cold", "flu", "rash"]
    assert all(
        count % 5 == 0 and f"{count:,}".startswith("about ") for count in offered["diagnosis"].values()
    )


def test_groups_side_by_side_do_not_add_up_to_a_rare_one(private):
    assert columns_to_compare(private(aggregate_only=False)) == ["sex", "diagnosis", "age"]
    assert columns_to_compare(private()) == ["sex"]
    assert columns_to_compare(narrow(private(), ["sex=F"])) == [
        "sex"
    ]  # as for the men, among whom the patient is


def test_one_persons_admissions_are_one_person(private):
    events = planted.town()
    admissions = events.index[100:122]
    events.loc[admissions, ["patient", "east", "north", "diagnosis"]] = [
        "P100",
        2_684_400,
        1_249_400,
        "dialysis",
    ]
    events.loc[admissions, "onset"] = pd.date_range("2020-07-02", periods=22)
    events["unit"] = np.where(events["patient"] == "P100", "renal", np.resize(["a", "b"], 400))
    near = (events["east"] // 1000 == 2684) & (events["north"] // 1000 == 1249)
    in_july = events["onset"].between("2020-07-01", "2020-10-01")
    events = events[(events["patient"] == "P100") | ~(near | in_july)]

    def exposure(study):
        counts = {
            "map": count_by_area(study).counts,
            "residuals": residual_map(fit_model(study)).observed,
            "timeline": count_over_time(study, study).groups[0].counts,
        }
        offered = "dialysis" in offered_subgroups(study)["diagnosis"]
        return {name for name, shown in counts.items() if 22 in shown} | ({"subgroup"} if offered else set())

    unnamed = private(events, subject="none")
    assert exposure(unnamed) == {"map", "residuals", "timeline", "subgroup"}
    study = private(events)
    assert exposure(study) == set()
    for settings in (KNOX.but(where=["diagnosis=dialysis"]), KNOX.but(within=["unit"])):
        assert isinstance(outcome(run_tests, unnamed, settings), tuple)
        assert "subjects" in outcome(run_tests, study, settings)
    of_all_pairs = run_tests(study, KNOX.but(different_subjects=False))
    assert any("some of the pairs" in warning for warning in of_all_pairs.warnings)


def test_a_subgroups_map_and_timeline_cannot_be_subtracted_from_a_wider_ones():
    imd = with_privacy(bundled("imd"), True)
    for wider, narrower in (([], ["type=B"]), (["type=B"], ["type=B", "sex=male"])):
        whole, part = (count_by_area(narrow(imd, where)).counts for where in (wider, narrower))
        assert not np.isin(whole - part, [1, 2, 3, 4]).any()
    assert not np.isnan(count_by_area(narrow(imd, ["type=B"])).counts).all()

    town = planted.town(2000)
    town["ward"] = np.where(np.arange(2000) % 20, "a", "b")
    study = load_study(town, unit="m", aggregate_only=True)
    part = narrow(study, ["ward=a"])
    for counts in (
        lambda events: count_over_time(study, events).counts,
        lambda events: residual_map(fit_model(events)).observed,
    ):
        difference = counts(study) - counts(part)
        assert difference[difference > 0].min() == 5


def test_the_models_map_does_not_show_who_lacks_a_mark(private):
    events = planted.town(1000)
    events.loc[200:220, "sex"] = None
    study = private(events)
    difference = count_by_area(study).counts - residual_map(fit_model(study, Settings(types="sex"))).observed
    assert set(difference[~np.isnan(difference)]) == {0}


def test_a_number_that_marks_one_persons_events_is_no_covariate(private):
    events = planted.town()
    events.loc[100:121, "patient"] = "P100"
    events["sessions"] = (events["patient"] == "P100") * 3
    settings = Settings(epidemic="sessions")
    assert "sets apart" not in str(outcome(fit_model, private(events, subject="none"), settings))
    assert "sets apart fewer than 5 subjects" in outcome(fit_model, private(events), settings)


def test_small_exclusions_are_not_counted(private):
    events = planted.town()
    events.loc[5, "onset"] = None
    events.loc[10:31, "patient"] = planted.EXCLUDED_ID
    events.loc[40:59, "east"] = None
    study = private(events)
    flow = data_flow(study, study)
    assert flow_text(flow).to_numpy().tolist() == [
        ["Rows read", "", "withheld"],
        ["No coordinates", "20", "withheld"],
        ["No time", "withheld", "withheld"],
        ["Fails a condition on 'patient'", "withheld", "withheld"],
        ["Events analysed", "", "356"],
    ]
    assert flow_data(flow)["Rows"].dropna().tolist() == [20, 356]
    assert "Some rows left out: no time." in study.warnings
    assert (study.read_facts["rows_read"], study.read_facts["rows_left_out"]) == (None, None)
    assert "left out" not in repr(study)


def test_large_exclusions_are_counted(private):
    events = planted.town()
    events.loc[40:59, "east"] = None
    study = private(events, planted.STUDY.replace("where =", "#"))
    assert study.read_line.startswith("Read 400 rows: 380 kept, 20 left out.")
    assert "20 rows left out: no coordinates." in study.warnings


def test_the_models_n_does_not_count_one_missing_mark(private):
    settings = Settings(types="sex")
    events = planted.town()
    events.loc[0, "sex"] = None
    assert fit_model(private(events, aggregate_only=False), settings).n == 398
    fit = fit_model(private(events), settings)
    assert json.loads(fit.to_json())["n"] == 399 and "398" not in repr(fit)
    assert any("leaves out any events" in warning for warning in fit.warnings)


def wards(*rows):
    features = [
        {
            "type": "Feature",
            "properties": {"ward": name, "people": people},
            "geometry": shapely.geometry.mapping(box),
        }
        for name, people, box in rows
    ]
    return json.dumps({"type": "FeatureCollection", "features": features})


def test_no_message_names_a_lone_cases_region(private):
    toml = f'{planted.STUDY}[regions]\nfile = "wards.geojson"\ncrs = "EPSG:2056"\nid = "ward"\npopulation = "people"'
    town = ("Town", 9000, shapely.box(2_679_000, 1_244_000, 2_690_000, 1_255_000))
    files = {
        "wards.geojson": wards(town, ("Moorend", 0, shapely.box(2_695_000, 1_260_000, 2_700_000, 1_265_000)))
    }
    assert "Moorend" in outcome(fit_model, private(toml=toml, files=files, aggregate_only=False), Settings())
    study = private(toml=toml, files=files)
    messages = {outcome(fit_model, study, Settings(where=where)) for where in ([], ["sex=M"], ["sex=F"])}
    messages |= set(run_tests(study, KNOX.but(tests=["knox", "model"])).errors.values())
    assert len(messages) == 1 and "Moorend" not in messages.pop()


def spoiled(column, value, rows=(0,)):
    events = planted.town().astype(str)
    events.loc[list(rows), column] = value
    return events


@pytest.mark.parametrize(
    ("events", "toml"),
    [
        (spoiled("east", planted.ID), planted.STUDY.replace("[prepare]", "[prepare]\ndrop_missing = false")),
        (
            spoiled("onset", planted.ID, range(0, 400, 4)),
            planted.STUDY.replace("crs =", 'time = "onset"\ncrs ='),
        ),
        (spoiled("age", planted.ID), planted.STUDY.replace("subject =", 'count = "age"\nsubject =')),
        (None, planted.STUDY.replace(f"patient!={planted.EXCLUDED_ID}", "diagnosis=mumps")),
        (None, planted.STUDY.replace("patient!=", "patient!=0")),
        (None, planted.STUDY.replace("patient!=", "patient ")),
        (None, planted.STUDY.replace("patient!=", "patient>")),
        (
            None,
            planted.STUDY.replace(
                'where = ["', f'where = ["patient={planted.ID}", "patient!={planted.ID}", "'
            ),
        ),
    ],
)
@pytest.mark.parametrize("by", ["flag", "study"])
def test_loading_errors_quote_nothing(events, toml, by, private):
    with pytest.raises(ClosePairsError) as public:
        private(events, toml, aggregate_only=False)
    with pytest.raises(ClosePairsError) as discreet:
        private(
            events, toml + "[privacy]\naggregate_only = true" * (by == "study"), aggregate_only=by == "flag"
        )
    assert traces(str(public.value)) and not traces(str(discreet.value))
    assert "1 row" not in str(discreet.value) and "withheld" not in str(discreet.value)
    assert discreet.value.__cause__ is None and discreet.value.__suppress_context__


def test_a_study_of_a_few_people_gives_nothing(private):
    events = planted.town()
    events["patient"] = np.resize(["A", "B", planted.EXCLUDED_ID, "D"], 400)
    assert "fewer than 5 subjects" in outcome(run_tests, private(events), KNOX)
