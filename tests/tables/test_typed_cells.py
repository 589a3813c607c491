from datetime import UTC, date, datetime, time, timedelta

import numpy as np
import openpyxl
import pytest

import simsched
from simsched.tables.files.reader import read_table
from simsched.tables.names import one_spelling
from simsched.tables.times.columns import read_dates
from simsched.tables.times.split_dates import with_dates_joined
from simsched.tables.times.units import clock_times, lengths, unit_in, unit_of


@pytest.fixture
def table(tmp_path):
    """Of text, or of a workbook's rows."""

    def read(content):
        if isinstance(content, str):
            (tmp_path / "t").write_text(content)
        else:
            book = openpyxl.Workbook()
            for row in content:
                book.active.append(row)
            book.save(tmp_path / "t")
        return read_table(tmp_path / "t", ["x"], {"x": ("x_date",)})

    return read


def seconds(*parts):
    return datetime(*parts, tzinfo=UTC).timestamp()


def test_a_spreadsheets_number_is_a_number_whatever_stands_beside_it(table):
    assert table([["x", "size"], [3.125, "1,5"], [2.5, "2,25"]]).numbers("x").tolist() == [3.125, 2.5]
    assert table([["x"], [3.125], ["2,5"], ["1.250"]]).numbers("x").tolist() == [3.125, 2.5, 1250]


def test_another_columns_commas_do_not_silently_move_a_point(table):
    with pytest.warns(simsched.SimschedWarning, match="decimal point"):
        assert table('x,machines\n3.125,"1,2"\n').numbers("x").tolist() == [3.125]
    assert table("x;y\n3.125;1,5\n").numbers("x").tolist() == [3125]


@pytest.mark.parametrize(
    ("heading", "unit"),
    [("Duration (min)", "minutes"), ("dueHours", "hours"), ("days late [h]", "hours"), ("worker's time", None)],
)
def test_the_unit_of_a_heading(heading, unit):
    assert unit_in(heading) == unit


def test_lengths_of_time_in_any_form(table):
    cells = ["1.5", "1:30", "01:30:00", "90 min", "1h 30m", "PT1H30M", "0 days 01:30:00", "1.5 hours"]
    assert lengths(table("\n".join(["x (h)", *cells])), "x", "minutes").tolist() == [90] * len(cells)
    typed = table([["x (h)"], [time(1, 30)], [timedelta(hours=26)], [2]])
    assert lengths(typed, "x", "hours").tolist() == [1.5, 26, 2]
    assert lengths(table("x (mm:ss)\n1:30\n"), "x", "seconds").tolist() == [90]
    assert lengths(table("x;y\n1,5 h;a\n"), "x", "minutes").tolist() == [90]
    with pytest.raises(simsched.SimschedError, match=r"line 3.*no unit.*--time-unit"):
        unit_of(table("x\n1:30\n2\n"), "x")


def test_a_feature_may_have_clock_times_beside_plain_hours(tmp_path):
    (tmp_path / "d.csv").write_text("decision,chosen,work\n1,1,1:30\n1,0,2\n1,0,0:15\n")
    assert simsched.load_demonstrations(tmp_path / "d.csv").features["work"].tolist() == [1.5, 2, 0.25]


@pytest.mark.parametrize(
    "cells", ["08:30\n24:00", "8:30 am\n24", "8.5\n24", "0830\n2400", "0.3541666667\n1", "8h30\n24h"]
)
def test_times_of_day(table, cells):
    assert clock_times(table(f"x\n{cells}\n"), "x").tolist() == [8.5 * 3600, 86400]


@pytest.mark.parametrize(
    "content",
    [
        "x\n2025-03-07\n2025-03-09 00:00\n",
        "x\n45723\n2025-03-08 24:00\n",
        "x date,x time\n07.03.2025,\n09.03.2025,0:00\n",
        [["x"], [date(2025, 3, 7)], [datetime(2025, 3, 9)]],
    ],
)
def test_a_bare_date_may_mean_the_end_of_its_day(table, content):
    dates = read_dates(with_dates_joined(table(content), ["x"]), ["x"], day_ends=["x"])[0]
    assert dates.instant.tolist() == [seconds(2025, 3, 8), seconds(2025, 3, 9)]


def test_the_day_on_which_clocks_go_forward_is_short(table):
    with simsched.reading(time_zone="Europe/Berlin"):
        ends = read_dates(table("x\n2024-03-30\n2024-03-31\n"), ["x"], ["x"])[0]
    assert np.diff(ends.instant).tolist() == [23 * 3600]


def test_names_take_their_commonest_spelling(table):
    with pytest.warns(simsched.SimschedWarning, match="'BIG  SAW' is 'Big saw'"):
        names = one_spelling(table("x\nBIG  SAW\n Big saw\nBig saw\n007\n7\n"), "x")
    assert names.tolist() == ["Big saw"] * 3 + ["007", "7"]


def test_prices_and_percentages_are_amounts(tmp_path):
    (tmp_path / "d.csv").write_text("decision;chosen;price;share;class\n1;1;1.200,50 €;5%;$\n1;0;30 €;12,5%;$$\n")
    features = simsched.load_demonstrations(tmp_path / "d.csv").features
    assert [column.tolist() for column in features.values()] == [[1200.5, 30], [5, 12.5], ["$", "$$"]]
