"""What a search minimises, by position instead of by name: the objective's rates, and the request's cost terms.

Cost is kept apart from distance and time. Limits always apply to the true distance and time, whatever a leg costs.
"""

import math
from collections.abc import Hashable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from simsched.core.costs import NO_COSTS, TERMINAL, Costs, SuccessionCosts
from simsched.core.schedule import Schedule
from simsched.solving.driver import Score

from ..checker import check
from ..objectives import makespan_weight, rates_of
from ..problem import Routing

DEPOT = -1  # in place of a task's position: the start or the end of a route
EVERY_AGENT = -1
NEW, AGENT_GONE = -1, -2  # in place of a task's agent in the plan in force
# Where the objective has no weight it still breaks ties: a usual leg then costs this share of a usual term.
TIE_BREAK_SHARE = 1e-4


class Successions(NamedTuple):
    """Costs on one task directly after another."""

    agent: int  # the one that pays them, or EVERY_AGENT
    group: np.ndarray  # by task, and last for DEPOT. A task that is not listed has group -1.
    matrix: np.ndarray  # by group and group, with a last row and column of zeros for group -1


class StandIn(NamedTuple):
    """The prices under which PyVRP searches where moves count. `score` still gives the true cost."""

    objective_weight: float
    move_price: float  # for a stop on another vehicle, and for a leg that runs against the old order


