"""What a player sees of a routing problem: the map, the vehicles, and why a task cannot be had."""

import math

import numpy as np

from simsched.core.errors import listing
from simsched.core.scene import Board, Mark, Scene, Trail
from simsched.core.schedule import Entry, grouped
from simsched.core.terms import Terms, number_text

from .candidates import EPSILON, Candidates
from .parts import Agent
from .reach import reach
from .state import State
from .terms import terms, window_text

_MOST_ROWS = 60  # of a board; a longer one would not be read, and slows every click

Routes = dict[str, list[Entry]]


def obstacle(view: Candidates, index: int) -> str:
    """Says why a candidate cannot start now."""
    state, say, causes = view.state, terms(view.state.problem), []
    task = state.problem.tasks[view.tasks[index]]
    if view.blocked[index]:
        before = {wait.first for wait in state.problem.waits if wait.then == task.name}
        unstarted = (
            one.name for one, is_open in zip(state.problem.tasks, state.open) if one.name in before and is_open
        )
        causes.append(f"{listing(unstarted, 4)} must be done first")
    elif (opening := task.next_opening(max(view.enabled_at[index], view.now))) > view.now + EPSILON:
        causes.append(f"may not start until {say.time(opening)}")
    if view.resource_free_at[index] > view.now + EPSILON:
        causes.append(f"{view[index].resource} is in use until {say.time(view.resource_free_at[index])}")
    if view.arrival[index] > view.now + EPSILON:
        causes.append(f"{view.who.name} can be there at {say.time(view.arrival[index])}")
    return "; ".join(causes) or "its window is closed when the agent can be there"


def team_scene(state: State, now: float) -> Scene:
    """Returns the scene for agents that work side by side."""
    routes, say = grouped(state.schedule(), "agent"), terms(state.problem)
    rows = []
    for agent, free_at in zip(state.problem.agents, state.free_at):
        route = routes.get(agent.name, [])
        if free_at <= now + EPSILON:
            doing = f"free since {say.time(free_at)}"
        else:
            doing = f"{route[-1].task if route else 'off duty'} until {say.time(free_at)}"
        rows.append((agent.name, doing, number_text(agent.speed), str(len(route))))
    board = Board("Agents", ("agent", "now", "speed", "tasks begun"), tuple(rows))
    overdue = set(np.flatnonzero(state.deadline < now).tolist())
    return Scene(*_map(state, routes, list(range(len(rows))), overdue), boards=(board,), wait="Wait")


def planning_scene(state: State, current: int) -> Scene:
    """Returns the scene while the route of the vehicle `current` is being planned."""
    problem, routes, say = state.problem, grouped(state.schedule(), "agent"), terms(state.problem)
    boards = [_vehicles(state, routes, current, say)]
    name = problem.agents[current].name
    name = f"vehicle {name}" if name.isdecimal() else name
    if missing := _out_of_reach(state, current):
        rows = [_missing_row(state, current, task, say) for task in missing[:_MOST_ROWS]]
        rows += [(f"and {len(missing) - _MOST_ROWS:,} more", "", "")] * (len(missing) > _MOST_ROWS)
        boards.append(Board(f"Stops that {name} cannot take next", ("stop", "window", "why not"), tuple(rows)))
    return Scene(*_map(state, routes, [current], set(missing)), boards=tuple(boards), wait="Close this route")


def _vehicles(state: State, routes: Routes, current: int, say: Terms) -> Board:
    rows, few = [], len(state.problem.agents) <= _MOST_ROWS
    for number, agent in enumerate(state.problem.agents):
        route = routes.get(agent.name, [])
        if not (few or route or number == current):
            continue
        if number == current:
            status = f"being planned, at {route[-1].task if route else agent.depot or 'its depot'}"
        else:
            status = "route closed" if route else "not used" if number < current else "not planned yet"
        load = number_text(state.carried[number]) + (
            "" if agent.capacity is None else f" of {number_text(agent.capacity)}"
        )
        rows.append((agent.name, status, str(len(route)), load, say.time(state.free_at[number]), _back_by(agent, say)))
    return Board("Vehicles", ("vehicle", "now", "stops", "load", "free at", "back by"), tuple(rows))


def _back_by(agent: Agent, say: Terms) -> str:
    return "" if agent.return_by is None else say.time(agent.return_by)


def _out_of_reach(state: State, agent: int) -> list[int]:
    """Returns the open stops that are not among the vehicle's candidates."""
    view = Candidates(state, agent, state.free_at[agent], state.options_for(agent))
    trips = view.trips(view.earliest, state.window_deadline(view.tasks, view.earliest, view.duration))
    return np.setdiff1d(np.flatnonzero(state.open), view.tasks[reach(view, trips, in_time=True).within]).tolist()


def _missing_row(state: State, agent: int, position: int, say: Terms) -> tuple[str, str, str]:
    task = state.problem.tasks[position]
    return task.name, window_text(task, say), _why_out_of_reach(state, agent, position, say)


def _why_out_of_reach(state: State, agent: int, position: int, say: Terms) -> str:
    task, who = state.problem.tasks[position], state.problem.agents[agent]
    view = Candidates(state, agent, state.free_at[agent], state.first_option[[position]])
    end = float(view.earliest[0] + view.duration[0])
    if not math.isfinite(view.duration[0]):
        return "it needs another vehicle"
    if task.pickup and position not in state.aboard[agent]:
        return f"its load must first be picked up at {task.pickup}"
    if view.options[0] not in state.options_for(agent):
        return f"there is no room for its load of {number_text(abs(state.problem.load_changes[position]))}"
    if end > state.deadline[position] + EPSILON:
        own_window = task.deadline is not None and end > task.deadline + EPSILON
        return f"too late{'' if own_window else ' for its delivery'}: it would arrive at {say.time(view.arrival[0])}"
    if who.return_by is not None and (back := end + view.time_home[0]) > who.return_by + EPSILON:
        return f"it would not be back until {say.time(back)}"
    if state.aboard[agent] or state.delivery_of[position] >= 0:
        return "it could not then deliver all that it has picked up"
    return "the route would be too long"


def _map(
    state: State, routes: Routes, agents: list[int], alerts: set[int]
) -> tuple[tuple[Mark, ...], tuple[Trail, ...]]:
    """Returns the marks and trails of a map that shows these agents, and the open tasks in `alerts` in red."""
    problem, points = state.problem, list(zip(state.map.x.tolist(), state.map.y.tolist()))
    if problem.metric == "earth":  # east to the right, and in true proportions
        points = [(lon * math.cos(math.radians(points[0][0])), lat) for lat, lon in points]
    if len(set(points)) == 1:  # distances were given without coordinates
        return (), ()
    used = {entry.task: entry.resource for route in routes.values() for entry in route}
    places = {
        task.name: points[problem.place_of(position, used.get(task.name, (*task.resources, "")[0]))]
        for position, task in enumerate(problem.tasks)
    }
    homes = {agent.name: points[problem.start_place(number)] for number, agent in enumerate(problem.agents)}
    ends = [points[problem.end_place(number)] for number in range(len(problem.agents))]
    marks = [Mark(*point, "", "base") for point in dict.fromkeys([*homes.values(), *ends])]
    for position, (name, point) in enumerate(places.items()):
        marks.append(
            Mark(*point, name, "done" if not state.open[position] else "alert" if position in alerts else "task", name)
        )
    marks += [Mark(*points[state.place[n]], problem.agents[n].name, "agent", problem.agents[n].name) for n in agents]
    trails = [Trail((homes[name], *(places[entry.task] for entry in route)), name) for name, route in routes.items()]
    return tuple(marks), tuple(trails)
