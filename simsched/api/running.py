"""Running and checking one episode."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from simsched.core.schedulability import Test
from simsched.core.schedule import Entry
from simsched.data.schedules import load_schedule
from simsched.running import sampling
from simsched.running.cases import ProblemLike, Settings, SourceLike, Sources, one_problem, one_source
from simsched.running.episodes import Episode
from simsched.running.parallel import Jobs
from simsched.running.policies import NamedPolicy, PolicyLike, named_policy, with_check, with_noise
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


def noisy(policy: PolicyLike, epsilon: float) -> NamedPolicy:
    """Makes a policy ε-greedy, as `noisy:EPSILON:POLICY` does on the command line.

    Args:
        policy: Any policy. "expert" is the mock expert of whichever domain it is run in.
        epsilon: The chance, from 0 to 1, that a decision goes to another candidate, drawn uniformly.

    Returns:
        A policy for any function that takes one. With `epsilon` 0 it decides exactly as `policy` does.

    Example:
        >>> simsched.compare("vrptw", ["expert", simsched.noisy("expert", 0.2)])
    """
    return with_noise(named_policy(policy), epsilon)


def checked(policy: PolicyLike, test: Test | None = None) -> NamedPolicy:
    """Puts a policy behind a schedulability test, as `checked:POLICY` does on the command line.

    If the policy picks an action that fails the test, it is asked again with only the candidates that pass. If none
    passes, its own pick stands. A model has the domain's test by default.

    Args:
        policy: Any policy.
        test: Your own test, in place of the domain's. `test(decision, candidate)` returns True if the candidate
            passes. It is also asked about candidates that cannot start yet.

    Returns:
        A policy for any function that takes one. An episode's `refusals` counts the picks that were refused.

    Example:
        >>> simsched.run("vrptw", simsched.checked("nearest")).refusals
        >>> simsched.run("ta01", simsched.checked("mwkr", lambda decision, candidate: candidate["duration"] < 90))
    """
    return with_check(named_policy(policy), test)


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
