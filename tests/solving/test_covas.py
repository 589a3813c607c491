import os
import signal
from pathlib import Path

import msgspec
import pytest

import simsched
from simsched import SimschedWarning
from simsched.core import registry
from simsched.domains.jobshop import Job, Operation, Shop
from simsched.domains.vrptw import Agent, Routing, Task
from simsched.solving import child, covas
from simsched.solving.engines import Engines
from simsched.solving.limits import Limits
from simsched.solving.result import Optimization


@pytest.mark.parametrize(
    ("name", "optimum"),
    [
        ("jobshop/standard/ft06", 55),
        *((f"jobshop/standard/la0{n}", best) for n, best in enumerate([666, 655, 597, 590, 593], 1)),
        ("flexible/Mk01.fjs", 40),
        ("routing/tsplib/burma14.tsp", 3323),
    ],
)
def test_known_optima_are_proved(shared, cli, name, optimum):
    result = cli("optimize --time-limit 60 --out s.csv --json", shared / name).json
    assert [result[key] for key in ("status", "objective", "bound", "gap")] == ["optimal", optimum, optimum, 0]
    assert cli("check --json", shared / name, "s.csv").json["objective"] == optimum


def test_the_trace_runs_from_the_seed_down_to_the_result_and_a_gap_stops_it(cli):
    result = cli("optimize ta01 --policy mwkr --gap 0.3 --samples 1 --time-limit 90 --plot p.svg --json").json
    seconds, objectives = zip(*result["trace"])
    assert (objectives[0], objectives[-1]) == (1491, result["objective"])
    assert (list(seconds), list(objectives)) == (sorted(seconds), sorted(set(objectives), reverse=True))
    assert (result["status"], result["stopped_by"]) == ("feasible", "gap")
    assert result["bound"] <= 1231 <= result["objective"]
    assert "proven bound" in Path("p.svg").read_text()


def test_with_no_time_the_seed_comes_back_and_a_cold_start_has_nothing():
    assert simsched.optimize("ta01", "mwkr", 0.01).objective == 1491
    cold = simsched.optimize("ta01", time_limit=0.01, cold=True)
    assert (cold.status, cold.objective, cold.stopped_by) == ("unknown", None, "time limit")


def test_a_solver_that_dies_loses_nothing(monkeypatch):
    begin = child.SolverProcess.begin

    def begin_and_die(process, job):
        begin(process, job)
        os.kill(process._process.pid, signal.SIGKILL)

    monkeypatch.setattr(child.SolverProcess, "begin", begin_and_die)
    with pytest.warns(SimschedWarning, match="solver stopped early"):
        result = simsched.optimize("ta01", "mwkr", 60, samples=1)
    assert (result.objective, result.status, result.stopped_by) == (1491, "feasible", "solver")


def test_ctrl_c_returns_the_best_so_far():
    def interrupt(state):
        if state.bounds:
            raise KeyboardInterrupt

    result = simsched.optimize("ta21", "mwkr", 90, watch=interrupt)
    assert result.stopped_by == "interrupt"
    assert simsched.check("ta21", result.schedule).objective == result.objective


@pytest.mark.parametrize("start", [{"cold": True}, {"policy": "edd"}])
def test_a_problem_that_only_travel_makes_infeasible_says_so(start):
    tasks = (Task("east", 1, 5, 0, deadline=6), Task("west", 1, -5, 0, deadline=6))
    result = simsched.optimize(Routing(agents=(Agent("one"),), tasks=tasks), **start)
    assert (result.status, result.bound, result.trace) == ("infeasible", None, [])


def test_refusals(cli):
    cli("optimize ta01 --set duration_spread=0.2").refused("are random", "to 0")
    cli("optimize ta01 --cold --policy spt").refused("not both")
    cli("optimize ta01 --time-limit 0").refused("above 0")


@pytest.mark.parametrize(("domain", "size"), [("jobshop", {"jobs": 5, "machines": 4}), ("vrptw", {"tasks": 6})])
def test_the_policy_solver_plays_the_optimum(domain, size):
    problem = simsched.generate(domain, seed=2, **size)[0]
    optimum = simsched.optimize(problem, cold=True)
    assert optimum.status == "optimal"
    assert simsched.run(problem, "solver").objective == optimum.objective < simsched.run(problem, "lpt").objective


