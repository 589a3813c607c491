import os
import signal
from pathlib import Path

import pytest

import simsched
from simsched import SimschedWarning
from simsched.domains.vrptw import Agent, Routing, Task
from simsched.solving import child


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
