import math
from itertools import permutations, product

import networkx as nx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from ortools.sat.python import cp_model

import simsched
from simsched.core import registry
from simsched.core.exact import Request
from simsched.core.schedule import Entry
from simsched.domains.jobshop.solving import exact as shop_model
from simsched.domains.vrptw.solving import exact as routing_model
from simsched.solving.integers import scale_for
from tests.strategies import routings, shops


class Heard:
    def __init__(self, problem):
        self.problem, self.best, self.bound, self.episodes = problem, math.inf, -math.inf, []

    def found(self, schedule):
        self.episodes.append(episode := simsched.check(self.problem, schedule))
        self.best = min(self.best, episode.objective if episode.verdict.valid else math.inf)

    def proved(self, bound):
        self.bound = max(self.bound, bound)


def solve(problem, start):
    heard = Heard(problem)
    if registry.domain_of(problem).solvers["cpsat"](Request(problem, start, 20, 0, 1, 0), heard) == "infeasible":
        heard.bound = math.inf
    return heard


def start_from(problem, policy):
    return policy and simsched.run(problem, policy).schedule


def half_hearted(decision):
    return next(iter(decision.feasible_candidates), None) if decision.time < 4 else None


starts = st.sampled_from([None, "random", "edd", half_hearted])


def shortest_shop_schedule(shop):
    """By trying every order and every choice of machines."""
    best = math.inf
    for order in set(permutations([n for n, job in enumerate(shop.jobs) for _ in job.operations])):
        steps = [(shop.jobs[n], order[:place].count(n)) for place, n in enumerate(order)]
        for machines in product(*(job.operations[step].machines for job, step in steps)):
            ready, last, entries = {job.name: job.release for job in shop.jobs}, {}, []
            for (job, step), machine in zip(steps, machines):
                free = (
                    last[machine].end + shop.setup_time(machine, last[machine].job, job.name) if machine in last else 0
                )
                start = max(ready[job.name], free)
                ready[job.name] = start + job.operations[step].machines[machine]
                last[machine] = Entry(f"{job.name}-{step}", job.name, machine, "", start, ready[job.name])
                entries.append(last[machine])
            if max(ready.values()) < best and simsched.check(shop, entries).verdict.valid:
                best = max(ready.values())
    return best


def best_routing(problem):
    """By trying every order, agent and resource, each timed as a longest path."""
    best = math.inf
    ways = [
        [
            (agent, r)
            for agent in range(len(problem.agents))
            for r in task.resources or [""]
            if task.duration_for(problem.agents[agent].name) < math.inf
        ]
        for task in problem.tasks
    ]
    for order, choice in product(permutations(range(len(problem.tasks))), product(*ways)):
        if (entries := timed(problem, order, choice)) is not None:
            episode = simsched.check(problem, entries)
            best = min(best, episode.objective if episode.verdict.valid else math.inf)
    return best


def timed(problem, order, choice):
    graph, last, length = nx.MultiDiGraph(), {}, {}
    for n in order:
        task, (agent, resource) = problem.tasks[n], choice[n]
        who = problem.agents[agent]
        length[task.name] = task.duration_for(who.name) / (
            problem.resources_by_name[resource].proficiency if resource else 1
        )
        origin = last.get(agent, len(problem.tasks) + agent)
        travel = float(problem.map.travel_time(problem.map.distance(origin, n), who.speed))
        before = problem.tasks[origin].name if agent in last else "zero"
        graph.add_edge(before, task.name, weight=-travel - length.get(before, who.available_from))
        graph.add_edge("zero", task.name, weight=-task.release)
        # With two agents at most, only a resource that holds one task can be full.
        if resource and length[task.name] and problem.resources_by_name[resource].capacity == 1:
            if resource in last:
                graph.add_edge(last[resource], task.name, weight=-length[last[resource]])
            last[resource] = task.name
        last[agent] = n
    for wait in problem.waits:
        graph.add_edge(wait.first, wait.then, weight=-length[wait.first] - wait.wait)
    for limit in problem.relative_deadlines:
        slack = limit.within - length[limit.then] + length[limit.first] * (limit.since == "end")
        graph.add_edge(limit.then, limit.first, weight=slack + 1e-9)
    try:
        back = nx.single_source_bellman_ford_path_length(graph, "zero")
    except nx.NetworkXUnbounded:
        return None
    named = ((problem.tasks[n].name, problem.agents[choice[n][0]].name, choice[n][1]) for n in order)
    return [
        Entry(task, task, agent, resource, -back[task], length[task] - back[task]) for task, agent, resource in named
    ]


