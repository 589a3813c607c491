"""Quicker ways to run a domain's episodes."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Generic

import simpy

from simsched.core.problem import ProblemT
from simsched.core.simulation import Simulation


@dataclass(frozen=True, kw_only=True)
class Shortcuts(Generic[ProblemT]):
    """Quicker ways to the results that the ordinary simulation gives.

    Attributes:
        simulate_sorted: `(problem, environment, seed, feature, greatest)` gives a simulation that itself takes the
            candidate with the least or the greatest of a feature, or None if it cannot do so for that feature.
        estimate_samples: `(problem, model, seed, variations)` gives the objective of each sampled run of a model, or
            None if there is no quick way. The best of them is then run in SimPy.
        compile_episode: `(problem, model)` gives a function from any model of the same form to its objective. Where
            this problem has none, it gives a reason to show the user, or an empty string if the domain never has one.
    """

    simulate_sorted: Callable[[ProblemT, simpy.Environment, int, str, bool], Simulation | None] = lambda *given: None
    estimate_samples: Callable[[ProblemT, Any, int, Sequence[int]], Sequence[float] | None] = lambda *given: None
    compile_episode: Callable[[ProblemT, Any], Callable[[Any], float] | str] = lambda problem, model: ""
