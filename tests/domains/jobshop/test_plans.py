"""The planner's own plan: checked, run, recorded, learned from and improved."""

import random
from pathlib import Path

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from msgspec.structs import replace

import simsched
from simsched.domains.jobshop.entries import entry_of
from tests.domains.jobshop.mixed_shops import mixed_shop

pytestmark = pytest.mark.filterwarnings("ignore::simsched.SimschedWarning")


def loose_plan(shop, rng):
    """A feasible plan that no rule would make, with idle time and with setups made ahead."""
    episode = simsched.run(shop, "random", rng.randrange(99))
    assume(episode.verdict.valid)
    plan, steps = list(episode.schedule), {f"{job.name}-{step}": (job, step) for job, step in shop.steps}
    for place in rng.choices(range(len(plan)), k=25):
        job, step = steps[plan[place].task]
        mode, start = rng.choice(shop.modes(job.operations[step])), plan[place].start + rng.choice([-3, -1, 1, 4])
        moved = [*plan[:place], entry_of(shop, job, step, mode, start), *plan[place + 1 :]]
        plan = moved if simsched.check(shop, moved).verdict.valid else plan
    return plan


def with_plan(shop, fields):
    def planned(job):
        return tuple(replace(one, **fields(one, f"{job.name}-{step}")) for step, one in enumerate(job.operations))

    return replace(shop, jobs=tuple(replace(job, operations=planned(job)) for job in shop.jobs))


@settings(max_examples=40)
@given(seed=st.integers(0, 10_000), named=st.booleans())
def test_a_feasible_plan_runs_to_its_own_figures_even_if_it_gives_only_starts(seed, named):
    shop = mixed_shop(seed, 4, 9)
    plan = {entry.task: entry for entry in loose_plan(shop, random.Random(seed))}

    def fields(operation, task):
        who = {"machine": plan[task].agent, "operator": plan[task].resource}
        return {"start": plan[task].start} | (who if named or operation.status else {})

    checked, run = simsched.check(own := with_plan(shop, fields)), simsched.run(own, "recorded")
    assert checked.verdict.valid and run.verdict.valid
    assert {entry.task: entry.start for entry in run.schedule} == {task: entry.start for task, entry in plan.items()}
    assert run.metrics == pytest.approx((simsched.check(shop, list(plan.values())) if named else checked).metrics)


@given(seed=st.integers(0, 10_000))
def test_any_other_plan_is_followed_within_every_constraint_and_never_early(seed):
    shop, rng = replace(mixed_shop(seed, 4, 9), hard_due_dates=False), random.Random(seed)
    assume(simsched.run(shop, "fifo").verdict.valid)
    own = with_plan(shop, lambda operation, task: {} if operation.status else {"start": rng.randint(0, 20)})
    run, starts = simsched.run(own, "recorded"), {entry.task: entry.start for entry in simsched.check(own).schedule}
    assert run.verdict.valid
    setups = {entry.task for entry in run.schedule if any(phase.kind == "setup" for phase in entry.phases)}
    assert all(entry.start >= starts[entry.task] for entry in run.schedule if not setups and not own.setups)


def test_an_exported_plan_is_recorded_under_every_constraint(cli):
    simsched.example("workbook")
    made = cli("run workbook.xlsx --policy lpt --out plan.xlsx --json").json
    (replayed,) = cli("record workbook.xlsx --schedules plan.xlsx --out d.csv --json").json["plans"]
    assert (replayed["objective"], replayed["departures"]) == (made["objective"], [])


def test_a_clash_is_named_by_check_and_delays_the_run(cli):
    Path("shop.csv").write_text("job,step,machine,duration,start\nA,10,Saw,5,2\nB,10,Saw,5,4\n")
    checked, run = cli("check shop.csv"), cli("run shop.csv --policy recorded --json")
    assert checked.code == 1 and "B/10 and A/10 overlap" in checked.out
    assert (run.json["objective"], run.json["violations"]) == (12, []) and "cannot be kept" in run.err
    Path("shop.csv").write_text("job,machine,duration,start,status\nA,Saw,5,0,started\nB,Saw,5,,\n")
    cli("check shop.csv").refused("no plan of its own")


@pytest.mark.parametrize(
    ("plan", "valid"),
    [
        ("task,machine,start,end|A-1,Saw,0,2|A-2,Mill,2,5", True),
        ("task,agent,start,end|A-0,Saw,0,2|A-1,Mill,2,5", True),  # as simsched names them
        ("task,machine,start,end|a/2,mill,2,5|a/1,saw,0,2", True),
        ("order,operation,start|A,1,0|A,2,2", True),
        ("job,machine,start,end|A,Mill,2,5|A,Saw,0,2", True),
        ("job,step,machine,start,end|A,1,Mill,0,3|A,2,Saw,3,5", False),
        ("task,machine,start,end|A-0,Saw,0,2|A-2,Mill,2,5", False),
    ],
)
def test_ways_to_name_the_steps_of_a_plan(cli, plan, valid):
    Path("shop.csv").write_text("job,step,machine,duration\nA,1,Saw,2\nA,2,Mill,3\n")
    Path("plan.csv").write_text(plan.replace("|", "\n") + "\n")
    assert cli("check shop.csv plan.csv").code == (not valid)


def weeks_work(path, seed, planned):
    """One machine. The planner serves Harbour first, then the others as they come, and leaves some slack."""
    rng = random.Random(seed)
    orders = [(f"W{n}", rng.randint(1, 9), rng.choice(["Harbour", "Orchard", "Quarry"])) for n in range(30)]
    starts, time = {}, 0
    for job, duration, _ in sorted(orders, key=lambda order: (order[2] != "Harbour", rng.random())):
        starts[job], time = time, time + duration + rng.randint(0, 2)
    rows = (
        f"{job},Press,{duration},{customer},{starts[job] if planned else ''}\n" for job, duration, customer in orders
    )
    Path(path).write_text("job,machine,duration,customer,start\n" + "".join(rows))
    return {job for job, _, customer in orders if customer == "Harbour"}


def test_an_apprentice_learns_which_customer_the_planner_favours(cli):
    for week in range(3):
        weeks_work(f"week{week}.csv", week, planned=True)
    assert cli("record week0.csv week1.csv week2.csv --policy recorded --jobs 1 --out d.csv --json").json["waits"] == 0
    assert cli("train d.csv --learner rules --out m.json").code == 0
    favoured = weeks_work("next.csv", 9, planned=False)
    assert {entry.job for entry in simsched.run("next.csv", "m.json").schedule[: len(favoured)]} == favoured
    assert "Harbour" in cli("explain m.json").out


def test_the_example_s_plan_is_compared_and_never_made_worse(cli):
    simsched.example("workbook")
    flags = "workbook.xlsx --objective weighted_tardiness --json"
    own = cli("check", flags).json["objective"]
    compared = cli("compare", flags, "--policy recorded --policy edd --jobs 1").json["results"]
    assert next(row["objective"] for row in compared if row["policy"] == "recorded") == own > 0
    assert cli("optimize", flags, "--start recorded --policy lpt --time-limit 0.05 --jobs 1").json["objective"] <= own
