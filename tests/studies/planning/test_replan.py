import random
from itertools import combinations, permutations
from pathlib import Path

import openpyxl
import pytest
from msgspec.structs import replace

import simsched
from simsched.core.calendar import Calendar
from simsched.domains.jobshop import Job, Operation, Shop
from tests.domains.jobshop.mixed_shops import mixed_shop

CASES = Path(__file__).parents[2] / "cases" / "planning"
RUSH = ("replan", CASES / "rush.csv", "recorded --with", CASES / "breakdown.csv", "--objective total_tardiness")
pytestmark = pytest.mark.filterwarnings("ignore::simsched.SimschedWarning")


def fewest_moves(before, after):
    """By brute force: the tasks outside the largest set that keeps its machines, operators and order."""
    old = {entry.task: entry for entry in before}
    kept = [e for e in after if e.task in old and (e.agent, e.resource) == (old[e.task].agent, old[e.task].resource)]
    stayed = sum(entry.agent == "-" for entry in kept)
    for machine in {entry.agent for entry in kept} - {"-"}:
        starts = [old[e.task].start for e in sorted(kept, key=lambda e: e.start) if e.agent == machine]
        runs = (run for size in range(len(starts) + 1) for run in combinations(starts, size))
        stayed += max(len(run) for run in runs if list(run) == sorted(run))
    return sum(entry.task in old for entry in after) - stayed


def one_machine(*jobs):
    """Each job is its name, duration, due date and planned start."""
    made = (Job(name, (Operation({"Mill": time}, start=start),), due=due) for name, time, due, start in jobs)
    return Shop(machines=("Mill",), jobs=tuple(made), objective="total_tardiness")


BACKWARDS = one_machine(("A", 5, 40, 0), ("B", 4, 30, 5), ("C", 3, 6, 9), ("D", 2, 3, 12), ("E", 1, 1, 14))


def test_a_rush_order_goes_ahead_after_a_breakdown_and_nothing_moves(cli):
    result = cli(*RUSH, "--now 2026-04-06T09:00 --out plan.xlsx --gantt plan.png --report plans.html --json").json
    assert [result[key] for key in ("objective", "repaired", "moved", "changes")] == [0, 0, 0, []]
    assert [(new["job"], new["end_date"], new["delays"]) for new in result["new"]] == [
        ("RUSH", "2026-04-06 17:00:00", ["B"])
    ]
    book = openpyxl.load_workbook("plan.xlsx")
    assert [(row[1], row[4]) for row in list(book["Schedule"].values)[1:]] == [("A", 0), ("RUSH", 10), ("B", 11)]
    assert list(book["New dates"].values)[1][::3] == ("B", "1 h later")
    checked = cli("check", CASES / "rush.csv", "plan.xlsx --with", CASES / "breakdown.csv")
    assert (checked.code, "other sheets" in checked.err) == (0, False)
    assert "Mon 2026-04-06 17:00" in Path("plans.html").read_text()


@pytest.mark.parametrize("most", [1, 2, 3])
def test_a_limit_on_moves_gives_the_best_plan_within_it(most, in_this_process):
    plan = simsched.check(BACKWARDS).schedule

    def in_order(entries):
        ends = [sum(e.end - e.start for e in entries[: n + 1]) for n in range(len(entries))]
        return [entry._replace(start=end - (entry.end - entry.start), end=end) for entry, end in zip(entries, ends)]

    within = [one for one in map(in_order, permutations(plan)) if fewest_moves(plan, one) <= most]
    result = simsched.replan(BACKWARDS, changes=most, time_limit=60)
    assert (result.repaired, result.objective) == (31, min(simsched.check(BACKWARDS, one).objective for one in within))
    assert result.moved == len(result.changes) == fewest_moves(plan, result.schedule) <= most


def test_the_gain_buys_as_few_moves_as_it_needs(in_this_process):
    """One, two and three moves leave a tardiness of 16, 7 and 0 of the repaired plan's 31."""
    results = [simsched.replan(BACKWARDS, gain=gain, time_limit=60) for gain in (0, 0.3, 0.5, 1)]
    assert [(one.moved, one.objective) for one in results] == [(0, 31), (1, 16), (2, 7), (3, 0)]
    assert [(one.moved, one.objective) for one in results[2].options] == [(0, 31), (1, 16), (2, 7), (3, 0)]


