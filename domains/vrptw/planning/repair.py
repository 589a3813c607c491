"""Mends the plan in force so that it fits the problem as it now is, moving as little as it can."""

import math
from collections.abc import Collection, Sequence
from itertools import product

from msgspec.structs import replace

from simsched.core.capabilities.planning import Repair
from simsched.core.errors import SimschedError
from simsched.core.schedule import TOLERANCE, Schedule

from ..checker import check
from ..problem import Routing
from ..solving.plans import Visit, schedule_of, visits_of
from ..solving.pricing import Pricing
from ..state import State
from ..timetable import agents_by_label
from .holding import hold
from .insertion import Inserter, Routes, errands_among, excess_of

_MOST_PLACES_COMPARED = 40  # for one task of a linked problem, since each takes a whole schedule to judge


def repair(problem: Routing, plan: Schedule, now: float | None) -> Repair:
    problem = _with_the_plans_labels(problem, plan)
    _require_vehicles_of_the_past(problem, plan, now)
    held, held_stops = hold(problem, _usable_visits(problem, State(problem), plan), now)
    if check(held, plan).valid:
        return Repair(held, plan)
    state = State(held)
    visits = [
        visit._replace(start=max(visit.start, held.tasks[visit.task].release))
        for visit in _usable_visits(held, state, plan)
    ]
    if held.is_linked:
        visits = _with_linked_tasks(held, state, visits)
    else:
        visits = _with_mended_routes(held, state, visits, {held.positions.get(name, -1) for name in held_stops})
    return Repair(held, _steady_schedule(held, visits))


def _with_the_plans_labels(problem: Routing, plan: Schedule) -> Routing:
    """A plan may label identical vehicles in its own way throughout. The mended plan then keeps those labels."""
    labels = dict.fromkeys(entry.agent for entry in plan)
    if any(agent.name in labels for agent in problem.agents):
        return problem
    label_of = {agent: label for label, agent in agents_by_label(problem, labels).items() if label in labels}
    return replace(
        problem, agents=tuple(replace(a, name=label_of.get(n, a.name)) for n, a in enumerate(problem.agents))
    )


def _require_vehicles_of_the_past(problem: Routing, plan: Schedule, now: float | None) -> None:
    names = {agent.name for agent in problem.agents}
    for entry in plan if now is not None else ():
        if entry.start < (now or 0) - TOLERANCE and entry.agent not in names and entry.task in problem.positions:
            raise SimschedError(
                f"{entry.agent} began {entry.task} before now, but is no longer among the vehicles. "
                "List the vehicle again, or take the stops that it has served out of the table of stops."
            )


def _usable_visits(problem: Routing, state: State, plan: Schedule) -> list[Visit]:
    """Leaves out work on a vehicle that is gone or may no longer do it, and a delivery that lacks its pickup."""
    names = {agent.name for agent in problem.agents}
    visits = visits_of(problem, state, tuple(entry for entry in plan if entry.agent in names))
    usable: dict[int, Visit] = {}
    for visit in visits:
        pickup = problem.positions.get(problem.tasks[visit.task].pickup or "")
        is_loaded = pickup is None or (pickup in usable and usable[pickup].agent == visit.agent)
        if is_loaded and state.durations(visit.agent)[visit.option] < math.inf:
            usable[visit.task] = visit
    return list(usable.values())


def _routes_of(visits: Sequence[Visit]) -> Routes:
    routes: Routes = {}
    for visit in visits:
        routes.setdefault(visit.agent, []).append(visit.task)
    return routes


def _with_mended_routes(problem: Routing, state: State, visits: list[Visit], held: Collection[int]) -> list[Visit]:
    """Mends each route that breaks a limit, and then fits in the stops that have no route."""
    inserter, routes, planned = Inserter(problem), _routes_of(visits), {visit.task: visit for visit in visits}
    for pickup, delivery, _ in problem.pairs:
        if pickup in planned and delivery not in planned:  # the delivery must follow on the pickup's vehicle
            routes[planned[pickup].agent].append(delivery)
    for agent in list(routes):
        if excess_of(problem, agent, routes[agent]):
            routes = inserter.mended(routes, agent, held)
    served = {stop for stops in routes.values() for stop in stops}
    unserved = dict.fromkeys(stop for stop in range(len(problem.tasks)) if stop not in served)
    routes, _, _ = inserter.with_errands(routes, errands_among(problem, unserved))
    # A stop keeps its planned start only while it follows the stops that it followed, or fewer of them.
    mended = []
    for agent, stops in routes.items():
        starts = [planned[stop].start if stop in planned and planned[stop].agent == agent else 0.0 for stop in stops]
        for turn, stop in enumerate(stops):
            keeps_order = all(not later or later >= starts[turn] for later in starts[turn + 1 :])
            mended.append(Visit(stop, agent, int(state.first_option[stop]), starts[turn] if keeps_order else 0.0))
    return mended


def _with_linked_tasks(problem: Routing, state: State, visits: list[Visit]) -> list[Visit]:
    """Puts each task that the plan lacks where the checker likes the whole schedule best."""
    inserter, pricing, planned = Inserter(problem), Pricing(problem), {visit.task for visit in visits}
    for task in [task for name in problem.network.order if (task := problem.positions[name]) not in planned]:
        routes = _routes_of(visits)
        agents = inserter.able_agents(routes, (task,))
        places = sorted(one for agent in agents for one in inserter.insertions(routes, (task,), agent, in_time=False))
        # The end of a route is always tried, since there the task can follow all that it must wait for.
        lasts = [one for one in places if one.turns[0] == len(routes.get(one.agent, ()))]
        options = range(state.first_option[task], state.first_option[task] + len(problem.tasks[task].resources or "-"))
        trials = (
            _with_visit(visits, Visit(task, place.agent, option, 0.0), place.turns[0])
            for place, option in product(dict.fromkeys([*places[:_MOST_PLACES_COMPARED], *lasts]), options)
        )
        visits = min(trials, key=lambda trial: pricing.score(schedule_of(problem, trial)))
    return visits


def _with_visit(visits: list[Visit], new: Visit, turn: int) -> list[Visit]:
    """Inserts a visit after `turn` of its agent's. It takes its resource just before its agent's next task would."""
    own = [index for index, visit in enumerate(visits) if visit.agent == new.agent]
    index = own[turn] if turn < len(own) else len(visits)
    start = visits[index - 1].start if index else 0.0
    return [*visits[:index], new._replace(start=start), *visits[index:]]


def _steady_schedule(problem: Routing, visits: Sequence[Visit]) -> Schedule:
    """Keeps each start unless it must be delayed. A route starts its stops earlier only to keep a limit."""
    steady, earliest = schedule_of(problem, visits, keep_starts=True), schedule_of(problem, visits)
    faulty, unavoidable = ({(v.kind, v.task) for v in check(problem, s).violations} for s in (steady, earliest))
    avoidable = {task for _, task in faulty - unavoidable}
    if avoidable and problem.is_linked:
        return earliest
    hurried = {entry.agent for entry in steady if entry.task in avoidable}
    return (*(e for e in steady if e.agent not in hurried), *(e for e in earliest if e.agent in hurried))
