"""Weighted sums, cost terms and ties, each held to the checker and to the plain definition in `Costs.total`."""

import math
import random
import re
from pathlib import Path

import numpy as np
import pytest

import simsched
from simsched.core.costs import Costs, EndCost, ModeCost, MoveCost, StartCost, SuccessionCosts
from simsched.core.exact import Request
from simsched.core.moves import moved_tasks, positions_in
from simsched.data.problems import replaced
from simsched.domains.jobshop import Job, Operation, Shop, checker, validation
from simsched.domains.jobshop.checker import check
from simsched.domains.jobshop.costs import objectives
from simsched.domains.jobshop.costs.goal import goal_of
from simsched.domains.jobshop.costs.terms import ModeTerm
from simsched.domains.jobshop.solving import exact, search
from simsched.domains.jobshop.solving.annealing import walks
from simsched.domains.jobshop.solving.annealing.arrays import rows_of
from simsched.domains.jobshop.solving.sequences import sequencing_of
from simsched.solving.driver import Attempt
from tests.domains.jobshop.mixed_shops import brute_force, mixed_shop, weighted_sum
from tests.solving.test_exact_models import Heard, solve


def searched(shop, costs=Costs(), start=()):  # noqa: B008
    heard = Heard(shop)
    search.improve(Request(shop, start, 60, 0, 1, 0, costs), heard)
    return heard


def best_of(shop, costs, start=()):
    valid = [episode for episode in searched(shop, costs, start).episodes if episode.verdict.valid]
    return min(reversed(valid), key=lambda episode: costs.total(episode.objective, episode.schedule))


def one_machine(*jobs, objective="total_tardiness"):
    """Each job is its name, its duration and its due date."""
    made = tuple(Job(name, (Operation({"Saw": duration}),), due=due) for name, duration, due in jobs)
    return Shop(machines=("Saw",), jobs=made, objective=objective)


def order_in(episode):
    return "".join(entry.job for entry in sorted(episode.schedule, key=lambda entry: entry.start))


def random_costs(shop, plan, rng):
    tasks, units = list(shop.tasks), shop.machine_units

    def matrix(agent=""):
        groups = {task: rng.randint(1, 3) for task in rng.sample(tasks, len(tasks) - 3)}
        return SuccessionCosts(groups, np.array([[rng.randint(0, 5) for _ in range(4)] for _ in range(4)]), agent)

    kinds = {
        "ends": tuple(EndCost(job.name, rng.random(), rng.randint(0, 30)) for job in shop.jobs[::2]),
        "starts": tuple(StartCost(task, rng.random(), rng.randint(0, 60)) for task in tasks[::3]),
        "modes": tuple(
            ModeCost(rng.choice(tasks), rng.choice(units), rng.randint(1, 9), rng.choice(("", *shop.operator_units)))
            for _ in range(40)
        ),
        "successions": (matrix(), matrix(units[0]), matrix(units[1])),
        "moves": MoveCost(positions_in(plan, tasks[:2]), rng.choice([0.5, 3, math.inf]), rng.choice([0, 4])),
    }
    chosen = {kind: terms for kind, terms in kinds.items() if rng.random() < 0.6}
    target = rng.choice([-math.inf, 0.8 * check(shop, plan).objective])
    return Costs(**chosen, objective_weight=rng.choice([0, 1, 100]), target=target)


def rounds_of(shop, costs, start, seed, count):
    """The annealing's own score of each round's best schedule, with that schedule."""
    graph = shop.graph
    annealing = walks.Annealing(graph, goal_of(graph, costs))
    first = annealing.scored(rows_of(sequencing_of(graph, start), annealing.data))
    attempt = Attempt(0, 0.0, 1e30, 1, np.random.default_rng(seed), None)
    found = [first, *(one for one, _ in zip(annealing.cooling(annealing.regime, first, attempt), range(count)))]
    return [(one.score, annealing.schedule(one.plan)) for one in found]


@pytest.mark.parametrize("seed", range(30))
def test_the_annealing_scores_as_the_checker_and_the_costs_do(seed):
    shop = replaced(mixed_shop(seed, jobs=6, operations=24), objective=weighted_sum(seed), hard_due_dates=False)
    plan = simsched.run(shop, "edd").schedule
    costs = random_costs(shop, plan, random.Random(seed))
    feasible = [(score, schedule) for score, schedule in rounds_of(shop, costs, plan, seed, 6) if not score.excess]
    assert feasible
    for score, schedule in feasible:
        verdict = check(shop, schedule)
        assert verdict.valid
        total = costs.total(verdict.objective, schedule)
        gaps_were_filled = not (shop.setups or costs.kinds & {"starts", "successions", "moves"})
        assert total <= score.cost + 1e-6 if gaps_were_filled else total == pytest.approx(score.cost, abs=1e-6)


@pytest.mark.parametrize("seed", range(12))
def test_the_engines_agree_with_brute_force_on_a_weighted_sum(seed):
    shop = replaced(mixed_shop(100 + seed, operations=4), objective=weighted_sum(seed))
    optimum, solved, heard = brute_force(shop), solve(shop, ()), searched(shop)
    assert solved.best == pytest.approx(optimum) == solved.bound
    assert heard.bound - 1e-9 <= optimum == pytest.approx(heard.best)


