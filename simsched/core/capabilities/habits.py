"""What a domain gives so that a planner's habits can be learned from their past plans."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Generic

from simsched.core.past import Area, Excess, HistoryDay, Workload
from simsched.core.problem import Problem, ProblemT
from simsched.core.schedule import Schedule


@dataclass(frozen=True, kw_only=True)
class LearningHabits(Generic[ProblemT]):
    """The hooks behind `optimize --like`.

    Attributes:
        outline: Returns a problem as stops or as tasks that queue, or None if it is neither.
        read_history: Returns the days of a table of past routes, earliest first, or None for any other file.
        excesses: `(problem, schedule)` returns the stated limits that a plan exceeds, with the amounts.
        widened: `(problem, schedule)` returns the problem with its limits raised so far that the plan keeps them.
            A past plan is replayed on that, so that what the planner really did is learned.
        idle_features: Returns the features that mean nothing on a problem, such as slack where nothing is due.
    """

    outline: Callable[[ProblemT], Area | Workload | None] = lambda problem: None
    read_history: Callable[[Path], Sequence[HistoryDay] | None] = lambda path: None
    excesses: Callable[[ProblemT, Schedule], Sequence[Excess]] = lambda problem, schedule: ()
    widened: Callable[[ProblemT, Schedule], Problem] = lambda problem, schedule: problem
    idle_features: Callable[[ProblemT], Collection[str]] = lambda problem: ()
