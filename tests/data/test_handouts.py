"""The plan to hand out, and reading it back."""

from datetime import datetime, timedelta
from pathlib import Path

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from msgspec.structs import replace

import simsched
from simsched.domains.jobshop import Job, Operation, Shop
from tests.domains.jobshop.mixed_shops import mixed_shop

pytestmark = pytest.mark.filterwarnings("ignore::simsched.SimschedWarning")
SHOP = """job,step,machine,duration (h),release,due
A,10,Saw,2,2025-03-07 08:00,2025-03-07 12:00
A,20,Mill,3,,
B,10,Saw,1,2025-03-07 08:00,2025-03-07
"""


def at(hour):
    return datetime(2025, 3, 7, hour)


@pytest.fixture
def plan(cli):
    Path("shop.csv").write_text(SHOP)
    cli("run shop.csv --policy lpt --out plan.xlsx")
    return openpyxl.load_workbook("plan.xlsx")


def edit(book, task, **cells):
    header, *rows = book["Schedule"].iter_rows()
    for heading, cell in zip(header, next(row for row in rows if row[0].value == task)):
        cell.value = cells.get(heading.value, cell.value)
    book.save("plan.xlsx")


def test_the_workbook_has_own_steps_dates_a_list_for_each_machine_and_the_late_orders(plan):
    sheets = {sheet.title: list(sheet.values) for sheet in plan}
    assert list(sheets) == ["Schedule", "Late orders", "Orders", "Saw", "Mill"]
    assert sheets["Schedule"][0][:9] == (
        "task",
        "job",
        "agent",
        "resource",
        "start",
        "end",
        "step",
        "start_date",
        "end_date",
    )
    assert ("A-1", "A", "Mill", None, 2, 5, 20, at(10), at(13), 4) in sheets["Schedule"]
    assert sheets["Late orders"][1:] == [("A", at(12), at(13), 1)]
    assert [row[:4] for row in sheets["Saw"][1:]] == [("A", 10, at(8), at(10)), ("B", 10, at(10), at(11))]


@given(
    seed=st.integers(0, 10_000), suffix=st.sampled_from(["xlsx", "csv"]), zone=st.sampled_from(["", "Europe/Berlin"])
)
def test_what_is_written_checks_as_it_ran(tmp_path_factory, seed, suffix, zone):
    # The clocks go back three hours into the plan, and a seventh of an hour is no whole number of seconds.
    shop = replace(mixed_shop(seed, unit=3 / 7), time_zero=datetime(2025, 10, 26), time_unit="hours", time_zone=zone)
    episode, path = simsched.run(shop, "random", seed), tmp_path_factory.getbasetemp() / f"plan.{suffix}"
    simsched.save(episode, path)
    again = simsched.check(shop, path)
    assert again.metrics == pytest.approx(episode.metrics)
    assert [fault[:2] for fault in again.violations] == [fault[:2] for fault in episode.violations]


@pytest.mark.parametrize(
    ("cells", "taken"), [({"start_date": at(9), "end_date": at(10)}, "dates"), ({"start": 1, "end": 2}, "numbers")]
)
def test_what_the_planner_moved_holds(cli, plan, cells, taken):
    edit(plan, "B-0", **cells)
    outcome = cli("check shop.csv plan.xlsx")
    assert outcome.code == 1 and "(overlap, Fri 2025-03-07 09:00): B/10 and A/10" in outcome.out
    assert f"The {taken} are taken" in outcome.err and "other sheets" not in outcome.err
    assert f"The {taken} are taken" in cli("gantt plan.xlsx --out g.svg").err


def test_an_empty_end_follows_from_the_start(cli, plan):
    edit(plan, "B-0", start=None, end=None, start_date=at(15), end_date=None)
    outcome = cli("check shop.csv plan.xlsx --json")
    assert (outcome.code, outcome.json["objective"]) == (0, 8)


def test_where_either_could_have_moved_it_is_refused(cli, plan):
    cli("run shop.csv --policy lpt --out plan.csv")
    text = Path("plan.csv").read_text()
    Path("plan.csv").write_text(text.replace("10:00:00,2025-03-07 11:00:00", "14:00,2025-03-07 15:00"))
    cli("check shop.csv plan.csv").refused("column start_date", "disagrees with start 2", "--ignore start")
    assert cli("check shop.csv plan.csv --ignore start --ignore end --json").json["objective"] == 7


def test_a_change_to_a_machine_s_list_is_not_passed_over(cli, plan):
    plan["Saw"]["C3"].value += timedelta(hours=1)
    plan.save("plan.xlsx")
    assert "only 'Schedule' is read" in cli("check shop.csv plan.xlsx").err


def test_names_stay_text_and_come_back(tmp_path):
    names = ["=1+1", "'=A1", "#N/A", "007", "a/b:c?", "A/B:C*", "Schedule", "Orders", "x" * 40, "x" * 41]
    shop = Shop(machines=tuple(names), jobs=tuple(Job(name, (Operation({name: 1}),)) for name in names))
    simsched.save(simsched.run(shop, "spt"), tmp_path / "plan.xlsx")
    book = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    assert len(book.sheetnames) == 3 + len(names) and max(map(len, book.sheetnames)) == 31
    assert {cell.data_type for sheet in book for row in sheet.iter_rows() for cell in row} == {"s", "n"}
    assert simsched.check(shop, tmp_path / "plan.xlsx").verdict.valid


def test_no_input_is_overwritten(cli):
    simsched.example("workbook")
    cli("run workbook.xlsx --policy spt --out workbook.xlsx").refused("overwritten")
    Path("more.csv").write_text("resource,count\nSaw,2\n")
    cli("run workbook.xlsx --with more.csv --policy spt --out more.csv").refused("overwritten")
    Path("workbook.xlsx").write_text("mine")
    cli("example workbook").refused("holds something else")


def test_the_chart_has_dates_closed_time_operators_and_late_jobs(tmp_path):
    (path,) = simsched.example("workbook", tmp_path)
    ax = simsched.check(path).plot()
    ax.figure.draw_without_rendering()
    rows = [label.get_text() for label in ax.get_yticklabels()]
    assert {"Lathe #1", "Lathe #2"} < set(rows) and rows[-2:] == ["Setter", "Welder 1"]
    assert "Tue\n03 Mar" in [label.get_text() for label in ax.get_xticklabels()]
    assert {"closed", "setup", "late job"} < {text.get_text() for text in ax.figure.legends[0].get_texts()}
    assert "W104/20" in [text.get_text() for text in ax.texts]