def assert_agrees(heard, optimum):
    assert heard.best == pytest.approx(optimum, abs=1e-4)
    assert heard.bound <= optimum + 1e-6
    assert heard.bound == pytest.approx(optimum, abs=1e-3)


@settings(max_examples=60)
@given(shops(jobs=3, steps=2), starts)
def test_the_shop_model_agrees_with_brute_force(shop, policy):
    assert_agrees(solve(shop, start_from(shop, policy)), shortest_shop_schedule(shop))


@settings(max_examples=70)
@given(routings(tasks=4), starts)
def test_the_routing_model_agrees_with_brute_force(problem, policy):
    assert_agrees(solve(problem, start_from(problem, policy)), best_routing(problem))


def assert_hint_is_complete_and_feasible(problem, policy):
    formulate = shop_model.formulate if hasattr(problem, "jobs") else routing_model.formulate
    model = formulate(Request(problem, simsched.run(problem, policy).schedule, 20, 0, 1, 0)).model
    assert sorted(model.proto.solution_hint.vars) == list(range(len(model.proto.variables)))
    solver, log = cp_model.CpSolver(), []
    solver.parameters.stop_after_presolve = solver.parameters.log_search_progress = True
    solver.parameters.cp_model_presolve = solver.parameters.log_to_stdout = False
    solver.log_callback = log.append
    solver.solve(model)
    assert any("hint is complete and is feasible" in line for line in log), [line for line in log if "hint" in line]


@settings(max_examples=150)
@given(shops() | routings(), st.sampled_from(["random", "edd", half_hearted]))
def test_the_solver_accepts_every_hint(problem, policy):
    assert_hint_is_complete_and_feasible(problem, policy)


@pytest.mark.parametrize("name", ["flexible/Mk01.fjs", "routing/solomon/R101.txt", "routing/tsplib/gr17.tsp"])
def test_the_solver_accepts_hints_for_real_files(shared, name):
    assert_hint_is_complete_and_feasible(simsched.load(shared / name), "fifo")


@settings(max_examples=30)
@given(shops() | routings(), st.sampled_from(["random", half_hearted]))
def test_local_search_reports_only_finished_schedules_and_true_bounds(problem, policy):
    heard = Heard(problem)
    start = start_from(problem, policy)
    registry.domain_of(problem).local_search(Request(problem, start, 0.3, 0, 1, 0), heard)
    if not heard.episodes:  # a search may be silent only if it was given a feasible start, or there is none to find
        assert simsched.check(problem, start).verdict.valid or solve(problem, None).best == math.inf
    for episode in heard.episodes:
        assert not episode.unfinished
        assert not episode.violations or getattr(problem, "hard_due_dates", False)
    assert heard.bound <= solve(problem, None).best + 1e-6


@pytest.mark.parametrize(("domain", "size"), [("jobshop", {"jobs": 6, "machines": 4}), ("vrptw", {"tasks": 8})])
def test_local_search_improves_on_a_poor_start(domain, size):
    problem = simsched.generate(domain, seed=2, **size)[0]
    heard, start = Heard(problem), simsched.run(problem, "lpt")
    registry.domain_of(problem).local_search(Request(problem, start.schedule, 2, 0, 1, 0), heard)
    assert heard.best < start.objective


@pytest.mark.parametrize(
    ("values", "factor", "exact"),
    [([3, 40], 1, True), ([0.1, 0.25], 20, True), ([1 / 3, 0.5], 6, True), ([2**0.5], 100_000, False)],
)
def test_scaling_is_exact_where_it_can_be(values, factor, exact):
    assert scale_for(values, 100) == (factor, exact)
