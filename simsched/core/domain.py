"""What a domain gives the framework."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import msgspec
import numpy as np
import simpy

from simsched.core.capabilities.habits import LearningHabits
from simsched.core.capabilities.improving import Improving
from simsched.core.capabilities.planning import Planning
from simsched.core.capabilities.reading import Reading
from simsched.core.capabilities.shortcuts import Shortcuts
from simsched.core.capabilities.showing import Showing
from simsched.core.capabilities.solving import Solving
from simsched.core.problem import Problem, ProblemT
from simsched.core.schedule import Schedule, Verdict
from simsched.core.simulation import Offer, Simulation

__all__ = ["Domain", "Offer", "Problem", "Simulation"]


@dataclass(frozen=True, kw_only=True)
class Domain(
    Reading[ProblemT],
    Showing[ProblemT],
    Solving[ProblemT],
    Planning[ProblemT],
    LearningHabits[ProblemT],
    Improving[ProblemT],
    Shortcuts[ProblemT],
):
    """A kind of problem. Name it as `FILE.py:NAME`, or register it under the entry-point group `simsched.domains`.

    The first seven fields are all that a domain needs. Each base class adds the optional fields of one capability,
    which are keywords of this constructor too, and are explained on that class.

    Attributes:
        name: What users call the domain.
        summary: One sentence for `simsched list`.
        problem_type: The class of its problems.
        settings_type: The settings of its generator, which users give with `--set`.
        generate: `(settings, generator, position)` draws the problem at this position of a batch.
        simulate: `(problem, environment, seed)` starts an episode in a SimPy environment.
        check: `(problem, schedule)` judges a schedule from the problem alone, sharing no logic with the simulation.
        objective: `(problem)` gives the name of the problem's objective.
        maximize: Whether a higher objective is better.
        objectives: The metrics that a problem's own field `objective` may name, alone or in a weighted sum. The
            solvers pursue these too.
        better_higher: The metrics of which a higher value is better, for when one is made the objective.
        feature_meanings: What each feature means, in words.
        realise: `(problem, seed)` gives the problem with that seed's random draws written in, where the checker must
            know them.
    """

    name: str
    summary: str
    problem_type: type[ProblemT]
    settings_type: type[msgspec.Struct]
    generate: Callable[[Any, np.random.Generator, int], Problem]
    simulate: Callable[[ProblemT, simpy.Environment, int], Simulation]
    check: Callable[[ProblemT, Schedule], Verdict]
    objective: Callable[[ProblemT], str] = lambda problem: "objective"
    maximize: bool = False
    objectives: tuple[str, ...] = ()
    better_higher: tuple[str, ...] = ()
    feature_meanings: Mapping[str, str] = field(default_factory=dict)
    realise: Callable[[ProblemT, int], Problem] = lambda problem, seed: problem
