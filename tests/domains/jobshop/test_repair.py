"""Mending a plan in force, and questioning one."""

import math
import random

import pytest
from msgspec.structs import replace

import simsched
from simsched.core.calendar import Calendar
from simsched.core.moves import moved_tasks, positions_in
from simsched.core.schedule import Entry
from simsched.domains.jobshop import DOMAIN, Job, Operation, Setup, Shop
from simsched.domains.jobshop.checker import check
from tests.domains.jobshop.mixed_shops import mixed_shop
from tests.domains.jobshop.test_shop_costs import searched
from tests.solving.test_exact_models import solve

pytestmark = pytest.mark.filterwarnings("ignore::simsched.SimschedWarning")


def job(name, duration, due=None, release=0, **fields):
    return Job(name, (Operation({"Mill": duration}, **fields),), release, due)


def mill(*jobs, **fields):
    return Shop(machines=("Mill",), jobs=jobs, **{"objective": "total_tardiness"} | fields)


def plan_of(**starts_and_ends):
    return tuple(Entry(f"{name}-0", name, "Mill", "", *span) for name, span in starts_and_ends.items())


def starts(schedule):
    return {entry.job: entry.start for entry in schedule}


def planned(seed):
    """A shop with a feasible plan."""
    shop = replace(mixed_shop(seed, jobs=6, operations=18), hard_due_dates=False)
    episode = simsched.run(shop, "random", seed)
    return (shop, episode.schedule) if episode.verdict.valid else planned(seed + 1000)


def disturbed(shop, now, rng):
    """A breakdown, longer work, a cancelled job and a new one. Fixed work that is still to come is set free."""

    def changed(one):
        machines = {name: time * rng.choice([1, 1, 1, 2]) for name, time in one.machines.items()}
        return one if one.begun else replace(one, machines=machines, status="")

    jobs = [replace(one, operations=tuple(map(changed, one.operations))) for one in shop.jobs]
    jobs[-1] = replace(jobs[-1], name="new", operations=tuple(replace(o, after=()) for o in jobs[-1].operations))
    hours = shop.calendar("Lathe")
    broken = replace(hours, closures=(*hours.closures, (now + 1, now + 9)))
    return replace(shop, jobs=tuple(jobs), calendars=shop.calendars | {"Lathe": broken})


@pytest.mark.parametrize("seed", range(40))
def test_an_unchanged_plan_comes_back_as_it_was(seed):
    shop, plan = planned(seed)
    repaired = DOMAIN.repair(shop, plan, random.Random(seed).uniform(0, 30))
    assert repaired.schedule == plan
    assert check(repaired.problem, plan) == check(shop, plan)


@pytest.mark.parametrize("seed", range(25))
def test_a_repair_is_feasible_keeps_the_past_and_moves_nothing_that_is_to_come(seed):
    (shop, plan), rng = planned(seed), random.Random(seed)
    shop = disturbed(shop, now := rng.randint(1, 20), rng)
    problem, schedule = DOMAIN.repair(shop, plan, now)
    assert check(shop, schedule) == check(problem, schedule)
    assert check(shop, schedule).valid
    before = {entry.task: entry for entry in plan}
    assert all(entry[:5] == before[entry.task][:5] for entry in schedule if entry.start < now)
    assert all(entry.start >= before[entry.task].start for entry in schedule if entry.task in before)
    to_come = tuple(entry for entry in schedule if entry.start >= now)
    assert not moved_tasks(positions_in(plan), to_come)
    # Every engine honours the held past.
    others = [simsched.run(problem, "spt"), *searched(problem, start=schedule).episodes[-1:]]
    assert [episode.verdict.valid for episode in others] == [True, True]


def test_a_rush_job_goes_first_where_that_costs_nothing():
    shop = mill(job("A", 4, 12), job("B", 4, 36), job("rush", 1, 12), calendars={"Mill": Calendar(closures=((4, 10),))})
    assert starts(DOMAIN.repair(shop, plan_of(A=(0, 4), B=(4, 8)), 3).schedule) == {"A": 0, "rush": 10, "B": 11}


def test_new_work_goes_between_old_work_where_neither_is_late():
    shop = mill(job("A", 2, 2), job("B", 2, 4), job("C", 2, 20), job("new", 2, 6))
    repaired = DOMAIN.repair(shop, plan_of(A=(0, 2), B=(2, 4), C=(4, 6)), None)
    assert starts(repaired.schedule) == {"A": 0, "B": 2, "new": 4, "C": 6}


def test_work_that_cannot_have_started_is_planned_again_with_a_note():
    with pytest.warns(simsched.SimschedWarning, match="starts B-0 before now"):
        repaired = DOMAIN.repair(mill(job("A", 5), job("B", 2)), plan_of(A=(0, 2), B=(2, 4)), 3)
    assert starts(repaired.schedule) == {"A": 0, "B": 5}


