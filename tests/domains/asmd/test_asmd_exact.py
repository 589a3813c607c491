"""Simulation, checker and exact model are three accounts of one game, and must agree."""

from itertools import combinations
from xml.etree import ElementTree

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import simsched
from simsched.core.exact import Request
from simsched.core.schedule import grouped
from simsched.domains.asmd import DOMAIN, Decoy, Level, Location, Missile, Threat, exact
from simsched.policies.asmd_expert import greedy


@st.composite
def levels(draw):
    """Tables of any kind, with ties between locations and between types."""
    step = draw(st.sampled_from([1, 5]))

    def time(low, high):
        return step * draw(st.integers(low, high))

    def signals():
        return {"a": draw(st.sampled_from([2, 1, 0])), "b": draw(st.sampled_from([0, 1, 3]))}

    preferences = st.sampled_from(["strongest", "nearest", "furthest"])
    return Level(
        step=step,
        ship={"a": 1, "b": 1},
        decoys=tuple(Decoy(n, draw(st.integers(0, 30)), time(1, 9), draw(st.integers(0, 3)), signals()) for n in "pqr"),
        threats=tuple(Threat(n, signals(), draw(preferences), time(4, 9), time(1, 6), time(1, 4)) for n in "xy"),
        locations=(Location("A", 2, 2), Location("B", -2, 2), Location("C", 0, -3), Location("D", 3, 0)),
        missiles=tuple(
            Missile(f"M{n}", draw(st.sampled_from("xy")), 45 * draw(st.integers(0, 7)), time(0, 12))
            for n in range(draw(st.integers(1, 4)))
        ),
    )


@settings(max_examples=150)
@given(levels(), st.sampled_from(["random", "greedy", "expert"]), st.integers(0, 99))
def test_any_game_is_a_complete_start_and_all_three_score_it_alike(level, policy, seed):
    episode = simsched.run(level, policy, seed)
    assert episode.verdict.valid
    rows = [entry for entry in episode.schedule if entry.agent.startswith("M")]
    on_decoys = [entry for entry in rows if not entry.job.startswith("ship")]
    assert sum(entry.end - entry.start for entry in on_decoys) == episode.metrics["seconds_on_decoys"]
    assert sum(entry.late for entry in rows) == episode.metrics["impacts"]
    assert len(grouped(rows, "agent")) == len(level.missiles)

    milp, _, schedule_of = exact.formulate(Request(level, episode.schedule, 1, 0, 1, 0))
    kept = simsched.check(level, schedule_of(milp.start))
    assert milp.allows(milp.start)
    assert milp.objective(milp.start) == kept.objective
    assert kept.objective + kept.metrics["decoy_cost"] == episode.objective + episode.metrics["decoy_cost"]


@settings(max_examples=60)
@given(levels(), st.sampled_from(list(DOMAIN.solvers)), st.booleans())
def test_the_optimum_replays_exactly_and_no_policy_beats_it(solve, level, solver, seeded):
    games = [simsched.run(level, policy) for policy in ("random", "greedy", "expert")]
    heard = solve(level, solver, games[0].schedule if seeded else None)
    replays = [simsched.run(level, DOMAIN.follow(level, schedule)) for schedule in heard.schedules]
    assert all(replay.verdict.valid for replay in replays)
    assert [sorted(replay.schedule) for replay in replays] == [sorted(schedule) for schedule in heard.schedules]
    assert max(replay.objective for replay in replays) == heard.bounds[-1] == min(heard.bounds)
    assert max(game.objective for game in games) <= heard.bounds[-1]


@pytest.mark.parametrize("prefers", ["strongest", "nearest", "furthest"])
def test_the_optimum_is_that_of_brute_force(small_level, plan, solve, prefers):
    level = small_level((45, 0), (280, 15), prefers=prefers, retarget=15, flares=1)
    moves = [(d, place, time) for d in level.decoy_named for place in level.location_named for time in range(0, 60, 5)]
    verdicts = (DOMAIN.check(level, plan(level, *some)) for size in range(3) for some in combinations(moves, size))
    assert solve(level).bounds[-1] == max(verdict.objective for verdict in verdicts if verdict.valid)


@pytest.mark.parametrize("solver", DOMAIN.solvers)
def test_the_solver_begins_from_the_seed_with_its_impacts(solve, solver):
    (level,) = simsched.generate("asmd", count=1, seed=1, missiles=4)
    seed = simsched.run(level, lambda decision: None if decision.time else greedy(decision))
    heard = solve(level, solver, seed.schedule)
    assert seed.metrics["impacts"] and seed.metrics["deployments"]
    assert sorted(heard.schedules[0]) == sorted(seed.schedule)
    assert min(heard.bounds) > seed.objective


@pytest.mark.parametrize("kind", ["mps", "lp"])
def test_exported_files_hold_the_model_and_the_start(small_level, solve, tmp_path, kind):
    from ortools.linear_solver.python import model_builder

    level = small_level((0, 0), (200, 10))
    seed = simsched.run(level, "expert")
    file, gurobi, cplex = DOMAIN.export(level, seed.schedule, tmp_path / f"level.{kind}")
    start = dict(line.split() for line in gurobi.read_text().splitlines() if not line.startswith("#"))
    assert start == {one.get("name"): one.get("value") for one in ElementTree.parse(cplex).iter("variable")}
    if kind == "lp":
        assert {"Maximize", "Binaries", "End", *start} <= set(file.read_text().split())
        return
    model, solver = model_builder.Model(), model_builder.Solver("scip")
    assert model.import_from_mps_file(str(file))
    solver.solve(model)
    assert round(solver.objective_value) == solve(level).bounds[-1]
    for variable in model.get_variables():
        variable.lower_bound = variable.upper_bound = int(start[variable.name])
    solver.solve(model)
    assert round(solver.objective_value) == seed.objective


def test_export_refuses_other_formats_and_huge_levels(small_level, tmp_path):
    with pytest.raises(simsched.SimschedError, match="MPS or LP"):
        DOMAIN.export(small_level((0, 0)), None, tmp_path / "level.txt")
    (huge,) = simsched.generate("asmd", count=1, seed=0, missiles=1000)
    with pytest.raises(simsched.SimschedError, match="the limit is"):
        DOMAIN.export(huge, None, tmp_path / "level.mps")
    assert not list(tmp_path.iterdir())
