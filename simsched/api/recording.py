"""Recording demonstrations."""

from collections.abc import Collection, Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, TypedDict, Unpack, overload

from simsched.core.errors import SimschedError, located, warn
from simsched.core.past import HistoryDay
from simsched.data.demonstrations.dataset import Demonstrations, concatenate
from simsched.data.demonstrations.writer import Written, stream_demonstrations
from simsched.logs.account import Account
from simsched.logs.queues import reconstruct, reconstruct_in_parts
from simsched.logs.reading.events import load_log
from simsched.running.cases import Cases, Settings, Sources, gather
from simsched.running.own_models import with_warm_up
from simsched.running.parallel import Jobs, Progress, unseen
from simsched.running.policies import PolicyLike, named_policy
from simsched.studies import past_plans, recording, recording_past, replay
from simsched.tables import options
from simsched.tables.inputs import protecting_inputs
from simsched.tables.writing import PathLike

from .files import check_outputs
from .running import ScheduleLike

if TYPE_CHECKING:
    import pandas

Report = dict[str, object]


class Recorded(NamedTuple):
    """What `record` wrote to a file.

    Attributes:
        out: The file.
        written: How many episodes, decisions and waits it holds.
        plans: For finished plans, each one's objective as planned and as replayed, and where the replay departed.
        log: For an event log, how it was read.
    """

    out: Path
    written: Written
    plans: list[Report] | None = None
    log: Account | None = None

    def __str__(self) -> str:
        episodes, decisions, waits = self.written
        wrote = f"Wrote {decisions:,} decisions ({waits:,} waits) of {episodes:,} episodes to {self.out}"
        return f"{self.log}\n{wrote}" if self.log else wrote

    def to_dict(self) -> dict[str, object]:
        """Returns what `record --json` prints."""
        plans = {} if self.plans is None else {"plans": self.plans}
        return self.written._asdict() | plans | ({"log": self.log._asdict()} if self.log else {})


class _Keywords(TypedDict, total=False):
    """The keywords of `record` other than `out`, for its overloads."""

    schedules: ScheduleLike | Mapping[str, ScheduleLike] | None
    log: "PathLike | pandas.DataFrame | None"
    known: Collection[str]
    period: str | float | None
    queue_from: str | None
    whole_queues: bool
    episodes: int | None
    tick: float | None
    samples: int
    warm_up: float | None
    demonstrator: str
    jobs: Jobs
    checkpoint: PathLike | None
    settings: Settings
    objective: str | None
    progress: Progress


@overload
def record(
    problems: Sources | None = ...,
    policy: PolicyLike | None = ...,
    noise: float = ...,
    seed: int = ...,
    *,
    out: None = None,
    **keywords: Unpack[_Keywords],
) -> Demonstrations: ...


@overload
def record(
    problems: Sources | None = ...,
    policy: PolicyLike | None = ...,
    noise: float = ...,
    seed: int = ...,
    *,
    out: PathLike,
    **keywords: Unpack[_Keywords],
) -> Recorded: ...


@protecting_inputs()
def record(
    problems: Sources | None = None,
    policy: PolicyLike | None = None,
    noise: float = 0.0,
    seed: int = 0,
    *,
    schedules: ScheduleLike | Mapping[str, ScheduleLike] | None = None,
    log: "PathLike | pandas.DataFrame | None" = None,
    known: Collection[str] = (),
    period: str | float | None = None,
    queue_from: str | None = None,
    whole_queues: bool = False,
    episodes: int | None = None,
    tick: float | None = None,
    samples: int = 1,
    warm_up: float | None = None,
    demonstrator: str = "",
    jobs: Jobs = 1,
    checkpoint: PathLike | None = None,
    settings: Settings = None,
    objective: str | None = None,
    out: PathLike | None = None,
    progress: Progress = unseen,
) -> Demonstrations | Recorded:
    """Records decisions to learn from: a policy's, or those behind finished plans, a history or an event log.

    Args:
        problems: Problems, files, a folder, a domain, or your own SimPy model. A history, which is one table of date,
            vehicle and stop, needs no `policy` and no `schedules`.
        policy: The policy whose decisions are recorded.
        noise: The chance that each of the policy's decisions is replaced by a random one.
        seed: The seed of the generated problems and of the first episode.
        schedules: Finished plans to replay: a file, a folder of files that are named after the problems, plans by the
            problems' names, or "recorded" for the plan in each problem's own table.
        log: An event log, as a file or a pandas frame. It needs no problem.
        known: The log's columns that were known before each choice, and so may be features.
        period: The length of a log's episodes: "hour", "day", "week" or a number.
        queue_from: Whether a log's case queues from the "start" or the "end" of its last operation.
        whole_queues: List every waiting case at each of a log's decisions. By default a long queue is sampled.
        episodes: How many problems to generate for a domain (10), or how often to run each given one (1).
        tick: Also ask the policy at every multiple of this time.
        samples: How often a model is run on each problem. Its best run is recorded.
        warm_up: For a model of your own, the time before which no decision is recorded.
        demonstrator: A name to record the decisions under.
        jobs: How many processes to use, 0 for one on each core, or the address of a Dask scheduler.
        checkpoint: A file that keeps finished episodes, so that a stopped run can go on.
        settings: The domain's settings by name, as `simsched list` shows them.
        objective: The metric by which the best of `samples` is picked, and replayed plans are judged.
        out: A CSV file to which each episode is written as it ends.
        progress: Wraps the episodes as they come, for example to show a progress bar.

    Returns:
        The demonstrations, or with `out` a summary of what was written.

    Example:
        >>> demos = simsched.record("jobshop", "mwkr", noise=0.1, episodes=3)
    """
    check_outputs([], others=[Path(out) if out else None])
    problems = with_warm_up(problems, warm_up)
    history = _history(problems, schedules) if policy is None and log is None else None
    if history is None:
        _require_one_source(problems, policy, schedules, log)
    _require_together("--noise, --samples and --tick", (noise, tick, samples != 1), "--policy", policy)
    of_a_log = known, period, queue_from, whole_queues
    _require_together("--known, --period, --queue-from and --whole-queues", of_a_log, "--log", log)
    if log is not None:
        return _from_log(log, out, known, period, demonstrator, queue_from, whole_queues)
    reports: list[Report] | None = None
    if history is not None:
        days = recording_past.replayed_history(history, demonstrator)
        reports = [result.to_dict() for _, result in days if result]
        parts, count = recording.named_apart(demos for demos, _ in days), len(days)
    elif schedules is not None:
        cases = gather(_readable(problems or [], schedules), episodes, seed, settings, objective=objective)
        parts, count = _from_plans(cases, schedules, demonstrator, out, reports := []), cases.count
    else:
        cases = gather(problems or [], episodes, seed, settings, objective=objective)
        who = named_policy(policy or "")
        parts, count = recording.record(cases, who, noise, tick, demonstrator, jobs, checkpoint, samples), cases.count
    if out is None:
        return concatenate(list(progress(parts, count)))
    return Recorded(Path(out), stream_demonstrations(progress(parts, count), out), reports)


