"""Habits of a shop's planner, from past weeks."""

from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest

import simsched
from benchmarks.planners import AT_RANDOM, PLANNERS, orders, with_plan
from simsched.core import registry
from simsched.domains.jobshop import Job, Operation, Shop
from simsched.learning.remembering import with_remembered
from simsched.studies.like import learn_habits

pytestmark = pytest.mark.filterwarnings("ignore::simsched.SimschedWarning")

TRUE_HABITS = {
    "by gauge": {
        "Gauge thick goes on Press2",
        "Gauge thin goes on Press1",
        "Work with region export goes first",
        "On Coat, work of the same colour is kept together",
        "The shortest operation goes first",
    },
    "by product": {
        *(f"Product {product} goes on Weld1" for product in ("Frame", "Rack")),
        *(f"Product {product} goes on Weld2" for product in ("Door", "Tray")),
        "Work with account C goes first",
        "On a machine, work of the same gauge is kept together",
        "The earliest due date goes first",
    },
}


@cache
def weeks(name, count=4):
    return [PLANNERS[name].planned(orders(seed)) for seed in range(count)]


def named(habits):
    return {one.habit for one in habits.described(habits.first_plan)}


@pytest.mark.parametrize("name", PLANNERS)
def test_the_true_habits_are_named_and_priced(name):
    planner, week = PLANNERS[name], orders(9)
    habits = learn_habits(weeks(name), week)
    assert named(habits) == TRUE_HABITS[name]
    assert habits.backtest.likeness > habits.backtest.without_history + 0.1
    assert simsched.check(week, habits.first_plan).verdict.valid
    assert planner.measures(week, habits.first_plan)["usual machines"] == 1
    own, other = planner.plan(week), simsched.run(week, "spt").schedule
    assert habits.likeness(own) > 0.8 > 0.6 > habits.likeness(other)
    unusual = {
        (task, machine)
        for task, (job, step) in week.tasks.items()
        for machine in job.operations[step].machines
        if machine not in planner.usual(job.operations[step])
    }
    assert {(term.task, term.agent) for term in habits.costs.modes} == unusual
    broken = {task for one in habits.described(other) if " goes on " in one.habit for task in one.broken_by}
    assert broken == {entry.task for entry in other if (entry.task, entry.agent) in unusual} != set()


def by_a_random_rank(shop, seed):
    ranks = dict(zip((job.name for job in shop.jobs), np.random.default_rng(seed).random(len(shop.jobs))))

    def policy(decision):
        return min(decision.feasible_candidates, key=lambda c: ranks[shop.tasks[c.action.task][0].name], default=None)

    return with_plan(shop, simsched.run(shop, policy).schedule)


@pytest.mark.parametrize("planned", [lambda shop, seed: AT_RANDOM.planned(shop), by_a_random_rank])
def test_a_planner_who_plans_at_random_has_no_habits(planned):
    with pytest.warns(simsched.SimschedWarning, match="no habits were learned"):
        assert learn_habits([planned(orders(seed), seed) for seed in range(10, 15)], orders(9)) is None


def test_a_machine_that_was_given_up_is_forgotten():
    before = PLANNERS["by gauge"]
    after = replace(before, machines={"thick": ("Press1",), "thin": ("Press2",)})
    past = [*weeks("by gauge"), *(after.planned(orders(seed)) for seed in (5, 6))]
    assert {"Gauge thick goes on Press1", "Gauge thin goes on Press2"} <= named(learn_habits(past, orders(9)))


def test_an_operator_and_a_machine_to_avoid_are_habits_too():
    def week(planned):
        def operation(number):
            kind = ("fine", "rough")[number % 2]
            own = {"start": float(number), "machine": "AB"[number // 2 % 2], "operator": "XY"[number % 2]}
            machines = dict.fromkeys("ABC", 1.0)
            return Operation(machines, operators=("X", "Y"), attributes={"finish": kind}, **(own if planned else {}))

        jobs = tuple(Job(f"J{number}", (operation(number),), release=number) for number in range(60))
        return Shop(machines=("A", "B", "C"), operators=("X", "Y"), jobs=jobs)

    habits = learn_habits([week(True)], week(False))
    assert named(habits) == {"Work stays away from C", "Finish fine goes to X", "Finish rough goes to Y"}
    assert {term[1::2] for term in habits.costs.modes if term.task == "J0-0"} == {("C", ""), *((m, "Y") for m in "ABC")}


def test_the_workbooks_planner_is_imitated_and_an_odd_file_is_left_out(shared, tmp_path):
    case = shared.parent / "cases" / "habits"
    for week in sorted((case / "past").iterdir())[:3]:
        (tmp_path / week.name).symlink_to(week)
    (tmp_path / "notes.csv").write_text("remember,the\nmilk,please\n")
    week = simsched.load(case / "week6.xlsx")
    with pytest.warns(simsched.SimschedWarning, match="left out: .*notes.csv"):
        habits = learn_habits([tmp_path], week)
    assert {"Product Flange goes on Lathe2", "Work with customer Borg or Elko goes first"} < named(habits)
    planned = simsched.run(case / "week6-as-planned.xlsx", "recorded").schedule
    assert {entry[:5] for entry in habits.first_plan} == {entry[:5] for entry in planned}


def test_each_demonstrator_of_a_stored_model_has_their_own_habits():
    file = Path(__file__).parents[2] / "formats" / "3" / "model-3-shop.json"
    for name, habits in TRUE_HABITS.items():
        assert named(learn_habits([f"{file}:{name}"], orders(9))) == habits
    with pytest.raises(simsched.SimschedError, match="unknown demonstrator"):
        learn_habits([f"{file}:nobody"], orders(9))
    with pytest.raises(simsched.SimschedError, match="a shop's, but this problem is a day's stops"):
        learn_habits([f"{file}:by gauge"], simsched.generate("vrptw")[0])


@pytest.mark.slow
def test_the_apprentice_learns_a_product_on_its_machine():
    planner, week = PLANNERS["by gauge"], orders(9)
    model = simsched.train(simsched.record(weeks("by gauge", 3), schedules="recorded"), "pairwise-tree", tune=False)
    assert "usual place for gauge" in {pairing.feature for pairing in model.memory}
    assert "usual place for account" not in {pairing.feature for pairing in model.memory}
    assert planner.measures(week, simsched.run(week, model).schedule)["usual machines"] > 0.9
    assert "Gauge thick goes on Press2" in str(simsched.explain(model))


def test_each_week_is_shown_only_the_memory_of_those_before_it():
    demos = simsched.record(weeks("by gauge")[:3], schedules="recorded")
    features, memory = with_remembered(demos, registry.domain_named("jobshop").feature_meanings)
    weeks_of_rows, usual = np.repeat(demos.episodes, demos.sizes), features["usual place for gauge"]
    thick = (demos.features["gauge"] == "thick") & np.strings.endswith(demos.candidates, "Press1")
    assert set(usual[weeks_of_rows == "week0"]) == {0.5} and usual[thick & (weeks_of_rows == "week1")].max() < 0.05
    assert [pairing.column for pairing in memory if pairing.kind == "agent"] == ["gauge"]


def test_a_model_without_habits_is_kept_near_its_own_plan():
    model, (shop,) = (
        simsched.load_model(Path(__file__).parents[2] / "formats/0.1.0/apprentice-jobshop.json"),
        [orders(1, 8)],
    )
    with pytest.warns(simsched.SimschedWarning, match="no habits by name"):
        habits = learn_habits([model], shop)
    assert (
        habits.likeness(simsched.run(shop, model).schedule) == 1 > habits.likeness(simsched.run(shop, "lpt").schedule)
    )
