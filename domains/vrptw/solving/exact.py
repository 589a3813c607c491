"""VRPTW-TDR as a CP-SAT model: routes for each fleet, intervals on resources, and the links between tasks.

Times are rounded down to whole numbers, so the model is never stricter than the problem and its bounds are true. Every
variable is hinted with its value in the *seed*, the feasible part of the schedule that the solver starts from.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import accumulate, pairwise
from typing import TYPE_CHECKING, Any

import numpy as np

from simsched.core.errors import SimschedError
from simsched.core.exact import Ending, Listener, Request
from simsched.core.schedule import TOLERANCE, Schedule
from simsched.solving.cpsat import CpFormulation, HintedModel, bound_with_penalties, solve_cp
from simsched.solving.integers import scale_for

from ..objectives import makespan_weight, prices_routes
from ..problem import Routing
from ..state import State
from .bounds import report_bound
from .fleets import Fleet, fleets_of, scales_of, sites_of
from .plans import Visit, feasible_part, schedule_of, visits_of

if TYPE_CHECKING:
    from ortools.sat.sat_parameters_pb2 import SatParameters

MAX_ARCS = 500_000  # a larger model takes longer to build than people give the solver
HOME = -1  # in place of a site: the start of a route, or its end
_ROUNDING_STEPS = 2  # a difference of two times that were rounded down can be too long by this many steps

Variable = Any  # a variable or linear expression of OR-Tools, which is imported only in the solver's process
Arcs = dict[tuple[int, int], Variable]  # a flag for each leg from one site to another


def solve(request: Request, listener: Listener) -> Ending:
    report_bound(request, listener)
    return solve_cp(formulate, request, listener)


def formulate(request: Request) -> CpFormulation:
    return _RoutingModel(request.problem, request.start).formulation()


class _RoutingModel:
    """Builds the model of one problem. `down` turns a time into the model's whole steps."""

    def __init__(self, problem: Routing, start: Schedule | None) -> None:
        self.problem, self.state, self.cp = problem, State(problem), HintedModel(seeded=start is not None)
        self.model, self.fleets = self.cp.model, fleets_of(problem, self.state)
        self.scales = scales_of(problem, self.fleets)
        self.down = self.scales.time.down
        self.seed = {v.task: v for v in visits_of(problem, self.state, feasible_part(problem, start or ()))}
        self.sites = sites_of(self.state)
        self.task_at: list[int] = self.sites.task.tolist()
        self.routes: dict[int, list[int]] = {}  # the seed's, by agent, as sites
        for visit in self.seed.values():
            self.routes.setdefault(visit.agent, []).append(int(self.sites.of_option[visit.option]))
        self.horizon = max([self.scales.time.up(self.scales.horizon), *map(self.seed_finish, self.routes)])
        self.seed_is_whole = len(self.seed) == len(problem.tasks)
        if self.seed_is_whole and not prices_routes(problem.objective):  # a longer schedule would be worse
            self.horizon = max(map(self.seed_finish, self.routes))
        # What the seed leaves undone is optional, at a penalty, so that the seed is a solution all the same.
        undone = [task for task in range(len(problem.tasks)) if start is not None and task not in self.seed]
        self.done = {task: self.cp.flag(False) for task in undone}
        self.timed = not problem.has_independent_routes or self.has_windows()
        self.earliest = np.array(self.down([task.release for task in problem.tasks]))
        deadlines = [self.scales.horizon * 2 if t.deadline is None else t.deadline for t in problem.tasks]
        self.latest = np.minimum(self.limit(deadlines), self.horizon)
        self.starts, self.ends = [], []
        for task in range(len(problem.tasks)):
            begin, end = self.seed_span(task)
            self.starts.append(self.cp.integer(int(self.earliest[task]), self.horizon, begin))
            self.ends.append(self.cp.integer(int(self.earliest[task]), self.horizon, end))
        self.modes: list[list[tuple[int, int, Variable]]] = [
            [] for _ in problem.tasks
        ]  # for each task: fleet, option and flag
        self.arcs: list[Arcs] = []

    def has_windows(self) -> bool:
        limits = [task.deadline for task in self.problem.tasks] + [agent.return_by for agent in self.problem.agents]
        return any(limit is not None for limit in limits + [agent.max_duration for agent in self.problem.agents])

    def limit(self, times: float | list[float]) -> Any:
        """Returns limits on times as whole numbers. The checker lets a limit be passed by its tolerance."""
        return self.down(np.add(times, TOLERANCE))

    def seed_span(self, task: int) -> tuple[int, int]:
        if (visit := self.seed.get(task)) is None:
            return (self.down(self.problem.tasks[task].release),) * 2
        begin = self.down(visit.start + TOLERANCE / 100)
        return begin, begin + self.down(self.state.durations(visit.agent)[visit.option])

    def seed_finish(self, agent: int) -> int:
        fleet, last = next(f for f in self.fleets if agent in f.members), self.routes[agent][-1]
        return self.seed_span(self.task_at[last])[1] + self.down(fleet.travel[last, HOME])

    def if_done(self, *tasks: int) -> list[Variable]:
        """Returns the conditions under which these tasks are all done. Most tasks are not optional, and add none."""
        return [self.done[task] for task in set(tasks) if task in self.done]

    def formulation(self) -> CpFormulation:
        problem = self.problem
        makespan = self.cp.integer(0, self.horizon, max(map(self.seed_finish, self.routes), default=0))
        for number, fleet in enumerate(self.fleets):
            self.add_fleet(number, fleet, makespan)
        for task, modes in enumerate(self.modes):
            self.model.add(sum(flag for *_, flag in modes) == self.done.get(task, 1))
            lengths = [self.down(self.fleets[fleet].durations[option]) for fleet, option, _ in modes]
            self.model.add(self.ends[task] == self.starts[task] + self.cp.total([flag for *_, flag in modes], lengths))
            self.model.add(self.ends[task] <= int(self.latest[task])).only_enforce_if(self.if_done(task))
            self.model.add(makespan >= self.ends[task]).only_enforce_if(self.if_done(task))
        self.add_gaps()
        self.add_resources()
        self.add_links()
        if problem.pairs:
            self.add_pairs()
        scale = self.scales.price
        per_step = scale.down(makespan_weight(problem.objective) / self.scales.time.factor)
        objective, worst = per_step * makespan, per_step * self.horizon
        if prices_routes(problem.objective):
            prices = [n for f, arcs in zip(self.fleets, self.arcs) for n in scale.down([f.price[a] for a in arcs])]
            objective += self.cp.total([flag for arcs in self.arcs for flag in arcs.values()], prices)
            worst += 2 * len(problem.tasks) * max(prices, default=0)
        self.model.minimize(objective + (worst + 1) * (len(self.done) - sum(self.done.values())))
        return CpFormulation(self.cp.finished(), self.schedule, bound_with_penalties(scale.factor, worst), self.tune)

    def tune(self, parameters: "SatParameters") -> None:
        if prices_routes(self.problem.objective):  # max_lp has the cuts that give a bound, and is skipped on few cores
            parameters.subsolvers.extend(["max_lp", "default_lp", "quick_restart", "no_lp"])

    def add_fleet(self, number: int, fleet: Fleet, makespan: Variable) -> None:
        serves, work, intervals = self.add_modes(number, fleet)
        travel = np.array(self.down(fleet.travel))
        begins, alone = self.down(fleet.agent.available_from), len(fleet.members) == 1
        seeded = {arc for agent in fleet.members for arc in pairwise([HOME, *self.routes.get(agent, ()), HOME])}
        arcs = {arc: self.cp.flag(arc in seeded) for arc in self.possible_arcs(fleet, travel, list(serves))}
        self.arcs.append(arcs)
        if self.timed:
            self.add_travel(fleet, arcs, travel, makespan)
        leaving = self.add_circuit(fleet, serves, arcs)
        if fleet.agent.capacity is not None:
            self.add_loads(fleet, serves, arcs, leaving)
        if fleet.agent.max_distance is not None:
            self.add_length_limit(fleet, arcs, fleet.agent.max_distance)
        if fleet.agent.max_duration is not None:
            self.add_duration_limit(fleet, arcs, travel, fleet.agent.max_duration)
        if makespan_weight(self.problem.objective):  # these are implied, but they give the solver its bound
            driving = self.cp.total(list(arcs.values()), [int(travel[arc]) for arc in arcs])
            self.model.add(len(fleet.members) * makespan >= work + driving + begins * leaving)
            self.model.add_no_overlap(intervals * alone)

    def add_travel(self, fleet: Fleet, arcs: Arcs, travel: np.ndarray, makespan: Variable) -> None:
        """A leg that is taken holds its tasks apart by its travel time."""
        begins = self.down(fleet.agent.available_from)
        for (before, after), taken in arcs.items():
            time, last, task = int(travel[before, after]), self.task_at[before], self.task_at[after]
            if after != HOME:
                free = begins if before == HOME else self.ends[last]
                self.model.add(self.starts[task] >= free + time).only_enforce_if(taken)
            elif fleet.agent.returns:
                self.model.add(makespan >= self.ends[last] + time).only_enforce_if(taken)
                if fleet.agent.return_by is not None:
                    self.model.add(self.ends[last] + time <= self.limit(fleet.agent.return_by)).only_enforce_if(taken)

    def add_circuit(self, fleet: Fleet, serves: dict[int, Variable], arcs: Arcs) -> Variable:
        """Makes the fleet's legs form routes through the sites that it serves. Returns the number of routes."""
        alone = len(fleet.members) == 1
        node = {HOME: 0} | {site: place for place, site in enumerate(serves, 1)}
        circuit = [(node[a], node[b], taken) for (a, b), taken in arcs.items()]
        leaving = sum(taken for (before, _), taken in arcs.items() if before == HOME)
        if len(self.fleets) > 1 or self.done or len(self.task_at) > len(self.problem.tasks):
            circuit += [(node[site], node[site], ~flag) for site, flag in serves.items()]
            if alone:
                circuit.append((0, 0, idle := self.cp.flag(fleet.members[0] not in self.routes)))
                self.model.add(idle + leaving == 1)
                for flag in serves.values():
                    self.model.add_implication(idle, ~flag)
            else:  # CP-SAT needs at least one route, so a dummy route lets the real ones all be empty
                circuit += [(0, len(node), True), (len(node), 0, True)]
        if circuit:
            self.model.add_circuit(circuit) if alone else self.model.add_multiple_circuit(circuit)
        self.model.add(leaving <= len(fleet.members))
        return leaving

    def add_modes(self, number: int, fleet: Fleet) -> tuple[dict[int, Variable], Variable, list[Variable]]:
        """Returns a flag for each site that the fleet can serve, its time at work, and its optional intervals."""
        options: dict[int, list[int]] = {}
        for option in np.flatnonzero(np.isfinite(fleet.durations)).tolist():
            options.setdefault(int(self.sites.of_option[option]), []).append(option)
        serves, work, intervals = {}, 0, []
        for site, own in options.items():
            visit = self.seed.get(task := self.task_at[site])
            seeded = (
                visit.option if visit is not None and visit.agent in fleet.members and visit.option in own else None
            )
            flags = [self.cp.flag(option == seeded) for option in own]
            serves[site] = flags[0] if len(flags) == 1 else self.cp.flag(seeded is not None)
            self.model.add(sum(flags) == serves[site])
            self.modes[task] += [(number, option, flag) for option, flag in zip(own, flags)]
            for option, flag in zip(own, flags):
                work += self.down(fleet.durations[option]) * flag
                intervals.append(self.interval(task, number, option, flag))
        return serves, work, intervals

    def interval(self, task: int, fleet: int, option: int, flag: Variable) -> Variable:
        length = self.down(self.fleets[fleet].durations[option])
        return self.model.new_optional_fixed_size_interval_var(self.starts[task], length, flag, "")

    def possible_arcs(self, fleet: Fleet, travel: np.ndarray, sites: list[int]) -> list[tuple[int, int]]:
        """Returns every leg that the time windows allow."""
        shortest = np.full(len(self.problem.tasks), self.scales.horizon)
        np.minimum.at(shortest, self.state.option_task, fleet.durations)
        tasks = self.sites.task
        length = np.array(self.down(shortest))[tasks]
        fits = (self.earliest[tasks] + length)[:, None] + travel[:HOME, :HOME] + length <= self.latest[tasks]
        fits &= tasks[:, None] != tasks
        if fits.sum() + sum(map(len, self.arcs)) > MAX_ARCS:
            raise SimschedError(f"the exact model would have more than {MAX_ARCS:,} possible legs, which is its limit")
        pairs = [(sites[a], sites[b]) for a, b in np.argwhere(fits[np.ix_(sites, sites)]).tolist()]
        return pairs + [(HOME, site) for site in sites] + [(site, HOME) for site in sites]

    def along(self, agents: Iterable[int], most: int, values: Callable[[list[int]], Iterable[int]]) -> list[Variable]:
        """Makes an integer for each site, hinted with what `values` gives for each of the seed's routes."""
        routes = [self.routes[agent] for agent in agents if agent in self.routes]
        hints = {site: value for route in routes for site, value in zip(route, values(route))}
        return [self.cp.integer(0, most, hints.get(site, 0)) for site in range(len(self.task_at))]

    def add_sums(self, sums: list[Variable], arcs: Arcs, step: Callable[[int, int], int]) -> None:
        """Makes `sums` a running total along each route, to which each leg adds `step(from, to)`."""
        for (before, after), taken in arcs.items():
            if after != HOME:
                so_far = 0 if before == HOME else sums[before]
                self.model.add(sums[after] >= so_far + step(before, after)).only_enforce_if(taken)

    def add_loads(self, fleet: Fleet, serves: dict[int, Variable], arcs: Arcs, leaving: Variable) -> None:
        down, tasks = self.scales.demand.down, self.sites.task
        demand, change = down(self.state.demand[tasks]), self.state.pair_change[tasks]
        change = (np.sign(change).astype(int) * down(np.abs(change))).tolist()
        capacity = min(down((fleet.agent.capacity or 0) + TOLERANCE), sum(demand) + sum(map(abs, change)))
        self.model.add(sum(demand[site] * flag for site, flag in serves.items()) <= capacity * leaving)
        if len(fleet.members) == 1 and not self.problem.pairs:
            return

        def picked_up(route: list[int]) -> Iterable[int]:
            return accumulate(change[site] for site in route)

        def most_so_far(route: list[int]) -> Iterator[int]:
            """Yields the greatest load so far. A demand is aboard from the start, and a pickup only from its stop."""
            most = 0
            for site, aboard in zip(route, picked_up(route)):
                yield (most := max(most + demand[site], aboard))

        loads = self.along(fleet.members, capacity, most_so_far)
        self.add_sums(loads, arcs, lambda _, site: demand[site])
        if self.problem.pairs:
            aboard = self.along(fleet.members, capacity, picked_up)
            self.add_sums(aboard, arcs, lambda _, site: change[site])
            for site in serves:
                self.model.add(loads[site] >= aboard[site])

    def add_length_limit(self, fleet: Fleet, arcs: Arcs, limit: float) -> None:
        scale = scale_for(fleet.distance.ravel(), limit + fleet.distance.max())
        legs, most = scale.down(fleet.distance), scale.down(limit + TOLERANCE)
        driven = self.along(fleet.members, most, lambda r: accumulate(legs[a][b] for a, b in pairwise([HOME, *r])))
        self.add_sums(driven, arcs, lambda before, after: legs[before][after])
        for (before, after), taken in arcs.items():
            if after == HOME:
                self.model.add(driven[before] + legs[before][HOME] <= most).only_enforce_if(taken)

    def add_duration_limit(self, fleet: Fleet, arcs: Arcs, travel: np.ndarray, limit: float) -> None:
        def departures(route: list[int]) -> list[int]:
            return [self.seed_span(self.task_at[route[0]])[0] - int(travel[HOME, route[0]])] * len(route)

        left = self.along(fleet.members, self.horizon, departures)
        most = self.limit(limit) + (
            0 if self.scales.time.exact else _ROUNDING_STEPS
        )  # the first start was rounded down
        for (before, after), taken in arcs.items():
            time = int(travel[before, after])
            if after == HOME:
                holds = self.ends[self.task_at[before]] + time - left[before] <= most
            else:
                holds = left[after] <= (self.starts[self.task_at[after]] - time if before == HOME else left[before])
            self.model.add(holds).only_enforce_if(taken)

    def add_pairs(self) -> None:
        """Keeps each delivery on the route of its pickup, and after it. A route is identified by its first site."""
        count, first_site = len(self.task_at), self.sites.first_of_task.tolist()
        routes = {agent: [first_site[self.task_at[site]] for site in route] for agent, route in self.routes.items()}
        hints = {site: (route[0], turn) for route in routes.values() for turn, site in enumerate(route)}
        route_of, turn_of = ([self.cp.integer(0, count, hints.get(s, (0, 0))[n]) for s in first_site] for n in (0, 1))
        for (before, after), taken in (arc for arcs in self.arcs for arc in arcs.items() if arc[0][1] != HOME):
            last, task = self.task_at[before], self.task_at[after]
            route = first_site[task] if before == HOME else route_of[last]
            self.model.add(route_of[task] == route).only_enforce_if(taken)
            if before != HOME:
                self.model.add(turn_of[task] > turn_of[last]).only_enforce_if(taken)
        for pickup, delivery, _ in self.problem.pairs:
            self.model.add(self.done.get(pickup, 1) == self.done.get(delivery, 1))
            for holds in (route_of[pickup] == route_of[delivery], turn_of[pickup] < turn_of[delivery]):
                self.model.add(holds).only_enforce_if(self.if_done(pickup))

    def add_gaps(self) -> None:
        for position, task in enumerate(self.problem.tasks):
            if task.closed and self.timed:
                openings = [0, *(self.down(until) for _, until in task.closed)]
                closings = [*(self.limit(since) for since, _ in task.closed), max(self.horizon, *openings)]
                in_a_window = self.cp.within(self.starts[position], list(zip(openings, closings)))
                in_a_window.only_enforce_if(self.if_done(position))

    def add_resources(self) -> None:
        users: dict[int, list[Variable]] = {}
        for task, modes in enumerate(self.modes):
            for fleet, option, flag in modes:
                resource = int(self.state.option_resource[option])
                if resource >= 0 and self.down(self.fleets[fleet].durations[option]):
                    users.setdefault(resource, []).append(self.interval(task, fleet, option, flag))
        for resource, intervals in users.items():
            self.model.add_cumulative(intervals, [1] * len(intervals), self.problem.resources[resource].capacity)

    def add_links(self) -> None:
        position = self.problem.positions
        for wait in self.problem.waits:
            first, then = position[wait.first], position[wait.then]
            self.model.add(self.done.get(first, 1) >= self.done.get(then, 1))
            gap = self.starts[then] - self.ends[first]
            self.model.add(gap >= self.down(wait.wait)).only_enforce_if(self.if_done(first, then))
        for limit in self.problem.relative_deadlines:
            first, then = position[limit.first], position[limit.then]
            gap = self.ends[then] - (self.starts if limit.since == "start" else self.ends)[first]
            rounding = (
                0 if self.scales.time.exact else _ROUNDING_STEPS
            )  # the first task's start and duration were both rounded down
            self.model.add(gap <= self.limit(limit.within) + rounding).only_enforce_if(self.if_done(first, then))

    def schedule(self, values: Sequence[int]) -> Schedule:
        visits = []
        for number, (fleet, arcs) in enumerate(zip(self.fleets, self.arcs)):
            taken = [arc for arc, flag in arcs.items() if values[flag.index]]
            following = dict(taken)
            for agent, site in zip(fleet.members, [after for before, after in taken if before == HOME]):
                while site != HOME:
                    task = self.task_at[site]
                    option = next(o for f, o, flag in self.modes[task] if f == number and values[flag.index])
                    visits.append(Visit(task, agent, option, values[self.starts[task].index] / self.scales.time.factor))
                    site = following[site]
        return schedule_of(self.problem, visits)
