"""Small tables that planners keep, through the command line. Each stands for a kind."""

import csv
from pathlib import Path

import pytest

CASES = Path(__file__).parents[3] / "cases" / "shops"


@pytest.mark.parametrize(
    ("name", "metric", "value"),
    [
        ("text-in-another-column.xlsx", "makespan", 7.5),
        ("text-in-another-column-2.xlsx", "makespan", 7.75),
        ("mixed-units.csv", "late_jobs", 0),
        ("due-on-a-day.csv", "late_jobs", 0),
        ("overdue.csv", "total_tardiness", 39 * 60 + 300),
        ("clock-and-plain-hours.csv", "makespan", 3.5),
        ("cooling-dash.csv", "makespan", 45),
        ("cooling-empty.csv", "makespan", 45),
        ("assembly.csv", "makespan", 45),
        ("operator.csv", "makespan", 50),
    ],
)
def test_a_run(cli, name, metric, value):
    outcome = cli("run", CASES / name, "--policy spt --json").json
    assert (outcome["metrics"][metric], outcome["violations"], outcome["unfinished"]) == (value, [], [])


@pytest.mark.parametrize(
    ("name", "objective", "least"),
    [
        ("machines-in-one-cell.csv", "makespan", 30),
        ("two-matrices.xlsx", "makespan", 6),
        ("zero-durations.txt", "makespan", 17),
        ("tardiness.csv", "total_tardiness", 1),
        ("assembly.csv", "makespan", 45),
        ("operator.csv", "makespan", 50),
        ("started.csv", "makespan", 42),
    ],
)
def test_a_least_value_and_its_workbook(cli, name, objective, least):
    flags = f"--objective {objective} --json"
    best = cli("optimize", CASES / name, "--policy spt --no-local-search --jobs 1 --out plan.xlsx", flags).json
    checked = cli("check", CASES / name, "plan.xlsx", flags)
    assert (best["objective"], best["status"], checked.code, checked.json["objective"]) == (least, "optimal", 0, least)


def test_an_order_released_earlier_is_there_at_once(cli):
    cli("run", CASES / "released-earlier.csv", "--policy lpt --time-zero 2025-03-07T08:00 --out plan.csv")
    first = next(csv.DictReader(Path("plan.csv").read_text().splitlines()))
    assert (first["job"], first["start"], first["start_date"]) == ("A", "0", "2025-03-07 08:00:00")


@pytest.mark.parametrize("plan", ["steps-10-20-plan.csv", "steps-10-20-plan-by-columns.csv"])
def test_a_plan_in_the_planner_s_step_numbers(cli, plan):
    outcome = cli("check", CASES / "steps-10-20.csv", CASES / plan, "--json")
    assert (outcome.code, outcome.json["objective"]) == (0, 20)


def test_work_pauses_over_a_weekend(cli):
    command = "run", CASES / "over-a-weekend.csv", "--with", CASES / "over-a-weekend-shifts.csv", "--policy spt"
    (late,) = cli(*command, "--json").json["late"]
    assert (late["job"], late["end_date"], late["tardiness"]) == ("A", "2025-03-10 12:00:00", 3)
    assert "A    Mon 2025-03-10 09:00  Mon 2025-03-10 12:00      3 h" in cli(*command).out