def test_a_multiple_of_the_makespan_keeps_a_true_bound():
    shop = simsched.generate("jobshop", jobs=4, machines=3)[0]
    heard = searched(replaced(shop, objective="2.5*makespan"))
    assert heard.bound <= heard.best == 2.5 * solve(shop, None).best


def test_among_plans_without_tardiness_the_short_jobs_go_first():
    shop = one_machine(("A", 9, 99), ("B", 5, 99), ("C", 7, 7), ("D", 1, 99), ("E", 3, 99))
    assert order_in(best_of(shop, Costs())) == "CDEBA"


def test_after_a_proof_a_makespan_is_kept_and_work_comes_earlier():
    shop = one_machine(("A", 9, None), ("B", 5, None), ("C", 1, None), objective="makespan")
    assert order_in(best_of(shop, Costs(target=15))) == "CBA"


@pytest.mark.parametrize(("limit", "tardiness"), [(0, 19), (1, 9), (2, 1)])
def test_each_move_that_is_allowed_is_spent_where_it_gains_most(limit, tardiness):
    """C and D are due at once. One move puts A behind them, and a second puts B there too."""
    shop = one_machine(("A", 5, 99), ("B", 4, 99), ("C", 1, 1), ("D", 1, 1), ("E", 1, 99))
    plan = simsched.run(shop, "fifo").schedule
    best = best_of(shop, Costs(moves=MoveCost(positions_in(plan), math.inf, limit)), plan)
    assert len(moved_tasks(positions_in(plan), best.schedule)) == limit
    assert best.objective == tardiness


def test_an_operation_is_held_back_for_a_cost_on_its_start():
    best = best_of(one_machine(("A", 2, 99), ("B", 3, 99)), Costs(starts=(StartCost("A-0", 1.0, 10.0),)))
    assert {entry.job: entry.start for entry in best.schedule} == {"A": 10, "B": 0}


def test_a_target_is_met_with_the_fewest_broken_habits():
    """Four jobs of 2 belong on the saw. A makespan of 6 takes one of them off it, and the best of 4 would take two."""
    jobs = tuple(Job(name, (Operation({"Saw": 2, "Mill": 2}),)) for name in "ABCD")
    habits = tuple(ModeCost(f"{name}-0", "Mill", 1.0) for name in "ABCD")
    best = best_of(Shop(machines=("Saw", "Mill"), jobs=jobs), Costs(modes=habits, objective_weight=1e3, target=6))
    assert (best.objective, [entry.agent for entry in best.schedule].count("Mill")) == (6, 1)


@pytest.mark.parametrize("objective", ["makespan", "total_tardiness", "late_jobs+max_tardiness"])
def test_cp_sat_brings_work_forward_at_no_higher_objective(objective):
    shop = one_machine(("A", 9, 99), ("B", 5, 5), ("C", 1, 99), objective=objective)
    heard = Heard(shop)
    exact.bring_forward(Request(shop, simsched.run(shop, "edd").schedule, 60, 0, 1, 0), heard)
    assert order_in(heard.episodes[-1]) == ("CBA" if objective == "makespan" else "BCA")


def test_reinsertion_lets_a_job_overtake_another_on_all_their_machines_at_once():
    """B should go first, but passing A on only some of the machines makes both later."""
    machines = tuple("MNOPQRST")
    steps = tuple(Operation({machine: 1}) for machine in machines)
    shop = Shop(machines=machines, jobs=(Job("A", steps, due=8), Job("B", steps, due=8, weight=1.5)))
    shop = replaced(shop, objective="weighted_tardiness")
    annealing = walks.Annealing(shop.graph, goal_of(shop.graph, Costs()))
    start = rows_of(sequencing_of(shop.graph, simsched.run(shop, "fifo").schedule), annealing.data)
    assert annealing.scored(start, steps=500).score.cost == 1
    [aim] = annealing.regime.aims
    annealing.regime = annealing.regime._replace(aims=[aim._replace(mix=aim.mix._replace(reinsert=0.0))])
    assert annealing.scored(start, steps=500).score.cost == 1.5


def test_the_new_objective_of_the_manual_needs_no_change_to_any_engine(monkeypatch):
    page = (Path(__file__).parents[3] / "docs" / "extending.md").read_text(encoding="utf-8")
    exec(re.search(r"```text\n(def machine_hours.*?)```", page, re.DOTALL)[1], found := {"ModeTerm": ModeTerm})

    def metrics_of(shop, entries, setups, usual=checker.metrics_of):
        return usual(shop, entries, setups) | {"machine_hours": sum(entry.end - entry.start for entry in entries)}

    monkeypatch.setitem(objectives._TRANSLATIONS, "machine_hours", found["machine_hours"])
    monkeypatch.setattr(validation, "OBJECTIVES", (*objectives.OBJECTIVES, "machine_hours"))
    monkeypatch.setattr(checker, "metrics_of", metrics_of)
    jobs = tuple(Job(name, (Operation({"Saw": 2, "Mill": 3}),)) for name in "AB")
    for objective, least in {"machine_hours+2*makespan": 5 + 2 * 3, "2*machine_hours+makespan": 2 * 4 + 4}.items():
        shop = Shop(machines=("Saw", "Mill"), jobs=jobs, objective=objective)
        assert solve(shop, None).bound == searched(shop).best == least