def test_a_setup_is_made_before_now_only_if_it_was_under_way():
    shop = mill(job("A", 1, setup=3), job("new", 1, setup=2), objective="makespan")
    problem, schedule = DOMAIN.repair(shop, plan_of(A=(6, 7)), 5)
    assert starts(schedule) == {"A": 6, "new": 9}
    assert solve(problem, None).bound == searched(problem).best == 10
    assert [violation.kind for violation in check(problem, plan_of(new=(5, 6), A=(9, 10))).violations] == ["setup"]


def test_the_order_changes_only_where_a_delay_would_break_a_hard_due_date():
    jobs = job("A", 6, 99), job("B", 2, 99), job("C", 2, 6), job("D", 2, 99)
    plan = plan_of(A=(0, 2), B=(2, 4), C=(4, 6), D=(6, 8))
    problem, schedule = DOMAIN.repair(mill(*jobs, hard_due_dates=True), plan, None)
    assert check(problem, schedule).valid
    assert len(moved_tasks(positions_in(plan), schedule)) == 1


def test_a_new_link_against_the_plans_order_is_mended():
    shop = mill(job("A", 2, after=("B",)), job("B", 2), job("C", 2))
    assert starts(DOMAIN.repair(shop, plan_of(A=(0, 2), B=(2, 4), C=(4, 6)), None).schedule) == {"B": 2, "A": 4, "C": 6}


def test_the_recorded_plan_takes_a_new_job_into_its_first_gap():
    shop = mill(job("A", 2, start=0.0), job("B", 2, start=3.0), job("C", 2, start=8.0), job("new", 2))
    with pytest.warns(simsched.SimschedWarning, match="lacks work of new"):
        assert starts(simsched.run(shop, "recorded").schedule) == {"A": 0, "B": 3, "new": 5, "C": 8}


@pytest.mark.parametrize("seed", range(40))
def test_the_parts_of_each_jobs_time_sum_to_its_flow_time(seed):
    shop, plan = planned(seed)
    times, ends = DOMAIN.job_times(shop, plan), {entry.task: entry.end for entry in plan}
    for one, time in zip(shop.jobs, times, strict=True):
        parts = [time.working, time.setup, time.lag, time.closed, *time.waiting.values()]
        assert min(parts) > -1e-9
        assert sum(parts) == pytest.approx(ends[f"{one.name}-{len(one.operations) - 1}"] - one.entered)


def test_a_jobs_time_worked_out_by_hand():
    """B waits for the saw until 2, is set up until 3, and waits for Ann, who is at the mill, until 4."""
    steps = Operation({"Saw": 2}, operators=("Ann",), lag=1), Operation({"Mill": 3})
    jobs = Job("A", (Operation({"Saw": 2}),)), Job("B", steps, due=9), job("C", 4, operators=("Ann",))
    shop = Shop(
        machines=("Saw", "Mill"),
        operators=("Ann",),
        jobs=jobs,
        setups=(Setup("A", "B", 1),),
        calendars={"Mill": Calendar(12, ((0, 8),))},
    )
    rows = [
        ("A-0", "Saw", "", 0, 2),
        ("C-0", "Mill", "Ann", 0, 4),
        ("B-0", "Saw", "Ann", 4, 6),
        ("B-1", "Mill", "", 7, 14),
    ]
    time = DOMAIN.job_times(shop, tuple(Entry(task, task[0], *rest) for task, *rest in rows))[1]
    assert time[:9] == ("B", 0, 14, 5, 5, 1, 1, 4, {"Saw": 2, "Ann": 1})
    assert time.reason.startswith("It ends 5 late: its resources are closed for 4")


def test_each_kind_of_remedy_is_offered_and_helps():
    shop = mill(job("A", 6, 9, 2), job("B", 4, 9, 2), calendars={"Mill": Calendar(24, ((0, 8),))})
    remedies = list(DOMAIN.remedies(shop, simsched.run(shop, "fifo").schedule))
    assert {remedy.change: solve(remedy.problem, None).best for remedy in remedies} == {
        "Overtime on Mill: 8 to 12": 3,
        "One more machine like Mill: set its count to 2": 0,
        "Release job B at 0 instead of 2": 17,
    }


def test_a_conflict_names_only_the_limits_that_cannot_be_kept_together():
    fixed = job("F", 2, start=3.0, status="fixed")
    shop = mill(job("A", 1, 50), job("B", 3, 6), fixed, job("C", 2, 6), job("D", 9, 40), hard_due_dates=True)
    assert DOMAIN.conflict(shop, math.inf) == ["job B is due by 6", "job C is due by 6", "F-0 is fixed to start at 3"]
    assert DOMAIN.conflict(replace(shop, jobs=shop.jobs[:3]), math.inf) == []
    alone = DOMAIN.conflict(mill(job("A", 1, 50), job("B", 7, 6), hard_due_dates=True), math.inf)
    assert alone == ["job B is due by 6, which it would miss even with the shop to itself"]
