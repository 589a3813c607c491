"""Running, checking, recording, comparing and drawing."""

from collections import Counter
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

from simsched.core import registry
from simsched.core.decision import Policy
from simsched.core.errors import SimschedError, located, warn
from simsched.core.schedule import Entry
from simsched.data.best_known import load_best_known
from simsched.data.charts import load_chart
from simsched.data.demonstrations import Demonstrations, concatenate
from simsched.data.event_log import load_log
from simsched.data.log_decisions import reconstruct
from simsched.data.schedules import load_schedule
from simsched.data.writing import PathLike
from simsched.studies import comparison, episodes, own_models, plans, recording
from simsched.studies.cases import Source, gather, one_problem
from simsched.studies.comparison import Comparison
from simsched.studies.contenders import Contender, PolicyLike, contender
from simsched.studies.episodes import Episode
from simsched.studies.parallel import Jobs

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from simsched.adapters.environment import SchedulingEnv

ScheduleLike = PathLike | Episode | Sequence[Entry]
Sources = Source | Iterable[Source]
OwnModel = Callable[[Policy, int], float | Mapping[str, float]]


def run(
    problem: Source, policy: PolicyLike, seed: int = 0, *, tick: float | None = None, samples: int = 1, jobs: Jobs = 1
) -> Episode:
    """One episode. A model runs `samples` times, and the best is kept."""
    return episodes.run(one_problem(problem, seed), contender(policy), seed, tick, samples, jobs)


def check(problem: Source, schedule: ScheduleLike, seed: int = 0) -> Episode:
    """Judge a schedule, a schedule table or a solution file. A random problem needs the seed that it ran with."""
    loaded = one_problem(problem, seed)
    if isinstance(schedule, Episode):
        return episodes.judged(loaded, schedule.schedule, schedule.policy, schedule.seed)
    if isinstance(schedule, Sequence) and not isinstance(schedule, str):
        return episodes.judged(loaded, tuple(schedule), "the schedule", seed)
    return episodes.judged(loaded, load_schedule(schedule, loaded), Path(schedule).name, seed)


def record(
    problems: Sources | OwnModel | None = None,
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
) -> Demonstrations:
    """The decisions of a policy, or those behind finished `schedules` or an event `log` (a file or a frame).

    With chance `noise`, each of a policy's is replaced by a random one. A model runs `samples` times, and the best
    run is recorded. `known` names the log's columns that were known in advance, `period` is the length of its
    episodes, and a case queues from the "start" or "end" of its last operation.
    """
    for_problems = bool(tick or samples != 1)
    require_one_source(
        problems, policy, schedules, log, bool(noise or for_problems), bool(known or period or queue_from)
    )
    if log is not None:
        with located(log if isinstance(log, str | Path) else "the log"):
            demos, account = reconstruct(load_log(log), known, period, demonstrator, queue_from)
        warn(str(account))
        return demos
    if policy is not None and (model := own_models.own_model(problems)):
        own_models.require_fitting(model, False, for_problems)
        seeds = own_models.seeds_for(episodes, seed)
        return concatenate(
            list(own_models.record(model, contender(policy), seeds, noise, demonstrator, jobs, checkpoint))
        )
    cases = gather(cast(Sources, problems), episodes, seed)
    if policy is not None:
        return concatenate(
            list(recording.record(cases, contender(policy), noise, tick, demonstrator, jobs, checkpoint, samples))
        )
    replayed = plans.replay_all(plans.find_plans(cases, schedules), demonstrator)
    return concatenate(list(recording.named_apart(result.demonstrations for result in replayed)))


def require_one_source(
    problems: object, policy: object, schedules: object, log: object, for_policy: bool, for_log: bool
) -> None:
    if sum(source is not None for source in (policy, schedules, log)) != 1:
        raise SimschedError("say where the decisions come from. Give one of --policy, --schedules and --log.")
    if (log is None) == (problems is None or problems == []):
        raise SimschedError("--policy and --schedules need problems, and --log takes none. Add or remove them.")
    if (for_policy and policy is None) or (for_log and log is None):
        raise SimschedError(
            "--noise, --samples and --tick go with --policy; --known, --period and --queue-from with --log."
        )


def compare(
    problems: Sources | OwnModel,
    policies: Sequence[PolicyLike] | Mapping[str, PolicyLike],
    seed: int = 0,
    *,
    episodes: int | None = None,
    best_known: PathLike | Mapping[str, float] | None = None,
    maximize: bool = False,
    tick: float | None = None,
    samples: int = 1,
    jobs: Jobs = 1,
    checkpoint: PathLike | None = None,
) -> Comparison:
    """Run every policy on the same problems and seeds. A mapping gives the policies their labels.

    In place of problems, give your own model: a function of a policy and a seed that returns the objective.
    """
    known = best_known if isinstance(best_known, Mapping) else load_best_known(best_known) if best_known else {}
    model = own_models.own_model(problems)
    own_models.require_fitting(model, maximize, bool(known or tick or samples != 1))
    if model:
        return own_models.compare(
            model, _labelled(policies), own_models.seeds_for(episodes, seed), maximize, jobs, checkpoint=checkpoint
        )
    cases = gather(cast(Sources, problems), episodes, seed)
    return comparison.compare(cases, _labelled(policies), known, tick, samples, jobs, checkpoint=checkpoint)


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


def _labelled(policies: Sequence[PolicyLike] | Mapping[str, PolicyLike]) -> list[Contender]:
    if isinstance(policies, Mapping):
        return [contender(policy, str(label)) for label, policy in policies.items()]
    if isinstance(policies, str) or not isinstance(policies, Iterable):
        raise SimschedError('give the policies as a list, such as ["mwkr", model].')
    return told_apart([contender(policy) for policy in policies])


def told_apart(contenders: Sequence[Contender]) -> list[Contender]:
    seen: Counter[str] = Counter()
    labelled = []
    for who in contenders:
        seen[who.label] += 1
        labelled.append(who if seen[who.label] == 1 else replace(who, label=f"{who.label} ({seen[who.label]})"))
    return labelled


def gantt(*schedules: ScheduleLike, by: str = "agent", ax: "Axes | Sequence[Axes] | None" = None) -> "Axes":
    """Episodes, schedules, schedule files or event logs above one another on one time axis. Returns the top panel."""
    from simsched.plots.gantt import Chart, draw_gantts

    charts = []
    for given in schedules:
        if isinstance(given, Episode):
            charts.append(Chart(given.title, given.schedule, words=registry.domain_of(given.problem).words))
        elif isinstance(given, Sequence) and not isinstance(given, str):
            charts.append(Chart("", tuple(given)))
        else:
            charts.append(Chart(Path(given).name, *load_chart(Path(given))))
    axes = None if ax is None else list(ax) if isinstance(ax, Iterable) else [ax]
    if not 1 <= len(charts) <= 12 or len(axes or charts) != len(charts):
        raise SimschedError(f"there are {len(charts)} schedules. Give 1 to 12, and axes for each or for none.")
    return draw_gantts(charts, by, axes)[0]
