from pathlib import Path

import openpyxl
import pytest

import simsched

pytestmark = pytest.mark.filterwarnings("ignore::simsched.SimschedWarning")

FLOOR = """job,step,machine,duration (h),release,due,start,status
A,10,Saw,1,2026-04-06 06:00,2026-04-09,2026-04-06 06:00,done
A,20,Mill,3,,,,
B,10,Saw,4,2026-04-06 06:00,2026-04-06,2026-04-06 07:00,started
B,20,Drill,1,,,,
C,10,Mill,2,2026-04-06 08:00,2026-04-07,,
=D,10,Saw,1,2026-04-06 06:00,2026-04-08,,
E,10,Mill,1,2026-04-06 10:00,2026-04-06,,
"""
NOW = "--now 2026-04-06T09:00"


@pytest.fixture
def floor(cli):
    Path("floor.csv").write_text(FLOOR)
    return "floor.csv"


def order_of(result):
    return {name: [f"{pick['job']}/{pick['step']}" for pick in picks] for name, picks in result["resources"].items()}


@pytest.mark.parametrize(("policy", "at_the_mill"), [("edd", ["C/10", "A/20"]), ("fifo", ["A/20", "C/10"])])
def test_each_machine_lists_what_waits_for_it_now(cli, floor, policy, at_the_mill):
    """E has not been released, and B is still on the saw, which is free at 11:00."""
    result = cli("dispatch", floor, NOW, "--json --policy", policy).json
    assert order_of(result) == {"Saw": ["=D/10"], "Mill": at_the_mill, "Drill": []}
    assert [result["resources"][name][0]["start"] for name in ("Mill", "Saw")] == [3, 5]


def test_the_reason_is_in_the_planners_terms_on_the_screen_and_in_the_sheet(cli, floor):
    shown = cli("dispatch", floor, NOW, "--policy edd --out lists.xlsx").out
    rows = list(openpyxl.load_workbook("lists.xlsx").active.iter_rows())
    assert "The earliest of those left: due Tue 2026-04-07." in shown
    assert "Mon 2026-04-06 11:00" in shown
    assert all(cell.data_type != "f" for row in rows for cell in row)
    assert [cell.value for cell in rows[2][:4]] == ["Mill", 1, "C", 10]


def test_a_model_and_a_function_rank_too(floor):
    def longest(decision):
        return max(decision.feasible_candidates, key=lambda candidate: candidate["duration"])

    by_function = simsched.dispatch(floor, longest, "2026-04-06 09:00", resource="mill")
    assert order_of(by_function.to_dict()) == {"Mill": ["A/20", "C/10"]}
    first, _ = simsched.dispatch(floor, "jobshop-apprentice", 3).resources["Mill"]
    assert first.reason.startswith(("It ranks above A/20", "It ranks above C/10"))


def test_two_machines_are_not_sent_to_one_job(cli):
    Path("shop.csv").write_text("job,machine,duration\nA,L1;L2,1\nB,L1;L2,2\n")
    assert order_of(cli("dispatch shop.csv --policy spt --now 0 --json").json) == {"L1": ["A/0", "B/0"], "L2": ["B/0"]}


def test_refusals(cli, floor):
    cli("dispatch", floor, NOW, "--policy edd --resource Mil").refused("Did you mean 'Mill'")
    cli("dispatch ta01 --policy edd --now 09:00").refused("has no dates", "a number")
