"""`simsched record`."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from simsched.core.errors import SimschedError, located

from . import options
from .options import AsJson, Episodes, Jobs, Samples, Seed, Settings, Tick
from .output import chatter_aside, check_outputs, checkpoint_for, progress, show_either, working

if TYPE_CHECKING:
    from simsched.data.demonstration_writer import Written
    from simsched.data.demonstrations import Demonstrations
    from simsched.studies.cases import Cases


@options.reads_tables
def record(
    out: Annotated[Path, Option("--out", help="The demonstrations to write (.csv).")],
    problems: Annotated[list[str] | None, Argument(metavar="PROBLEMS...", help=options.PROBLEMS_OR_MODEL)] = None,
    policy: Annotated[str | None, Option("--policy", metavar="POLICY", help=options.POLICY_HELP)] = None,
    schedules: Annotated[
        Path | None, Option("--schedules", help="Finished plans to replay: a file, or a folder matched by name.")
    ] = None,
    log: Annotated[Path | None, Option("--log", help="An event log, as a table or XES. It needs no problem.")] = None,
    known: Annotated[
        list[str] | None, Option("--known", metavar="COLUMN", help="A column of the log that was known in advance.")
    ] = None,
    period: Annotated[
        str | None, Option("--period", help="The length of a log's episodes: hour, day, week or a number.")
    ] = None,
    queue_from: Annotated[
        str | None, Option("--queue-from", help="A case queues from the start or the end of its last operation.")
    ] = None,
    noise: Annotated[float, Option("--noise", help="The chance that a decision is replaced by a random one.")] = 0.0,
    demonstrator: Annotated[str, Option("--demonstrator", help="A name to record the decisions under.")] = "",
    episodes: Episodes = None,
    seed: Seed = 0,
    settings: Settings = None,
    tick: Tick = None,
    samples: Samples = 1,
    jobs: Jobs = 0,
    scheduler: options.Scheduler = None,
    checkpoint: options.Checkpoint = None,
    as_json: AsJson = False,
) -> None:
    """Record demonstrations from a policy, finished plans or an event log. If stopped, finished episodes are kept."""
    from simsched.api.running import require_one_source
    from simsched.data.demonstration_writer import stream_demonstrations
    from simsched.studies import own_models, recording
    from simsched.studies.cases import gather
    from simsched.studies.contenders import contender

    for_problems = bool(tick or samples != 1)
    require_one_source(
        problems, policy, schedules, log, bool(noise or for_problems), bool(known or period or queue_from)
    )
    check_outputs([*(problems or ()), policy, schedules, log], out, other=checkpoint)
    if log is not None:
        return _from_log(log, out, as_json, known or [], period, demonstrator, queue_from)
    with chatter_aside(), checkpoint_for(checkpoint, scheduler) as kept:
        more: dict[str, Any] = {}
        if policy is not None and (model := own_models.own_model(problems)):
            own_models.require_fitting(model, False, bool(for_problems or settings))
            seeds = own_models.seeds_for(episodes, seed)
            recorded = own_models.record(model, contender(policy), seeds, noise, demonstrator, scheduler or jobs, kept)
            count = len(seeds)
        else:
            cases = gather(problems or [], episodes, seed, options.key_values(settings))
            count = cases.count
            if policy is not None:
                recorded = recording.record(
                    cases, contender(policy), noise, tick, demonstrator, scheduler or jobs, kept, samples
                )
            else:
                recorded = _from_plans(cases, schedules, demonstrator, out, more.setdefault("plans", []))
        written = stream_demonstrations(progress(recorded, count), out)
    show_either(_wrote(written, out), written._asdict() | more, as_json)


def _wrote(written: "Written", out: Path) -> str:
    return f"Wrote {written.decisions:,} decisions ({written.waits:,} waits) of {written.episodes:,} episodes to {out}"


def _from_plans(
    cases: "Cases", schedules: Path | None, demonstrator: str, out: Path, reports: list[Any]
) -> Iterator["Demonstrations"]:
    from simsched.studies import plans, recording

    found = plans.find_plans(cases, schedules)
    if any(Path(plan.source).resolve() == out.resolve() for plan in found):
        raise SimschedError(f"{out} is one of the schedules, so it would be overwritten. Give another name.")

    def replayed() -> Iterator["Demonstrations"]:
        for result in plans.replay_all(found, demonstrator):
            reports.append(result.to_dict())
            yield result.demonstrations

    return recording.named_apart(replayed())


def _from_log(log: Path, out: Path, as_json: bool, *how: Any) -> None:
    from simsched.data.demonstration_writer import Written, save_demonstrations
    from simsched.data.event_log import load_log
    from simsched.data.log_decisions import reconstruct

    with working("rebuilding the queues"), located(log):
        demos, account = reconstruct(load_log(log), *how)
    save_demonstrations(demos, out)
    written = Written(demos.episode_count, len(demos), 0)
    show_either(f"{account}\n{_wrote(written, out)}", written._asdict() | {"log": account._asdict()}, as_json)