def test_a_bound_that_a_checked_schedule_beats_is_dropped():
    episode = simsched.run("ta01", "mwkr")
    state = Optimization.of(episode.problem).with_schedule(episode.schedule, episode.verdict, "policy", 0)
    with pytest.warns(SimschedWarning, match="claimed a bound of 2000"):
        mended = covas.without_false_bounds(state.with_bound(1000, 1).with_bound(2000, 2))
    assert (mended.objective, mended.bound) == (1491, 1000)


@pytest.mark.parametrize("objective", ["total_tardiness", "mean_flow_time", "makespan"])
def test_with_no_time_at_all_no_built_in_rule_does_better(objective):
    shop = simsched.generate("jobshop", seed=4, jobs=12, machines=3)[0]
    shop = msgspec.structs.replace(
        shop, jobs=tuple(msgspec.structs.replace(job, due=60.0 * n) for n, job in enumerate(shop.jobs[::-1], 2))
    )
    by_rule = [simsched.run(shop, rule, objective=objective).objective for rule in registry.policies_for("jobshop")]
    assert simsched.optimize(shop, time_limit=0.001, objective=objective).objective == min(by_rule)


def test_an_infeasible_start_is_mended_even_with_no_time():
    feasible = simsched.run("ta01", "mwkr").schedule
    squeezed = [entry._replace(start=entry.start / 2, end=entry.end - entry.start / 2) for entry in feasible]
    with pytest.warns(SimschedWarning, match="start is infeasible"):
        result = simsched.optimize("ta01", "lpt", 0.001, start=squeezed)
    assert (result.status, result.objective, result.improvements[0].stage) == ("feasible", 1491, "start")


def run_in_place_of_the_engines(monkeypatch, code):
    """The solver's process runs `code` for each job, with `send` at hand."""
    patch = f"import time; from simsched.solving import child, stages; child.run_stages = lambda job, send: {code}; "
    monkeypatch.setattr(child, "_ENTRY", child._ENTRY.replace("serve(sys", f"{patch}serve(sys"))


@pytest.mark.parametrize(
    ("code", "words"),
    [
        ("(send(stages.Began('slow')), time.sleep(99))", r"search \(slow\) found nothing, and did not stop"),
        ("(send(stages.Compiling(True)), time.sleep(99))", "compiled on its first use, and that used up the time"),
    ],
)
def test_a_search_that_never_ran_is_not_passed_off_as_one_that_did(monkeypatch, code, words):
    run_in_place_of_the_engines(monkeypatch, code)
    problem = simsched.load("ta01")
    with Engines(problem, Limits(60)) as engines, pytest.warns(SimschedWarning, match=words):
        engines.wait_until_loaded()
        engines.limits = Limits(1.5)
        seeds = covas.Seeds(samples=[simsched.run(problem, "mwkr").schedule])
        assert covas.optimize(problem, seeds, engines, breaks_ties=False).objective == 1491


def test_the_solver_ends_when_its_parent_is_gone():
    process = child.SolverProcess([])
    process._jobs.close()  # as the system does when the parent is killed
    assert process._process.wait(60) == 1
    process.close()


def test_among_plans_with_no_tardiness_the_one_that_ends_work_soonest_wins():
    """On one machine, the shortest job first gives the least sum of ends."""
    jobs = tuple(Job(f"J{time}", (Operation({"Mill": time}),), due=100) for time in (9, 2, 7, 4))
    result = simsched.optimize(Shop(machines=("Mill",), jobs=jobs), "lpt", objective="total_tardiness")
    assert (result.status, len(result.trace)) == ("optimal", 1)
    assert sorted(entry.end for entry in result.schedule) == [2, 6, 13, 22]


def test_a_weighted_sum_is_one_objective_to_every_command(cli):
    """A first leaves B 4 late, with a setup of 1. B first is on time, with a setup of 5."""
    Path("shop.csv").write_text("job,machine,duration,due,family\nA,Mill,3,20,red\nB,Mill,2,2,blue\n")
    Path("setups.csv").write_text("before,after,time\nred,blue,1\nblue,red,5\n")
    for objective, least in (("2*weighted_tardiness+setup_time", 5), ("weighted_tardiness+3*setup_time", 7)):
        shop = "shop.csv --with setups.csv --json --objective", objective
        best = cli("optimize", *shop, "--out best.csv").json
        assert [best["objective"], best["bound"], cli("check", *shop, "best.csv").json["objective"]] == [least] * 3
    assert cli("run", *shop, "--policy spt").json["objective"] == 15
    assert [row["objective"] for row in cli("compare", *shop, "--policy spt --policy lpt").json["results"]] in (
        [15, 7],
        [7, 15],
    )