class Pricing:
    """The prices of one request. Terms that name a task or an agent that the problem lacks are ignored."""

    def __init__(self, problem: Routing, costs: Costs = NO_COSTS, stand_in: StandIn | None = None) -> None:
        self.problem, self.costs, self._stand_in = problem, costs, stand_in
        self.agent_positions = {agent.name: position for position, agent in enumerate(problem.agents)}
        self.makespan_weight = makespan_weight(problem.objective)
        by_kind = {kind: rates_of(problem.objective, kind) for kind in set(problem.kinds)}
        # What each agent's route adds to the objective, before the objective's own weight.
        self.fixed, self.per_distance = np.array([by_kind[kind] for kind in problem.kinds]).T.copy()
        payers = self.agent_positions | {"": EVERY_AGENT}
        self.successions = [self._compiled(t, payers[t.agent]) for t in costs.successions if t.agent in payers]
        self.has_leg_terms = bool(self.successions or costs.modes or stand_in)

    def _compiled(self, term: SuccessionCosts, agent: int) -> Successions:
        group = np.array([*(term.groups.get(task.name, -1) for task in self.problem.tasks), TERMINAL])
        return Successions(agent, group, np.pad(np.asarray(term.matrix, float), (0, 1)))

    @cached_property
    def mode_costs(self) -> dict[tuple[int, str], np.ndarray]:
        """By agent and resource name, the cost of doing each task. The name "" stands for any resource or none."""
        costs: dict[tuple[int, str], np.ndarray] = {}
        tasks, agents = self.problem.positions, self.agent_positions
        for task, agent, cost, resource in self.costs.modes:
            if task in tasks and agent in agents:
                if (key := (agents[agent], resource)) not in costs:
                    costs[key] = np.zeros(len(tasks) + 1)  # the last is for DEPOT
                costs[key][tasks[task]] += cost
        return costs

    def leg_terms(self, agent: int, origins: np.ndarray, targets: np.ndarray) -> np.ndarray:
        """Returns the terms that an agent pays on legs between tasks or DEPOT. A mode is paid on the leg into it."""
        total = np.zeros(np.broadcast_shapes(origins.shape, targets.shape))
        for payer, group, matrix in self.successions:
            if payer in (EVERY_AGENT, agent):
                total += matrix[group[origins], group[targets]]
        if (modes := self.mode_costs.get((agent, ""))) is not None:
            total += modes[targets]
        if self._stand_in is not None:
            owner, rank = self.plan_in_force
            backwards = (owner[origins] == agent) & (rank[targets] < rank[origins])
            total += self._stand_in.move_price * np.where(owner[targets] == agent, backwards, owner[targets] != NEW)
        return total

    @cached_property
    def plan_in_force(self) -> tuple[np.ndarray, np.ndarray]:
        """Each task's old agent, which may be NEW or AGENT_GONE, and its old rank. The last of each is for DEPOT."""
        positions = self.costs.moves.positions if self.costs.moves else {}
        old = [*(positions.get(task.name) for task in self.problem.tasks), None]
        agents = [NEW if at is None else self.agent_positions.get(at.agent, AGENT_GONE) for at in old]
        return np.array(agents), np.array([0 if at is None else at.rank for at in old])

    def terms_key(self, agent: int) -> Hashable:
        """Returns a value that is equal for agents that pay the same `leg_terms`."""
        modes = self.mode_costs.get((agent, ""))
        own = tuple(number for number, term in enumerate(self.successions) if term.agent == agent)
        has_old_stops = self._stand_in is not None and agent in self.plan_in_force[0]
        return own, b"" if modes is None else modes.tobytes(), agent if has_old_stops else None

    @cached_property
    def fleet_of(self) -> list[int]:
        """A number for each agent, which is shared by agents that could swap routes with no change of any kind."""
        problem, numbers = self.problem, dict[Hashable, int]()
        choosy = [task for task in problem.tasks if isinstance(task.duration, dict) or task.agent is not None]
        keys = (
            (kind, tuple(task.duration_for(agent.name) for task in choosy), self.terms_key(position))
            for position, (agent, kind) in enumerate(zip(problem.agents, problem.kinds))
        )
        return [numbers.setdefault(key, len(numbers)) for key in keys]

    @cached_property
    def sample_legs(self) -> tuple[np.ndarray, np.ndarray]:
        """The distances and slowest times to every task, from the first task and from each kind of agent's start."""
        problem = self.problem
        kinds = {kind: agent for agent, kind in enumerate(problem.kinds)}
        origins = np.array([0, *map(problem.start_place, kinds.values())])
        return problem.map.leg(origins[:, None], np.arange(len(problem.tasks)), min(kind.speed for kind in kinds))

    @cached_property
    def usual_term(self) -> float:
        """The rough size of what the terms charge for one unusual choice, or 0 if there are no terms."""
        costs, drive = self.costs, float(self.sample_legs[1].mean())
        sizes = [float(term.matrix[:-1, :-1].mean()) for term in self.successions]
        sizes += [float(modes.sum() / max(1, np.count_nonzero(modes))) for modes in self.mode_costs.values()]
        sizes += [term.per_time * drive for terms in (costs.ends, costs.starts) for term in terms]
        if self._stand_in is not None:
            sizes.append(self._stand_in.move_price)
        elif costs.moves is not None and costs.moves.price < math.inf:
            sizes.append(costs.moves.price)
        return max(sizes, default=0.0)

    @cached_property
    def tie_break_weight(self) -> float:
        """A weight on the objective that is too small to outweigh any term."""
        distance, time = (float(legs.mean()) for legs in self.sample_legs)
        usual_leg = distance * self.per_distance.mean() + self.fixed.mean() + self.makespan_weight * time
        return float(TIE_BREAK_SHARE * (self.usual_term or 1.0) / (usual_leg or 1.0))

    @property
    def objective_weight(self) -> float:
        return (self._stand_in or self.costs).objective_weight or self.tie_break_weight

    def score(self, schedule: Schedule) -> Score:
        """Returns the checker's judgement of a schedule. An unfinished task outweighs a violation at every task."""
        verdict = check(self.problem, schedule)
        excess = len(verdict.unfinished) * (len(self.problem.tasks) + 1) + len(verdict.violations)
        return Score(excess, self.costs.total(verdict.objective, schedule), verdict.objective)

    @property
    def floor(self) -> float:
        """A cost at which a search can stop. With terms there is none, since the objective still breaks ties."""
        costs = self.costs
        return -math.inf if costs.kinds else costs.objective_weight * max(0.0, costs.target)
