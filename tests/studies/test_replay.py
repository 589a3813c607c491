import re
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import simsched
from simsched.core import registry
from simsched.core.loop import play
from simsched.domains.jobshop import Job, Operation, Setup, Shop
from simsched.running.cases import Case
from simsched.running.sources import ProblemSource
from simsched.studies import replay as plans

SHOP = "2 2\n0 3 1 2\n1 4 0 1\n"
SOLOMON = "T\nVEHICLE\nNUMBER CAPACITY\n3 10\nCUSTOMER\n0 0 0 0 0 99 0\n1 3 4 5 0 6 2\n2 6 8 5 0 50 2\n3 0 5 5 0 50 2\n"


def replayed(problem, schedule, seed=0):
    return plans.replay(plans.Plan(Case(ProblemSource(problem), seed), "plan", schedule))


@pytest.mark.parametrize("domain", ["jobshop", "vrptw"])
@pytest.mark.parametrize("seed", range(8))
def test_a_policy_s_schedule_gives_back_its_choices(domain, seed):
    """The seeds are fixed because, on a few others, the expert leaves a needless gap. A replay closes such a gap."""
    problem = simsched.generate(domain, seed=seed, **{"jobs": 4} if domain == "jobshop" else {"tasks": 8})[0]
    episode = simsched.run(problem, "expert", seed)
    result = replayed(problem, episode.schedule, seed)
    assert result.replayed == episode.verdict
    assert {departure.task for departure in result.departures} == {v.task for v in episode.violations}
    taken = [
        sorted(demos.candidates[demos.rows_marked(demos.chosen)].tolist())
        for demos in (result.demonstrations, simsched.record(problem, "expert", seed=seed))
    ]
    assert taken[0] == taken[1]


@given(seed=st.integers(0, 1000))
def test_flexible_shops_with_setups_replay_exactly(seed):
    rng = np.random.default_rng(seed)

    def operation():
        machines = {str(m): float(rng.integers(1, 9)) for m in rng.choice(list("ABC"), rng.integers(1, 4))}
        return Operation(machines, "xy"[rng.integers(2)])

    first = Job("first", (Operation({"A": 1}, "x"), Operation({"B": 1}, "y")))
    jobs = (first, *(Job(f"j{n}", (operation(), operation(), operation()), float(n)) for n in range(4)))
    shop = Shop(name="s", machines=tuple("ABC"), jobs=jobs, setups=(Setup("x", "y", 2), Setup("y", "x", 3)))

    def erratic(decision):
        options = decision.feasible_candidates
        return options[decision.rng.integers(len(options))]

    episode = simsched.run(shop, erratic, seed)
    result = replayed(shop, episode.schedule)
    assert (result.departures, result.replayed) == ([], episode.verdict)


@pytest.mark.slow
def test_every_routing_solution_replays_to_its_stated_cost(shared):
    solutions = sorted((shared / "routing").rglob("*.sol"))
    assert len(solutions) > 30
    for path in solutions:
        problem = simsched.load(next(p for p in path.parent.glob(f"{path.stem}.*") if p != path))
        policy = registry.wrapper("replay")(simsched.check(problem, path).schedule)
        episode = simsched.check(problem, play(registry.domain_of(problem), problem, policy, 0))
        assert episode.verdict.valid
        assert episode.objective == pytest.approx(float(re.search(r"Cost:? +(\S+)", path.read_text())[1]))


def record_plan(cli, rows):
    Path("shop.txt").write_text(SHOP)
    Path("plan.csv").write_text("task,machine,start,end\n" + rows)
    return cli("record shop.txt --schedules plan.csv --out d.csv --json")


@pytest.mark.parametrize(
    ("rows", "task", "fault", "done"),
    [
        ("0-0,0,0,3\n1-0,1,0,4\n0-1,1,4,6\n1-1,0,9,10\n", "1-1", "planned for 9", "4 to 5"),
        ("0-0,0,0,3\n1-0,1,0,4\n0-1,1,3,5\n1-1,0,4,5\n", "0-1", "overlap", "4 to 6"),
        ("0-0,0,0,3\n1-0,1,0,4\n0-1,1,4,6\n", "1-1", "not in the plan", ""),
        ("1-1,0,0,1\n0-1,1,0,2\n0-0,0,1,4\n1-0,1,2,6\n", "0-0", "planned for 1", "out of order"),
    ],
)
def test_a_departure_is_reported_by_task_with_what_was_done(cli, rows, task, fault, done):
    outcome = record_plan(cli, rows)
    told = next(entry for entry in outcome.json["plans"][0]["departures"] if entry["task"] == task)
    assert fault in told["fault"] and done in told["done"]
    assert f"task {task}: " in outcome.err


def test_a_plan_in_dates_finds_its_unit(cli):
    rows = [("0-0", 0, 0, 3), ("1-0", 1, 0, 4), ("0-1", 1, 4, 6), ("1-1", 0, 4, 5)]
    outcome = record_plan(cli, "".join(f"{t},{m},2024-05-06 0{a}:00,2024-05-06 0{b}:00\n" for t, m, a, b in rows))
    assert (outcome.json["plans"][0]["objective"], outcome.json["plans"][0]["departures"]) == (6, [])


def test_another_problem_s_plan_is_refused(cli):
    record_plan(cli, "a,0,0,3\n").refused("plan.csv", "none of its tasks")
    cli("record shop.txt --out d.csv").refused("--schedules")


def test_a_folder_is_matched_by_name_and_a_late_stop_is_named(cli):
    for name in ("good", "late", "unplanned"):
        Path(f"{name}.txt").write_text(SOLOMON)
    Path("plans").mkdir()
    Path("plans/GOOD.sol").write_text("Route #1: 3\nRoute #2: 1 2\n")
    Path("plans/late-plan.sol").write_text("Route #1: 2 1\nRoute #2: 3\n")
    outcome = cli("record good.txt late.txt unplanned.txt --schedules plans --out d.csv --json")
    good, late = outcome.json["plans"]
    assert (good["objective"], good["departures"]) == (30, [])
    assert late["departures"][0]["task"] == "1" and "unplanned" in outcome.err


def test_waits_are_not_recorded_once_the_plans_order_has_broken_down(cli):
    outcome = record_plan(cli, "1-1,0,0,1\n0-1,1,0,2\n0-0,0,1,4\n1-0,1,2,6\n")
    assert outcome.json["waits"] == 0 and outcome.json["plans"][0]["left_out"] > 0
