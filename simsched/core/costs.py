"""Cost terms: what a search minimises beside the problem's own objective.

A planner's habits and the wish to move little work are both written in these terms. They name tasks, jobs and agents
as a schedule does, so they belong to no domain. Each engine compiles the kinds that it supports into its own arrays,
and `Costs.total` is the plain definition that the engines are held to.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Literal, NamedTuple

import numpy as np

from simsched.core.moves import Position, moved_tasks
from simsched.core.schedule import NO_AGENT, Schedule, grouped

CostKind = Literal["ends", "starts", "modes", "successions", "moves"]
COST_KINDS: frozenset[CostKind] = frozenset(("ends", "starts", "modes", "successions", "moves"))
# In a matrix of succession costs, the group that stands for the beginning and the end of an agent's work: the depot.
TERMINAL = 0


class EndCost(NamedTuple):
    """A cost on a job's end: `per_time * max(0, end - after)`."""

    job: str
    per_time: float
    after: float = 0.0


class StartCost(NamedTuple):
    """A cost on a task's start: `per_time * abs(start - at)`."""

    task: str
    per_time: float
    at: float


class ModeCost(NamedTuple):
    """A cost that is paid if this agent does the task, with this resource if one is named."""

    task: str
    agent: str
    cost: float
    resource: str = ""


@dataclass(frozen=True, eq=False)
class SuccessionCosts:
    """Costs on one task coming directly after another on the same agent.

    Attributes:
        groups: The row and column of `matrix` for each task, from 1. Tasks of one material may share a group, and each
            stop may have its own. A task that is not listed costs nothing before or after any other.
        matrix: The cost of the column's group directly after the row's, never below 0. Row `TERMINAL` prices an
            agent's first task, and column `TERMINAL` its last.
        agent: The only agent that pays these costs, or empty for all.
    """

    groups: Mapping[str, int]
    matrix: np.ndarray
    agent: str = ""


class MoveCost(NamedTuple):
    """A cost on leaving the plan in force: `price * max(0, moves - free)`. An infinite price makes `free` a limit."""

    positions: Mapping[str, Position]  # a task that is not listed is new work, and may go anywhere
    price: float
    free: int = 0


@dataclass(frozen=True, eq=False)
class Costs:
    """What a search minimises: `objective_weight * max(objective, target)` plus the sum of the terms.

    No term is ever negative. With no terms, the search minimises the objective alone.

    Attributes:
        objective_weight: The cost of one unit of the problem's own objective. It may be 0.
        target: An objective that is good enough, so that nothing is gained below it. An engine that cannot express
            this ignores it.
    """

    ends: tuple[EndCost, ...] = ()
    starts: tuple[StartCost, ...] = ()
    modes: tuple[ModeCost, ...] = ()
    successions: tuple[SuccessionCosts, ...] = ()
    moves: MoveCost | None = None
    objective_weight: float = 1.0
    target: float = -math.inf

    @property
    def kinds(self) -> frozenset[CostKind]:
        """The kinds of term that are present, and that an engine must therefore support."""
        return frozenset(kind for kind in COST_KINDS if getattr(self, kind))

    def scaled(self, factor: float) -> "Costs":
        """Returns these costs with each term multiplied by `factor`. A limit on moves stays a limit."""
        moves = self.moves
        if moves and moves.price < math.inf:
            moves = moves._replace(price=factor * moves.price)
        return replace(
            self,
            ends=tuple(term._replace(per_time=factor * term.per_time) for term in self.ends),
            starts=tuple(term._replace(per_time=factor * term.per_time) for term in self.starts),
            modes=tuple(term._replace(cost=factor * term.cost) for term in self.modes),
            successions=tuple(replace(term, matrix=factor * term.matrix) for term in self.successions),
            moves=moves,
        )

    def total(self, objective: float, schedule: Schedule) -> float:
        """Returns the cost of a schedule whose objective is known."""
        return self.objective_weight * max(objective, self.target) + self.of_terms(schedule)

    def of_terms(self, schedule: Schedule) -> float:
        """Returns the sum of the terms alone."""
        if not self.kinds:
            return 0.0
        return self._of_times(schedule) + self._of_modes(schedule) + self._of_order(schedule) + self._of_moves(schedule)

    def _of_times(self, schedule: Schedule) -> float:
        job_ends: dict[str, float] = {}
        starts: dict[str, float] = {}
        for entry in schedule:
            job_ends[entry.job] = max(entry.end, job_ends.get(entry.job, -math.inf))
            starts[entry.task] = min(entry.start, starts.get(entry.task, math.inf))
        on_ends = sum(per_time * max(0.0, job_ends.get(job, after) - after) for job, per_time, after in self.ends)
        return on_ends + sum(per_time * abs(starts.get(task, at) - at) for task, per_time, at in self.starts)

    def _of_modes(self, schedule: Schedule) -> float:
        chosen = {(entry.task, entry.agent, resource) for entry in schedule for resource in ("", entry.resource)}
        return sum(cost for task, agent, cost, resource in self.modes if (task, agent, resource) in chosen)

    def _of_order(self, schedule: Schedule) -> float:
        total = 0.0
        for agent, entries in grouped(schedule, "agent").items() if self.successions else ():
            for term in self.successions:
                if agent not in NO_AGENT and term.agent in ("", agent):
                    groups = [TERMINAL, *(term.groups.get(entry.task) for entry in entries), TERMINAL]
                    total += sum(float(term.matrix[leg]) for leg in pairwise(groups) if None not in leg)
        return total

    def _of_moves(self, schedule: Schedule) -> float:
        if self.moves is None:
            return 0.0
        paid = len(moved_tasks(self.moves.positions, schedule)) - self.moves.free
        return self.moves.price * paid if paid > 0 else 0.0


NO_COSTS = Costs()
