"""Preparation steps, the flow table and subgroups."""

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from analysis.errors import ClosePairsError
from analysis.reading.load import load_study
from analysis.study.subgroups import meets, select, spell_condition, subgroup_choices

CASES = """x,y,date,who,age,type
1,1,2024-01-01,a,30,B
1,1,2024-01-15,a,30,B
1,1,2024-01-29,a,30,B
1,1,2024-02-13,a,30,B
2,5,2024-01-02,b,17,B
3,2,2024-01-03,c,40,X
4,7,2024-01-04,d,50,C
4,7,2024-01-04,d,50,C
NA,7,2024-01-05,e,60,C
5,3,2024-03-01,f,,C
6,1,2024-03-01,unknown,20,C
7,9,2024-03-02,unknown,20,C
8,4,2024-03-03,g,20,C
"""
PREPARE = 'unit = "km"\nsubject = "who"\n[prepare]\n'


def test_every_step_is_counted(study):
    steps = 'drop_duplicates = true\ndrop_repeats_within = "14d"\nwhere = ["type!=X", "age>=18", "date<=2024-03-02"]'
    read = study(PREPARE + steps, events=CASES)
    assert [(step.reason, list(step.rows.index)) for step in read.exclusions] == [
        ("No coordinates", [10]),
        ("Duplicate of another row", [9]),
        ("Not type!=X", [7]),
        ("Not age>=18", [6, 11]),
        ("Not date<=2024-03-02", [14]),
        ("Repeat of the same subject within 14 days", [3, 4]),
    ]
    assert (read.rows_read, read.row.tolist(), len(set(read.subject))) == (13, [0, 6, 3, 10, 11], 4)
    assert read.exclusions[0].rows.iloc[0].tolist() == ["NA", "7", "2024-01-05", "e", "60", "C"]


@pytest.mark.parametrize(
    ("steps", "message"),
    [
        ("drop_missing = false", "1 row with no coordinates"),
        ('where = ["age>100"]', "No event is left"),
        ('where = ["agee>1"]', "Did you mean 'age'"),
        ('where = ["type>1"]', "not a number"),
    ],
)
def test_steps_that_fail(study, steps, message):
    with pytest.raises(ClosePairsError, match=message):
        study(PREPARE + steps, events=CASES)


def test_row_order_never_matters(load):
    header, *rows = [
        *CASES.splitlines(),
        "4,7,2024-01-04,d,50,A",
        "4,6,2024-01-04,h,1,Z",
        "4,7,2024-01-04,,50,C",
    ]
    one, other = (load("\n".join([header, *order]), unit="m", subject="who") for order in (rows, rows[::-1]))
    assert (one.xy.tolist(), one.subject.tolist()) == (other.xy.tolist(), other.subject.tolist())
    assert one.marks.equals(other.marks)


def test_subgroups():
    imd = load_study("imd")
    b = select(imd, ["type=B"])
    assert (b.n, b.where, b.duration, b.window) == (336, ("type=B",), imd.duration, imd.window)
    assert select(b, ["type=B"]) is b
    assert select(imd, ["type = B, C"]).n == 636
    assert select(b, ["sex=male"]).fingerprint == select(imd, ["sex=male", "type=B"]).fingerprint
    assert list(subgroup_choices(imd)["agegrp"]) == ["0-2", "3-18", "19+"]
    for where, message in [
        (["type=B", "type=C"], "No event has"),
        (["sex=femal"], "Did you mean 'female'"),
        (["B"], "not a cond"),
    ]:
        with pytest.raises(ClosePairsError, match=message):
            select(imd, where)


TEXT = st.text('ab,="<>! ', min_size=1, max_size=5).map(str.strip).filter(bool)


@given(TEXT, st.lists(TEXT, min_size=1, max_size=6, unique=True), st.data())
def test_any_values_can_be_chosen(name, values, data):
    chosen = data.draw(st.lists(st.sampled_from(values), min_size=1, unique=True))
    table = pd.DataFrame({name: values})
    assert meets(table, spell_condition(name, chosen)).tolist() == [value in chosen for value in values]


def test_a_whole_number_matches_however_it_is_written():
    table = pd.DataFrame({"class": ["1", "1.0", "01", "2.0"]})
    assert meets(table, "class=1").tolist() == [True, True, False, False]
    assert meets(table, "class=2").tolist() == [False, False, False, True]
