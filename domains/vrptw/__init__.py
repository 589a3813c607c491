"""Vehicle routing with time windows, temporal dependencies and resource constraints."""

from pathlib import Path

import simpy

from simsched.core.domain import Domain, Simulation

from . import checker, generator, outline
from .features import CONTEXT, FEATURES
from .formats.cordeau import read_cordeau
from .formats.li_lim import read_li_lim
from .formats.solomon import read_solomon
from .formats.solutions import read_solution
from .formats.tsplib import read_tsplib
from .objectives import OBJECTIVES
from .parts import Agent, Place, RelativeDeadline, Resource, Task, WaitConstraint
from .planning.conflict import conflict
from .planning.job_times import job_times
from .planning.remedies import remedies
from .planning.repair import repair
from .plot import draw_routes
from .problem import Routing
from .route_features import DATED_CONTEXT, ROUTE_FEATURES, SEARCHED
from .routes import RoutePlanning
from .simulation import TeamSimulation
from .solving import engines
from .solving.annealing.search import improve
from .tables.day import read_day
from .tables.history import read_history
from .tables.past_routes import read_routes
from .tables.sheets import sheets
from .tables.survey import TABLE_FORMAT
from .terms import details, terms

__all__ = ["DOMAIN", "Agent", "Place", "RelativeDeadline", "Resource", "Routing", "Task", "WaitConstraint"]


def _simulate(problem: Routing, env: simpy.Environment, seed: int) -> Simulation:
    return RoutePlanning(problem) if problem.has_independent_routes else TeamSimulation(problem, env)


def _read(path: Path, text: str) -> list[Routing] | None:
    readers = (read_tsplib, read_solomon, read_li_lim, read_cordeau)
    problem = next(filter(None, (read(text) for read in readers)), None) if text else read_day(path)
    return [problem] if problem else None


DOMAIN = Domain(
    name="vrptw",
    summary="Agents travel to tasks with time windows, waits and shared resources. Reads tables of stops too.",
    problem_type=Routing,
    settings_type=generator.Settings,
    generate=generator.generate,
    simulate=_simulate,
    check=checker.check,
    objective=lambda problem: problem.objective,
    objectives=OBJECTIVES,
    feature_meanings={
        name: feature.meaning for name, feature in (DATED_CONTEXT | ROUTE_FEATURES | CONTEXT | FEATURES).items()
    },
    read=_read,
    read_solution=read_solution,
    read_plan=read_routes,
    sheets=sheets,
    search_features=lambda problem: SEARCHED if problem.has_independent_routes and problem.features == "all" else (),
    file_settings=("rounding", "features", "metric"),
    solvers={"cpsat": engines.with_cp_sat, "pyvrp": engines.with_pyvrp},
    search=engines.search_for,
    search_with_costs=engines.search_with_costs,
    rival_rules=lambda problem: ("nearest", "edd") if problem.has_independent_routes else None,
    terms=terms,
    details=details,
    agents=lambda problem: [agent.name for agent in problem.agents],
    outline=outline.outline,
    excesses=outline.excesses,
    widened=outline.widened,
    idle_features=outline.idle_features,
    agents_travel=True,
    read_history=read_history,
    table_format=TABLE_FORMAT,
    repair=repair,
    job_times=job_times,
    remedies=remedies,
    conflict=conflict,
    local_search=improve,
    pictures={"map": draw_routes},
)
