"""Following, mending and questioning a plan."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Generic, NamedTuple

from simsched.core.decision import Policy
from simsched.core.problem import Problem, ProblemT
from simsched.core.schedule import Schedule


class Repair(NamedTuple):
    """A plan in force, mended to fit the world as it now is.

    Attributes:
        problem: The problem with the past held in place, and with nothing else able to start before now. Any schedule
            that is feasible for it is feasible for the user's own problem too, and has the same objective there.
        schedule: A plan for that problem that moves as little as it can, and has the new work fitted in.
    """

    problem: Problem
    schedule: Schedule


class JobTime(NamedTuple):
    """Where a job's flow time went. The five parts, `working` to `waiting`, sum to `end - entered`.

    Attributes:
        job: The job's name. In routing, a stop is a job.
        entered: When its flow time began.
        end: When it ended, or None if the plan leaves it unfinished.
        tardiness: How long after its due date it ended, or 0.
        working: The time for which it was worked on.
        setup: The time spent on its setups, or on the drive to a stop.
        lag: The time that had to pass between its steps.
        closed: The time for which the resources that it needed next were closed.
        waiting: By resource, the rest of its time.
        reason: For a job that is late or unfinished, a sentence that says why.
    """

    job: str
    entered: float
    end: float | None
    tardiness: float
    working: float
    setup: float
    lag: float
    closed: float
    waiting: Mapping[str, float]
    reason: str = ""


class Remedy(NamedTuple):
    """A change to a problem that might help a plan.

    Attributes:
        change: The change in the user's words, exact enough for them to make it in their own tables.
        resource: The machine, operator or vehicle that it concerns, or an empty string.
        problem: The problem with that change made.
    """

    change: str
    resource: str
    problem: Problem


@dataclass(frozen=True, kw_only=True)
class Planning(Generic[ProblemT]):
    """What a domain can do with a finished plan.

    Attributes:
        follow: `(problem, plan)` gives a policy that follows the plan, where merely keeping its order will not do.
        repair: `(problem, plan, now)` mends the plan in force for `replan`. The plan may lack new tasks and hold
            cancelled ones. Work that it begins before `now` stays. If `now` is None, nothing has begun.
        job_times: `(problem, plan)` says where each job's time went, for `diagnose`.
        remedies: `(problem, plan)` gives the changes that `diagnose` tries, the most promising first.
        conflict: `(problem, seconds)` gives a small set of limits, each in words, that no plan can keep together. It
            gives none if it finds no such set in that time.
        without_chance: `(problem)` gives the problem as it is planned, with its random durations, arrivals and
            breakdowns switched off. A problem that has none is given back as it is.
        agents: `(problem)` names its machines or vehicles as a schedule does, so that `dispatch` lists idle ones too.
        job_and_step: `(problem, task)` gives the task's job, and the user's label for its step or else its position.
        agents_travel: Whether agents go to their tasks, so that any open task may be next. Otherwise tasks queue at
            the agents, and `dispatch` lists only those that are waiting now.
    """

    follow: Callable[[ProblemT, Schedule], Policy] | None = None
    repair: Callable[[ProblemT, Schedule, float | None], Repair] | None = None
    job_times: Callable[[ProblemT, Schedule], Sequence[JobTime]] | None = None
    remedies: Callable[[ProblemT, Schedule], Iterable[Remedy]] = lambda problem, plan: ()
    conflict: Callable[[ProblemT, float], Sequence[str]] = lambda problem, seconds: ()
    without_chance: Callable[[ProblemT], Problem] = lambda problem: problem
    agents: Callable[[ProblemT], Sequence[str]] = lambda problem: ()
    job_and_step: Callable[[ProblemT, str], tuple[str, str]] = lambda problem, task: (task, "")
    agents_travel: bool = False
