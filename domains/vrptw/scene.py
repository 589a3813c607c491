"""The route map that a player sees, and why a task cannot start."""

import math

from simsched.core.errors import listing
from simsched.core.scene import Board, Mark, Scene, Trail
from simsched.core.schedule import Entry, grouped
from simsched.tables.numbers import format_number

from .candidates import EPSILON, Candidates
from .state import State


def _shown(value: float) -> str:
    return format_number(round(float(value), 2))


def obstacle(view: Candidates, index: int) -> str:
    state, causes = view.state, []
    if view.blocked[index]:
        tasks = state.problem.tasks
        before = {wait.first for wait in state.problem.waits if wait.then == tasks[view.tasks[index]].name}
        unstarted = (task.name for task, is_open in zip(tasks, state.open) if task.name in before and is_open)
        causes.append(f"{listing(unstarted, 4)} must be done first")
    elif view.enabled_at[index] > view.now + EPSILON:
        causes.append(f"may not start until {_shown(view.enabled_at[index])}")
    if view.resource_free_at[index] > view.now + EPSILON:
        causes.append(f"{view[index].resource} is in use until {_shown(view.resource_free_at[index])}")
    if view.arrival[index] > view.now + EPSILON:
        causes.append(f"{view.who.name} can be there at {_shown(view.arrival[index])}")
    return "; ".join(causes)


def team_scene(state: State, now: float) -> Scene:
    routes = grouped(state.schedule(), "agent")
    rows = []
    for agent, free_at in zip(state.problem.agents, state.free_at):
        route = routes.get(agent.name, [])
        if free_at <= now + EPSILON:
            doing = f"free since {_shown(free_at)}"
        else:
            doing = f"{route[-1].task if route else 'off duty'} until {_shown(free_at)}"
        rows.append((agent.name, doing, _shown(agent.speed), str(len(route))))
    board = Board("Agents", ("agent", "now", "speed", "tasks begun"), tuple(rows))
    return _on_the_map(state, routes, list(range(len(rows))), now, board)


def planning_scene(state: State, current: int) -> Scene:
    routes = grouped(state.schedule(), "agent")
    rows = []
    for number, agent in enumerate(state.problem.agents):
        if agent.name in routes or number == current:
            load = _shown(state.carried[number]) + ("" if agent.capacity is None else f" of {_shown(agent.capacity)}")
            stops = str(len(routes.get(agent.name, ())))
            rows.append((agent.name, stops, load, _shown(state.free_at[number]), "planning" * (number == current)))
    board = Board("Routes (waiting closes the route)", ("vehicle", "stops", "load", "free at", ""), tuple(rows))
    return _on_the_map(state, routes, [current], 0, board)


def _on_the_map(state: State, routes: dict[str, list[Entry]], shown: list[int], now: float, board: Board) -> Scene:
    problem, points = state.problem, list(zip(state.map.x.tolist(), state.map.y.tolist()))
    if problem.metric == "earth":  # east to the right, and in true proportions
        points = [(lon * math.cos(math.radians(points[0][0])), lat) for lat, lon in points]
    if len(set(points)) == 1:  # distances are given without places
        return Scene(boards=(board,))
    used = {entry.task: entry.resource for route in routes.values() for entry in route}
    places = {
        task.name: problem.place_of(position, used.get(task.name, (*task.resources, "")[0]))
        for position, task in enumerate(problem.tasks)
    }
    homes = {agent.name: points[state.home(number)] for number, agent in enumerate(problem.agents)}
    marks = [Mark(*point, "", "base") for point in dict.fromkeys(homes.values())]
    for name, place in places.items():
        if state.open[position := problem.positions[name]]:
            marks.append(Mark(*points[place], name, "alert" if state.deadline[position] < now else "task", name))
        else:
            marks.append(Mark(*points[place], name, "done", name))
    marks += [Mark(*points[state.place[n]], problem.agents[n].name, "agent", problem.agents[n].name) for n in shown]
    trails = [Trail((homes[name], *(points[places[e.task]] for e in route)), name) for name, route in routes.items()]
    return Scene(tuple(marks), tuple(trails), (board,))
