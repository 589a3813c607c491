"""What a routing problem can minimise, in the form that every engine reads.

An objective is a weighted sum of metrics. The engines never see the metrics' names: they see one weight on the
makespan, and for each agent a price for setting out and a price for each unit of distance. A new metric of that form
needs a line in `_RATES` and a value in the checker, and nothing else.
"""

from collections.abc import Callable
from typing import NamedTuple

from simsched.core.objective import weights_of

from .parts import Agent


class Rates(NamedTuple):
    """What one agent's route adds to the objective: `fixed + per_distance * length`, or nothing if it stays home."""

    fixed: float
    per_distance: float


_RATES: dict[str, Callable[[Agent], Rates]] = {
    "distance": lambda agent: Rates(0.0, 1.0),
    "cost": lambda agent: Rates(agent.fixed_cost, agent.cost_per_distance),
}
OBJECTIVES = ("makespan", *_RATES)


def makespan_weight(objective: str) -> float:
    return weights_of(objective).get("makespan", 0.0)


def prices_routes(objective: str) -> bool:
    """Whether anything but the makespan counts."""
    return any(metric in _RATES for metric in weights_of(objective))


def rates_of(objective: str, agent: Agent) -> Rates:
    terms = [(weight, _RATES[metric](agent)) for metric, weight in weights_of(objective).items() if metric in _RATES]
    return Rates(
        sum((weight * rates.fixed for weight, rates in terms), 0.0),
        sum((weight * rates.per_distance for weight, rates in terms), 0.0),
    )