def _require_one_source(problems: Sources | None, policy: object, schedules: object, log: object) -> None:
    if sum(source is not None for source in (policy, schedules, log)) != 1:
        raise SimschedError(
            "say where the decisions come from. Give one of --policy, --schedules and --log, or a history of date, "
            "vehicle and stop."
        )
    if (log is None) == (problems is None or problems == []):
        raise SimschedError("--policy and --schedules need problems, and --log takes none. Add or remove them.")


def _require_together(flags: str, values: tuple[object, ...], source_flag: str, source: object) -> None:
    if source is None and any(values):
        raise SimschedError(f"{flags} go with {source_flag}. Leave them out, or give {source_flag}.")


def _listed(problems: Sources | None) -> list[object]:
    return list(problems) if isinstance(problems, list | tuple) else [] if problems is None else [problems]


def _history(problems: Sources | None, schedules: object) -> list[HistoryDay] | None:
    """A history may be given as the problems, with or without --schedules recorded, or as the schedules alone."""
    if (given := _listed(problems)) and schedules is not None and not replay.names_recorded(schedules):
        return None
    histories = [past_plans.history_in(source) for source in given or [schedules]]
    days = [day for history in histories for day in history or ()]
    return sorted(days, key=lambda day: str(day.routes.date)) if all(histories) else None


def _readable(problems: Sources, schedules: object) -> Sources:
    """Where a folder's files hold their own plans, one that cannot be read is left out with a note."""
    folders = [Path(one) for one in _listed(problems) if isinstance(one, str | Path) and Path(one).is_dir()]
    if not replay.names_recorded(schedules) or not folders or len(folders) < len(_listed(problems)):
        return problems
    return [problem for folder in folders for problem, _ in past_plans.recorded_plans(folder, notes=True)]


def _from_plans(
    cases: Cases,
    schedules: ScheduleLike | Mapping[str, ScheduleLike],
    demonstrator: str,
    out: PathLike | None,
    reports: list[Report],
) -> Iterator[Demonstrations]:
    """Yields each plan's decisions, and adds the report of its replay to `reports`."""
    plans = replay.find_plans(cases, schedules)
    if out and any(Path(plan.source).resolve() == Path(out).resolve() for plan in plans):
        raise SimschedError(f"{out} is one of the schedules, so it would be overwritten. Give another name.")

    def replayed() -> Iterator[Demonstrations]:
        for result in replay.replay_all(plans, demonstrator):
            reports.append(result.to_dict())
            yield result.demonstrations

    return recording.named_apart(replayed())


def _from_log(
    log: "PathLike | pandas.DataFrame",
    out: PathLike | None,
    known: Collection[str],
    period: str | float | None,
    demonstrator: str,
    queue_from: str | None,
    whole_queues: bool,
) -> Demonstrations | Recorded:
    given = options.current()
    how = known or given.known, period, demonstrator, queue_from or given.queue_from, whole_queues
    with located(log if isinstance(log, str | Path) else "the log"):
        if out is None:
            demos, account = reconstruct(load_log(log), *how)
            warn(str(account))
            return demos
        parts, account = reconstruct_in_parts(load_log(log), *how)
    return Recorded(Path(out), stream_demonstrations(parts, out), log=account)
