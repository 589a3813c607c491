"""Workbooks as spreadsheet programs and libraries save them."""

import zipfile

import openpyxl
import pytest

from simsched import SimschedError, SimschedWarning
from simsched.tables.files.reader import read_table

ROLES = {"job": (), "due": ()}


def saved(path, rows, merged=(), xml=()):
    """`xml` holds replacements in the sheet's XML, for what openpyxl itself never writes."""
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for cells in merged:
        book.active.merge_cells(cells)
    book.save(path)
    with zipfile.ZipFile(path) as archive:
        members = {
            name: archive.read(name).replace(b"<v />", b"<v></v>").replace(b"<v/>", b"<v></v>")
            for name in archive.namelist()
        }
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in members.items():
            for old, new in xml:
                content = content.replace(old, new)
            archive.writestr(name, content)
    return path


def test_a_cell_that_is_merged_across_stays_in_its_own_column(tmp_path):
    rows = [["Week 12"], ["job", "due", "note"], ["A", 4], ["B"], ["C"]]
    table = read_table(saved(tmp_path / "b.xlsx", rows, ["A1:C1", "B3:C4"]), ["job"], ROLES)
    assert (table.columns["due"].tolist(), table.columns["note"].tolist()) == (["4", "4", ""], ["", "", ""])


@pytest.mark.parametrize(
    ("xml", "due"),
    [
        ([(b"<v></v>", b"<v>7</v>")], "7"),
        ([(b'<c r="B2">', b'<c r="B2" t="str">')], ""),
        ([(b"<v></v>", b"<v>0</v>"), (b' fullCalcOnLoad="1"', b"")], "0"),
    ],
)
def test_a_formula_gives_its_stored_value(tmp_path, xml, due):
    path = saved(tmp_path / "b.xlsx", [["job", "due"], ["A", "=3+4"]], xml=xml)
    assert read_table(path, ["job"], ROLES).columns["due"].tolist() == [due]


def test_a_zero_that_only_stands_in_for_a_value_is_refused(tmp_path):
    path = saved(tmp_path / "b.xlsx", [["job", "due"], ["A", "=3+4"]], xml=[(b"<v></v>", b"<v>0</v>")])
    with pytest.raises(SimschedError, match="cell B2 has a formula but no stored value"):
        read_table(path, ["job"], ROLES)


def test_an_error_in_a_column_with_no_role_is_only_noted(tmp_path):
    with pytest.warns(SimschedWarning, match="cell B2 holds the error #DIV/0!"):
        assert len(read_table(saved(tmp_path / "b.xlsx", [["job", "margin"], ["A", "#DIV/0!"]]), ["job"], ROLES)) == 1


def test_an_error_survives_saving_as_csv(tmp_path):
    (tmp_path / "t.csv").write_text("job,due\nA,1\n#REF!,2\n")
    with pytest.raises(SimschedError, match="line 3 holds the spreadsheet error #REF!"):
        read_table(tmp_path / "t.csv", ["job"], ROLES)