def test_no_move_is_made_where_none_gains(in_this_process):
    shop = one_machine(("A", 2, 1, 0), ("B", 2, 1, 2), ("C", 2, 1, 4))
    for wish in ({"changes": 3}, {"gain": 1}):
        result = simsched.replan(shop, **wish, time_limit=60)
        assert (result.schedule, result.moved, len(result.options)) == (simsched.check(shop).schedule, 0, 1)


def test_a_hard_due_date_forces_a_move_that_does_not_count(in_this_process):
    shop = replace(one_machine(("A", 5, 40, 0), ("B", 4, 30, 5), ("C", 3, 6, 9)), hard_due_dates=True)
    result = simsched.replan(shop, changes=0, time_limit=60)
    assert (result.status, result.moved) in [("feasible", 0), ("optimal", 0)]
    assert [(change.after.job, change.forced) for change in result.changes] == [("C", True)]


def disrupted(seed):
    """A shop that mixes all constraints, a feasible plan for it, and the shop after a breakdown and a new order."""
    rng = random.Random(seed)
    shop = replace(mixed_shop(seed, jobs=4, operations=8), hard_due_dates=False, warm_up=0, cool_down=0)
    plan = simsched.run(shop, "random", seed)
    now, machine = rng.randint(0, 8), rng.choice(shop.machines[:2])
    # The breakdown comes after all work that has begun or is fixed, so that a plan can keep that.
    held = [e.end for e in plan.schedule if e.start < now or (step := shop.tasks[e.task])[0].operations[step[1]].status]
    down = max([now, *held]) + rng.randint(0, 3)
    hours = shop.calendars.get(machine, Calendar())
    calendars = shop.calendars | {machine: replace(hours, closures=(*hours.closures, (down, down + 4)))}
    rush = Job("Rush", (Operation({machine: 2}),), due=now + 3)
    return shop, plan, now, replace(shop, calendars=calendars, jobs=(*shop.jobs, rush))


@pytest.mark.parametrize("seed", range(16))
def test_the_past_stays_the_limit_holds_and_repair_is_never_beaten(seed, in_this_process):
    shop, plan, now, today = disrupted(seed)
    if not plan.verdict.valid:
        pytest.skip("this shop's fixed work leaves a rule no feasible plan")
    assert set(simsched.replan(shop, plan, now=now, changes=0).schedule) == set(plan.schedule)
    repaired, most = simsched.replan(today, plan, now=now, changes=0), seed % 3
    result = simsched.replan(today, plan, now=now, changes=most, time_limit=1)
    checked, new = simsched.check(today, result.schedule), {entry.task: entry for entry in result.schedule}
    assert checked.verdict.valid
    assert checked.objective == result.objective <= repaired.objective == result.repaired
    for entry in plan.schedule:
        job, step = shop.tasks[entry.task]
        if entry.start < now or job.operations[step].status:
            assert new.pop(entry.task)[:6] == entry[:6]
    assert all(entry.start >= now for entry in new.values())
    assert fewest_moves(plan.schedule, result.schedule) <= fewest_moves(plan.schedule, repaired.schedule) + most


def test_a_plan_file_outlives_a_cancelled_order_and_a_longer_one(cli):
    heading = "job,machine,duration (h),release\n"
    Path("monday.csv").write_text(heading + "".join(f"{job},Mill,2,2026-04-06 06:00\n" for job in "ABCD"))
    Path("today.csv").write_text(heading + "".join(f"{j},Mill,{h},2026-04-06 06:00\n" for j, h in ("A2", "C5", "D2")))
    cli("run monday.csv --policy fifo --out plan.xlsx")
    result = cli("replan today.csv plan.xlsx --now 1 --changes 0 --out new.csv --json").json
    assert (result["violations"], result["unfinished"], result["changes"]) == ([], [], [])
    assert {date["job"]: date["end"] for date in result["dates"]}["D"] <= 11


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--changes 2 --gain 0.5", "Give one of them"),
        ("--changes -1", "0 or more"),
        ("--gain 1.5", "from 0"),
        ("--now soon", "Write it like '2026-04-06 06:00'"),
        ("--now 04/06/2026", "either of two days"),
        ("--report plans.txt", ".html"),
    ],
)
def test_refusals(cli, flags, words):
    cli(*RUSH, flags).refused(words)
