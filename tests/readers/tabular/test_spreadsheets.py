import zipfile
from datetime import datetime

import openpyxl
import pytest

import windscen
from tests.support import read, rows_of

TABLE = [
    ["Torre 1"],
    [],
    ["site", "time", "wind_speed"],
    [7, datetime(2020, 1, 1, 0), 5],
    [7, datetime(2020, 1, 1, 0, 59, 59, 999_000), 6.5],
    [7, datetime(2020, 1, 1, 2), "#DIV/0!"],
]


def workbook_of(rows):
    workbook = openpyxl.Workbook()
    for row in rows:
        workbook.active.append(row)
    return workbook


def saved(workbook, folder, name="wind.xlsx"):
    workbook.save(folder / name)
    return folder / name


def test_cells_keep_their_meaning_and_hidden_sheets_are_passed_over(tmp_path):
    workbook = workbook_of(TABLE)
    hidden = workbook.copy_worksheet(workbook.active)
    hidden["A4"], hidden.sheet_state = "secret", "hidden"
    rows = rows_of(read(saved(workbook, tmp_path, "no suffix"), "reanalysis", timezone="UTC"))
    assert list(rows.site) == ["7", "7"]
    assert list(rows.time.astype("str")) == ["2020-01-01 00:00:00", "2020-01-01 01:00:00"]
    assert list(rows.wind_speed) == [5, 6.5]


def test_a_fault_names_the_row_that_excel_shows(tmp_path):
    workbook = workbook_of([[], *TABLE[1:5], [7, None, 4]])
    with pytest.raises(windscen.WindscenError, match="line 6 has no date"):
        read(saved(workbook, tmp_path), "reanalysis")


def test_a_far_cell_is_refused_only_if_it_holds_something(tmp_path):
    workbook = workbook_of(TABLE)
    workbook.active["XFD1048576"].number_format = "0.0"
    assert len(rows_of(read(saved(workbook, tmp_path), "reanalysis"))) == 2
    workbook.active["XFD1048576"] = 1
    with pytest.raises(windscen.WindscenError, match="row 1,048,576 and column 16,384"):
        read(saved(workbook, tmp_path), "reanalysis")


@pytest.mark.parametrize("member", ["xl/worksheets/sheet1.xml", "xl/workbook.xml"])
def test_a_workbook_cut_short_is_reported(tmp_path, member):
    with zipfile.ZipFile(saved(workbook_of(TABLE), tmp_path)) as whole, zipfile.ZipFile(tmp_path / "cut", "w") as cut:
        for name in whole.namelist():
            content = whole.read(name)
            cut.writestr(name, content[: len(content) * 3 // 4] if name == member else content)
    with pytest.raises(windscen.WindscenError, match="damaged"):
        read(tmp_path / "cut", "reanalysis")
