"""Small random days, their optimum by brute force, and a listener that judges what an engine reports."""

import math
import random
from functools import cache
from itertools import pairwise, permutations, product

import numpy as np
from hypothesis import strategies as st

from simsched import SimschedError
from simsched.core.costs import NO_COSTS
from simsched.core.exact import Request
from simsched.domains.vrptw import DOMAIN, Agent, Place, Routing, Task

LAST_DEPARTURE = 24  # no window of these days opens later


def random_day(seed, stops=5):
    """Whole numbers on a grid of streets, so that brute force can try every departure."""
    rng = random.Random(seed)

    def one_of(*values):
        return rng.choice(values)

    def vehicle():
        returns = rng.random() < 0.75
        return {
            "x": rng.randint(0, 4),
            "y": rng.randint(0, 4),
            "capacity": one_of(None, 3, 4),
            "available_from": one_of(0, 2),
            "returns": returns,
            "return_by": one_of(None, 30) if returns else None,
            "max_distance": one_of(None, 10, 14),
            "max_duration": one_of(None, 12, 18),
            "fixed_cost": one_of(0, 5),
            "cost_per_distance": one_of(1, 1.5),
            "end": one_of(None, Place(4, 1)) if returns else None,
        }

    first = vehicle()
    agents = [Agent(f"V{n}", **one_of(first, vehicle())) for n in range(rng.randint(2, 3))]
    tasks, pairs = [], rng.randint(0, 2)
    for n in range(rng.randint(3, stops)):
        release, width = one_of(0, 0, 6, 15), one_of(None, 8, 20)
        pickup = f"S{n - 1}" if n % 2 and n < 2 * pairs else None
        demand = 0 if pickup else rng.randint(0, 3)
        point, deadline = (rng.randint(0, 4), rng.randint(0, 4)), width and release + width
        closed = one_of((), ((release + 2, release + 7),)) if n >= 2 * pairs else ()
        extras = {"pickup": pickup, "closed": closed, "agent": "V1" if rng.random() < 0.1 else None}
        tasks.append(Task(f"S{n}", n % 2, *point, (), release, deadline, demand, **extras))
    try:
        return Routing(name="day", objective="cost", metric="manhattan", agents=tuple(agents), tasks=tuple(tasks))
    except SimschedError:  # a delivery must end before its pickup can
        return random_day(rng.random(), stops)


def fleets(stops=5):
    return st.integers(0, 10**6).map(lambda seed: random_day(seed, stops))


def town(stops, seed=0, pairs=True, **limits):
    """A day in a square of side 100, with the depot in the middle and room for ten stops in a van."""
    points = np.random.default_rng(seed).uniform(0, 100, (stops, 2)).tolist()
    tasks = [
        Task(f"S{n}", 1, x, y, demand=1, pickup=f"S{n - 1}" if pairs and n % 10 == 1 else None)
        for n, (x, y) in enumerate(points)
    ]
    vans = tuple(Agent(f"V{n}", 50, 50, 1 + n % 2, 10, returns=True, **limits) for n in range(stops // 5))
    return Routing(name="town", objective="distance", agents=vans, tasks=tuple(tasks))


def greatest_load(stops):
    """Infinite if a load is delivered that has not been picked up."""
    names = [stop.name for stop in stops]
    load = most = sum(stop.demand for stop in stops if all(other.pickup != stop.name for other in stops))
    for turn, stop in enumerate(stops):
        if stop.pickup and stop.pickup not in names[:turn]:
            return math.inf
        if stop.pickup:
            load -= stops[names.index(stop.pickup)].demand
        else:
            load += stop.demand if any(other.pickup == stop.name for other in stops) else -stop.demand
        most = max(most, load)
    return most


def finish_if_leaving_at(who, stops, legs, leaves):
    """Infinite if the route is then late anywhere, or lasts too long."""
    now = leaves
    for stop, leg in zip(stops, legs):
        now = max(now + leg, stop.release)
        now = max([now, *(until for since, until in stop.closed if since < now)]) + stop.duration
        if now > (stop.deadline or math.inf):
            return math.inf
    now += legs[-1] * who.returns
    return now if now <= min(who.return_by or math.inf, leaves + (who.max_duration or math.inf)) else math.inf


def cost_and_finish(who, stops):
    """Both are infinite for a route that breaks a limit."""
    points = [who, *stops, *[who.end or who] * who.returns]
    legs = [abs(a.x - b.x) + abs(a.y - b.y) for a, b in pairwise(points)]
    fits = greatest_load(stops) <= (who.capacity or 99) and sum(legs) <= (who.max_distance or math.inf)
    if fits and all(stop.agent in (None, who.name) for stop in stops):
        for leaves in range(int(who.available_from), LAST_DEPARTURE):
            if (finish := finish_if_leaving_at(who, stops, legs, leaves)) < math.inf:
                return who.fixed_cost + who.cost_per_distance * sum(legs), finish
    return math.inf, math.inf


def route_cost(who, stops):
    return cost_and_finish(who, stops)[0]


def feasible_plans(problem):
    """Yields the cost, the makespan and the routes of every feasible plan."""

    @cache
    def orders(agent, stops):
        timed = (
            (*cost_and_finish(problem.agents[agent], [problem.tasks[s] for s in o]), o) for o in permutations(stops)
        )
        return [route for route in timed if route[0] < math.inf]

    for owners in product(range(len(problem.agents)), repeat=len(problem.tasks)):
        used = sorted(set(owners))
        for routes in product(*(orders(a, tuple(s for s, owner in enumerate(owners) if owner == a)) for a in used)):
            costs, finishes, stops = zip(*routes)
            yield sum(costs), max(finishes), dict(zip(used, stops))


def brute_force(problem):
    """The least cost, with its routes."""
    plans = ((cost, routes) for cost, _, routes in feasible_plans(problem))
    return min(plans, key=lambda plan: plan[0], default=(math.inf, {}))


class Heard:
    """Engines report only what improves on their start, so `best` counts the start too."""

    def __init__(self, problem, start=None, costs=NO_COSTS):
        self.problem, self.start, self.costs = problem, start, costs
        self.schedules, self.verdicts, self.bound = [], [], 0

    def found(self, schedule):
        self.schedules.append(schedule)
        self.verdicts.append(DOMAIN.check(self.problem, schedule))

    def proved(self, bound):
        self.bound = max(self.bound, bound)

    @property
    def best(self):
        judged = [*zip(self.verdicts, self.schedules), (DOMAIN.check(self.problem, self.start or ()), self.start)]
        return min((self.costs.total(v.objective, schedule) for v, schedule in judged if v.valid), default=math.inf)


def heard_from(solver, problem, start=None, seconds=600, costs=NO_COSTS):
    """On a small problem a search ends by its count of steps, long before the time limit."""
    heard = Heard(problem, start, costs)
    solver(Request(problem, start, seconds, 0, 1, 0, costs), heard)
    return heard
