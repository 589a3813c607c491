"""Vehicle routing with time windows, temporal dependencies and resource constraints."""

from pathlib import Path

import simpy

from simsched.core.domain import Domain, Simulation

from . import checker, generator
from .features import CONTEXT, FEATURES
from .formats.cordeau import read_cordeau
from .formats.li_lim import read_li_lim
from .formats.solomon import read_solomon
from .formats.solutions import read_solution
from .formats.tsplib import read_tsplib
from .parts import Agent, RelativeDeadline, Resource, Task, WaitConstraint
from .plot import draw_routes
from .problem import Routing
from .route_features import ROUTE_CONTEXT, ROUTE_FEATURES
from .routes import RoutePlanning
from .simulation import TeamSimulation
from .solving import exact, search

__all__ = ["DOMAIN", "Agent", "RelativeDeadline", "Resource", "Routing", "Task", "WaitConstraint"]


def _simulate(problem: Routing, env: simpy.Environment, seed: int) -> Simulation:
    return RoutePlanning(problem) if problem.has_independent_routes else TeamSimulation(problem, env)


def _read(path: Path, text: str) -> list[Routing] | None:
    problem = read_tsplib(text) or read_solomon(text) or read_li_lim(text) or read_cordeau(text)
    return [problem] if problem else None


DOMAIN = Domain(
    name="vrptw",
    summary="Agents travel to tasks with time windows, waits and shared resources. Reads the usual benchmarks.",
    problem_type=Routing,
    settings_type=generator.Settings,
    generate=generator.generate,
    simulate=_simulate,
    check=checker.check,
    objective=lambda problem: problem.objective,
    objectives=("makespan", "distance", "cost"),
    feature_meanings={
        name: feature.meaning for name, feature in (ROUTE_CONTEXT | ROUTE_FEATURES | CONTEXT | FEATURES).items()
    },
    read=_read,
    read_solution=read_solution,
    file_settings=("rounding", "features", "metric"),
    solvers={"cpsat": exact.solve},
    local_search=search.improve,
    pictures={"map": draw_routes},
)
