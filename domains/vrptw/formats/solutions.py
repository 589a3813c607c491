"""Solution files: `Route #1: ...` lines, or a TSPLIB tour. They give an order; times follow from it."""

import re

import numpy as np

from simsched.core.errors import SimschedError, warn
from simsched.core.schedule import TOLERANCE, Entry, Phase, Schedule
from simsched.tables.numbers import numbers_on, parse_number, whole

from ..checker import check
from ..problem import Routing

_ROUTE = re.compile(r"\s*route\s*#?\s*\d*\s*:(.*)", re.IGNORECASE)
_COST = re.compile(r"^[ \t]*cost\s*:?\s*(\S+)\s*$", re.IGNORECASE | re.MULTILINE)


def read_solution(problem: Routing, text: str) -> Schedule | None:
    lines = list(enumerate(text.split("\n"), start=1))
    routes = [(n, numbers_on(n, found[1])) for n, line in lines if (found := _ROUTE.match(line))] or _tour(lines)
    if not routes:
        return None
    if not problem.has_independent_routes:
        raise SimschedError("routes alone do not fix this problem's times. Give a schedule table.")
    positions = {task.name: position for position, task in enumerate(problem.tasks)}
    entries = []
    for vehicle, (line, customers) in enumerate(route for route in routes if any(route[1])):
        names = [str(whole(customer, f"line {line}: a customer")) for customer in customers]
        names = [name for name in names if name != "0" or name in positions]  # some files write the depot too
        for name in names:
            if name not in positions:
                raise SimschedError(f"line {line}: {problem.name} has no customer {name}. Is this its solution?")
        entries += _timed(problem, vehicle, [positions[name] for name in names])
    _compare_cost(problem, tuple(entries), text)
    return tuple(entries)


def _tour(lines: list[tuple[int, str]]) -> list[tuple[int, list[float]]]:
    start = next((number for number, line in lines if line.strip().upper().startswith("TOUR_SECTION")), None)
    if start is None:
        return []
    rows = (numbers_on(number, line) for number, line in lines[start:] if line.strip().upper() != "EOF")
    nodes = [node - 1 for row in rows for node in row if node != -1]
    depot = nodes.index(0) if 0 in nodes else 0
    return [(start, nodes[depot:] + nodes[:depot])]


def _timed(problem: Routing, vehicle: int, stops: list[int]) -> list[Entry]:
    """Each customer is served as early as it can be. A route beyond the fleet is left for the checker to name."""
    known = min(vehicle, len(problem.agents) - 1)
    agent, home = problem.agents[known], len(problem.tasks) + known
    label = agent.name if vehicle == known else f"extra {vehicle + 1}"
    legs = problem.map.distance(np.array([home, *stops]), np.array([*stops, home]))
    times = problem.map.travel_time(legs, agent.speed).tolist()
    entries: list[Entry] = []
    free = agent.available_from
    for stop, travel in zip(stops, times):
        task = problem.tasks[stop]
        start = max(free + travel, task.release)
        end = start + min(task.duration_for(agent.name), problem.duration_range(task)[1])
        phases = [Phase("travel", free, free + travel), Phase("wait", free + travel, start)]
        if agent.returns and len(entries) == len(stops) - 1:
            phases.append(Phase("return", end, end + times[-1]))
        lasting = tuple(phase for phase in phases if phase.end > phase.start + TOLERANCE)
        entries.append(Entry(task.name, task.name, label, "", start, end, task.deadline, lasting))
        free = end
    return entries


def _compare_cost(problem: Routing, schedule: Schedule, text: str) -> None:
    found = _COST.search(text)
    stated = parse_number(found[1].replace(",", ".")) if found else None
    if found and stated is not None:
        cost = check(problem, schedule).objective
        last_digit = 10.0 ** -len(re.split(r"[.,]", f"{found[1]}.")[1])
        if abs(cost - stated) > last_digit / 2 + TOLERANCE:
            warn(
                f"the solution states a cost of {stated:.10g}, but its routes come to {cost:.10g} with "
                f"rounding={problem.rounding}. It may have been found under another rounding."
            )
