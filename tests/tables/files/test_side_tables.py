from pathlib import Path

import openpyxl
import pytest

import simsched
from simsched.tables.files.side_tables import Kind, side_tables

SPAN = {"resource": ("machine",), "from": (), "to": ()}
KINDS = [
    Kind("closures", tuple(SPAN), SPAN),
    Kind("shifts", (*SPAN, "days"), SPAN | {"days": ()}),
    Kind(
        "travel", ("from", "to"), {"from": (), "to": (), "time": ()}, ("time",), lambda g: len(set(g.cells.shape)) == 1
    ),
]


def found(*files, main=None, taken=()):
    with simsched.reading(side_tables=files):
        return side_tables(KINDS, main, taken)


def test_the_most_specific_kind_wins(tmp_path):
    (tmp_path / "a").write_text("Our hours\nMachine;Days;From;To\nsaw;Mon;8;16\n")
    (tmp_path / "b").write_text("resource,from,to\nsaw,8,16\n")
    (tmp_path / "c").write_text("Minutes\n;p;q\np;0;1,5\nq;2,5;0\n")
    shifts, closures, travel = found(*(tmp_path / name for name in "abc"))
    assert (shifts.kind, closures.kind, travel.kind) == ("shifts", "closures", "travel")
    assert shifts.table.lines.tolist() == [3] and travel.grid.numbers(1, 1).tolist() == [[0, 1.5], [2.5, 0]]


def test_further_sheets_are_side_tables_and_a_strange_one_gets_a_note(tmp_path):
    book = openpyxl.Workbook()
    for title, header in {
        "Main": ["resource", "from", "to"],
        "Away": ["machine", "from", "to"],
        "Misc": ["a", "b"],
    }.items():
        book.create_sheet(title).append(header)
    book.save(path := tmp_path / "book.xlsx")
    with pytest.warns(simsched.SimschedWarning, match="the sheet 'Misc'"):
        assert [(side.kind, side.place) for side in found(main=path, taken=["Main"])] == [("closures", "sheet 'Away'")]


def test_a_file_of_no_known_kind_is_refused_with_the_columns_looked_for(tmp_path):
    (tmp_path / "a").write_text("resource,from,until\nsaw,8,16\n")
    with pytest.raises(simsched.SimschedError, match=r"'until'.*closures \(resource, from, to\)"):
        found(tmp_path / "a")


@pytest.mark.parametrize("command", ["run asmd --policy expert", "train d.csv --holdout 0.5 --learner rules --json"])
def test_a_side_table_that_nothing_uses_is_an_error(cli, command):
    Path("a.csv").write_text("resource,from,to\nsaw,8,16\n")
    Path("d.csv").write_text("decision,chosen,x\n" + "".join(f"{n // 2},{n % 2},{n % 5}\n" for n in range(20)))
    outcome = cli(command, "--with a.csv")
    assert outcome.code == 2 and "--with a.csv" in outcome.err
