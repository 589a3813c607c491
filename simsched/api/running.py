"""Running and checking one episode."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from simsched.core.schedule import Entry
from simsched.data.schedules import load_schedule
from simsched.running import sampling
from simsched.running.cases import ProblemLike, Settings, SourceLike, Sources, one_problem, one_source
from simsched.running.episodes import Episode
from simsched.running.parallel import Jobs
from simsched.running.policies import PolicyLike, named_policy
from simsched.running.sources import problem_source
from simsched.studies.replay import names_recorded
from simsched.tables.writing import PathLike

if TYPE_CHECKING:
    from simsched.adapters.environment import SchedulingEnv

ScheduleLike = PathLike | Episode | Sequence[Entry]


def run(
    problem: SourceLike,
    policy: PolicyLike,
    seed: int = 0,
    *,
    tick: float | None = None,
    samples: int = 1,
    jobs: Jobs = 1,
    settings: Settings = None,
    objective: str | None = None,
) -> Episode:
    """One episode. A model runs `samples` times, and the best is kept. `objective` names one of the metrics."""
    source = one_source(problem, seed, settings, objective=objective)
    return sampling.run(source, named_policy(policy), seed, tick, samples, jobs)


def check(
    problem: ProblemLike,
    schedule: ScheduleLike = "recorded",
    seed: int = 0,
    *,
    settings: Settings = None,
    objective: str | None = None,
) -> Episode:
    """Judge a schedule, a schedule table or a solution file. A random problem needs the seed that it ran with.

    "recorded" is the plan in the problem's own table.
    """
    source = problem_source(one_problem(problem, seed, settings), objective)
    if names_recorded(schedule) or (isinstance(schedule, str | Path) and str(schedule) == str(problem)):
        return source.judged(source.recorded_plan(), "recorded", seed)
    if isinstance(schedule, Episode):
        return source.judged(schedule.schedule, schedule.policy, schedule.seed)
    if isinstance(schedule, Sequence) and not isinstance(schedule, str):
        return source.judged(tuple(schedule), "the schedule", seed)
    return source.judged(load_schedule(schedule, source.problem), Path(schedule).name, seed)


def environment(
    problems: Sources,
    /,
    max_candidates: int | None = None,
    penalty: float | None = None,
    tick: float | None = None,
    **settings: object,
) -> "SchedulingEnv":
    """A Gymnasium environment with an action mask, over a domain's generator or the problems given."""
    from simsched.adapters.environment import make

    return make(problems=problems, max_candidates=max_candidates, penalty=penalty, tick=tick, **settings)
