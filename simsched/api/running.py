"""Running and checking one episode."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from simsched.core.decision import Policy
from simsched.core.errors import SimschedError, quoted
from simsched.core.schedulability import Test
from simsched.core.schedule import Entry
from simsched.data.schedules import load_schedule
from simsched.running import sampling
from simsched.running.cases import ProblemLike, Settings, SourceLike, Sources, one_problem, one_source
from simsched.running.episodes import Episode
from simsched.running.model_episode import save_requests
from simsched.running.own_models import with_warm_up
from simsched.running.parallel import Jobs
from simsched.running.policies import HasSchedule, PolicyLike, named_policy, with_check, with_noise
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
    warm_up: float | None = None,
    requests: PathLike | None = None,
) -> Episode:
    """Runs one episode of a policy on a problem, and has the domain's checker judge it.

    Args:
        problem: A problem, a file, a built-in name such as "ta01", a name from a result such as "vrptw-s0-001", a
            domain (which generates one problem), or your own SimPy model as a function of a policy and a seed.
        policy: A name from `simsched list`, a model, a plan, the file of either, a function or "FILE.py:NAME".
        seed: The seed of the episode's random draws, and of the problem if it is generated.
        tick: A time step at whose every multiple the policy is asked too.
        samples: How often to run a model, drawing its picks. The best run is kept.
        jobs: How many processes share the samples: a number, 0 for one on each core, or a Dask scheduler's address.
        settings: The domain's settings by name, as `simsched list` shows them.
        objective: The metric to judge by, or a weighted sum such as "2*weighted_tardiness+setup_time".
        warm_up: For a model of your own, the time from which its queues are measured.
        requests: For a model of your own, a CSV file for its requests, as an event log that `study` reads.

    Example:
        >>> simsched.run("ta01", "mwkr").objective
        1491.0
    """
    source = one_source(with_warm_up(problem, warm_up), seed, settings, objective=objective)
    episode = sampling.run(source, named_policy(policy), seed, tick, samples, jobs)
    if requests:
        save_requests(episode, requests)
    return episode


def check(
    problem: ProblemLike,
    schedule: ScheduleLike = "recorded",
    seed: int = 0,
    *,
    settings: Settings = None,
    objective: str | None = None,
) -> Episode:
    """Judges a schedule from the problem alone, and names each constraint that it breaks.

    Args:
        problem: A problem, a file or a name, as for `run`.
        schedule: An episode, a list of entries, a schedule table or a solution file. "recorded" is the plan in the
            problem's own table.
        seed: For a problem that is generated or has chance in it, the seed that the schedule was made with.
        settings: The domain's settings by name, as `simsched list` shows them.
        objective: The metric to judge by, or a weighted sum such as "2*weighted_tardiness+setup_time".
    """
    source = problem_source(one_problem(problem, seed, settings), objective)
    if names_recorded(schedule) or (isinstance(schedule, str | Path) and str(schedule) == str(problem)):
        return source.judged(source.recorded_plan(), "recorded", seed)
    if isinstance(schedule, Episode):
        return source.judged(schedule.schedule, schedule.policy, schedule.seed)
    if isinstance(schedule, str | os.PathLike):
        return source.judged(load_schedule(schedule, source.problem), Path(schedule).name, seed)
    entries = schedule.schedule if isinstance(schedule, HasSchedule) else schedule
    if not isinstance(entries, Sequence) or not all(isinstance(entry, Entry) for entry in entries):
        raise SimschedError(f"{quoted(schedule)} is not a schedule. Give an episode, its schedule or a file.")
    return source.judged(tuple(entries), "the schedule", seed)


def noisy(policy: PolicyLike, epsilon: float) -> Policy:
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


def checked(policy: PolicyLike, test: Test | None = None) -> Policy:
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
    render_mode: str | None = None,
    **settings: object,
) -> "SchedulingEnv":
    """Returns a Gymnasium environment with an action mask. The reward, at the end of an episode, is its objective.

    Args:
        problems: A domain, which generates a problem of each of its kinds in turn; or problems or files, of which
            each episode draws one; or your own SimPy model, as a function of a policy and a seed.
        max_candidates: How many candidates an observation holds. By default, twice the most seen in trial episodes.
        penalty: What each violation or unfinished task costs. By default, the largest objective of the trials.
        tick: A time step at whose every multiple the agent is asked too.
        render_mode: "ansi" for the decision as text, "human" to print that at each step, or "rgb_array" for a Gantt
            chart of the work so far.
        **settings: The domain's settings, or your model's keywords. A model also takes `objective` and `maximize`.

    Example:
        >>> env = simsched.environment("vrptw", tasks=10)
        >>> observation, info = env.reset(seed=0)
    """
    from simsched.adapters.environment import make

    how = {"max_candidates": max_candidates, "penalty": penalty, "tick": tick, "render_mode": render_mode}
    return make(problems=problems, **how, **settings)
