"""The workbook, as a spreadsheet reads it."""

from dataclasses import replace
from datetime import datetime

import pandas as pd
import pytest

from analysis import ClosePairsError, load_study
from analysis.files.xlsx import to_workbook
from dashboard.export.workbook import FIRST_SHEET
from tests.export.towns import FORMULA, book_of, events, findings_for, written

OF_EVENTS = {"Chains", "Events in chains", "Local Knox", "Offspring", "Rows left out"}


@pytest.fixture(scope="module")
def book(searched):
    return book_of(written("workbook", searched))


def table(book, title):
    headings, *rows = book[title].values
    return pd.DataFrame(rows, columns=headings, dtype=object)


def test_the_first_sheet_says_what_was_run_and_links_to_every_other(book, searched):
    first, *others = book.sheetnames
    said = {name: value for name, value in book[first].values if name}
    assert first == FIRST_SHEET and len(others) == 21 and "How much" in others
    assert (said["Seed"], said["Events analysed"], said["Applied"]) == (1, 239, "1 row left out: no time.")
    assert said["Command"].startswith("closepairs export town.csv --unit=m") and "--power" in said["Command"]
    links = {cell.value: cell.hyperlink.location for cell in book[first]["A"] if cell.hyperlink}
    assert list(links) == others and links["Chain totals"] == "'Chain totals'!A1"


def test_numbers_and_dates_keep_their_type_and_every_digit(book, searched):
    main = table(book, "Answer").iloc[0]
    assert main["Close pairs"] == searched["answer"].observed
    assert main["Ratio (observed / expected)"] == pytest.approx(searched["answer"].ratio, rel=1e-14)
    knox = table(book, "Ranges").query("Test == 'Knox'")
    assert knox["Stands out"].tolist() == searched["sweep"].grids["knox"].starred.ravel().tolist()
    in_file = events()["date"]
    for row, time in table(book, "Events in chains")[["Data row", "Time"]].to_numpy():
        assert time == datetime.fromisoformat(in_file[row - 1])
    assert book["Chains"]["C2"].number_format == "yyyy-mm-dd"


def test_no_cell_is_a_formula_and_no_heading_an_internal_name(book):
    assert {cell.data_type for sheet in book for row in sheet for cell in row if cell.value} == set("nsbd")
    assert FORMULA in table(book, "Groups").iloc[:, 0].tolist()
    for sheet in book.worksheets[1:]:
        assert sheet.freeze_panes == "B2" and [cell.value for cell in sheet[1] if "_" in cell.value] == []


def test_rows_left_out_give_their_number_and_reason_and_none_of_their_cells(book):
    (position,) = events().index[events()["date"].fillna("") == ""]
    assert list(book["Rows left out"].values) == [
        ("Row in the file", "Left out because"),
        (position + 2, "No time"),
    ]


def test_dates_before_a_spreadsheets_first_stay_text_and_simulated_rows_say_so():
    study = replace(load_study(events(first="1861-01-01"), unit="m"), simulated=True)
    book = book_of(written("workbook", findings_for(study)))
    assert table(book, "Chains")["First event"].str.fullmatch(r"186\d-\d\d-\d\d").all()
    assert all(set(table(book, title)["Origin of data"]) == {"simulated"} for title in book.sheetnames[1:])


def test_a_table_too_long_for_a_sheet_is_named_with_its_command(searched, monkeypatch):
    monkeypatch.setattr("analysis.files.xlsx.SHEET_ROWS", 238)
    book = book_of(written("workbook", searched))
    said = dict(book[FIRST_SHEET].values)
    assert "Local Knox" not in book.sheetnames and "Chains" in book.sheetnames
    assert "239 rows" in said["Local Knox"] and said["Local Knox"].endswith("--tables tables")


def test_aggregate_only_mode_names_the_tables_that_it_withholds(town_file):
    book = book_of(written("workbook", findings_for(load_study(town_file, unit="m", aggregate_only=True))))
    withheld = {name for name, why in book[FIRST_SHEET].values if "off in aggregate-only mode" in str(why)}
    assert withheld == OF_EVENTS and not OF_EVENTS & set(book.sheetnames)
    assert table(book, "Data flow")["Rows"].tolist() == ["withheld", "withheld", 239]


@pytest.mark.parametrize("too_long", [{"a" * 2**15: [1]}, {"a": [1, "b" * 2**15]}])
def test_no_text_is_cut_short_in_silence(too_long):
    with pytest.raises(ClosePairsError, match="more than the 32,767 characters"):
        to_workbook({"Table": pd.DataFrame(too_long)})
