"""Recording demonstrations."""

from collections.abc import Collection, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from simsched.core.errors import SimschedError, located, warn
from simsched.data.demonstrations.dataset import Demonstrations, concatenate
from simsched.data.demonstrations.writer import Written, stream_demonstrations
from simsched.logs.queues import reconstruct, reconstruct_in_parts
from simsched.logs.reading.events import load_log
from simsched.running.cases import Cases, Settings, Sources, gather
from simsched.running.parallel import Jobs, Progress, unseen
from simsched.running.policies import PolicyLike, named_policy
from simsched.studies import recording, replay
from simsched.tables import options
from simsched.tables.writing import PathLike

from .running import ScheduleLike


class Recorded(NamedTuple):
    """What went into a file, and how the plans or the log behind it were read."""

    out: Path
    written: Written
    plans: list[dict[str, object]] | None = None
    log: Any = None

    def __str__(self) -> str:
        episodes, decisions, waits = self.written
        wrote = f"Wrote {decisions:,} decisions ({waits:,} waits) of {episodes:,} episodes to {self.out}"
        return f"{self.log}\n{wrote}" if self.log else wrote

    def to_dict(self) -> dict[str, Any]:
        plans = {} if self.plans is None else {"plans": self.plans}
        return self.written._asdict() | plans | ({"log": self.log._asdict()} if self.log else {})


def record(
    problems: Sources | None = None,
    policy: PolicyLike | None = None,
    noise: float = 0.0,
    seed: int = 0,
    *,
    schedules: ScheduleLike | Mapping[str, ScheduleLike] | None = None,
    log: Any = None,
    known: Collection[str] = (),
    period: str | float | None = None,
    queue_from: str | None = None,
    episodes: int | None = None,
    tick: float | None = None,
    samples: int = 1,
    demonstrator: str = "",
    jobs: Jobs = 1,
    checkpoint: PathLike | None = None,
    settings: Settings = None,
    objective: str | None = None,
    out: PathLike | None = None,
    progress: Progress = unseen,
) -> Any:
    """The decisions of a policy, or those behind finished `schedules` or an event `log` (a file or a frame).

    With chance `noise`, each of a policy's is replaced by a random one. A model runs `samples` times, and the best
    run is recorded. `known` names the log's columns that were known in advance, `period` is the length of its
    episodes, and a case queues from the "start" or "end" of its last operation.

    Gives the demonstrations. With `out`, each episode goes to that file as it ends, and a summary is given instead.
    """
    if sum(source is not None for source in (policy, schedules, log)) != 1:
        raise SimschedError("say where the decisions come from. Give one of --policy, --schedules and --log.")
    if (log is None) == (problems is None or problems == []):
        raise SimschedError("--policy and --schedules need problems, and --log takes none. Add or remove them.")
    if ((noise or tick or samples != 1) and policy is None) or ((known or period or queue_from) and log is None):
        raise SimschedError(
            "--noise, --samples and --tick go with --policy; --known, --period and --queue-from with --log."
        )
    if log is not None:
        given = options.current()
        return _from_log(log, out, known or given.known, period, demonstrator, queue_from or given.queue_from)
    cases = gather(problems or [], episodes, seed, settings, objective=objective)
    reports: list[Any] | None = None
    if policy is not None:
        parts = recording.record(cases, named_policy(policy), noise, tick, demonstrator, jobs, checkpoint, samples)
    else:
        parts = _from_plans(cases, schedules, demonstrator, out, reports := [])
    if out is None:
        return concatenate(list(progress(parts, cases.count)))
    return Recorded(Path(out), stream_demonstrations(progress(parts, cases.count), out), reports)


def _from_plans(
    cases: Cases, schedules: Any, demonstrator: str, out: PathLike | None, reports: list[Any]
) -> Iterator[Demonstrations]:
    plans = replay.find_plans(cases, schedules)
    if out and any(Path(plan.source).resolve() == Path(out).resolve() for plan in plans):
        raise SimschedError(f"{out} is one of the schedules, so it would be overwritten. Give another name.")

    def replayed() -> Iterator[Demonstrations]:
        for result in replay.replay_all(plans, demonstrator):
            reports.append(result.to_dict())
            yield result.demonstrations

    return recording.named_apart(replayed())


def _from_log(log: Any, out: PathLike | None, *how: Any) -> Demonstrations | Recorded:
    with located(log if isinstance(log, str | Path) else "the log"):
        if out is None:
            demos, account = reconstruct(load_log(log), *how)
            warn(str(account))
            return demos
        parts, account = reconstruct_in_parts(load_log(log), *how)
    return Recorded(Path(out), stream_demonstrations(parts, out), log=account)
