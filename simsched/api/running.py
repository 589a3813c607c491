"""Running, checking, recording, comparing and drawing."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from simsched.core.errors import SimschedError
from simsched.core.schedule import Entry
from simsched.data.best_known import load_best_known
from simsched.data.demonstrations import Demonstrations, concatenate
from simsched.data.schedules import load_schedule
from simsched.data.writing import PathLike
from simsched.studies import comparison, episodes, recording
from simsched.studies.cases import Source, gather, one_problem
from simsched.studies.comparison import Comparison
from simsched.studies.contenders import Contender, PolicyLike, contender
from simsched.studies.episodes import Episode

if TYPE_CHECKING:
    from matplotlib.axes import Axes

ScheduleLike = PathLike | Episode | Sequence[Entry]
Sources = Source | Iterable[Source]


def run(
    problem: Source, policy: PolicyLike, seed: int = 0, *, tick: float | None = None, samples: int = 1, jobs: int = 1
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
    problems: Sources,
    policy: PolicyLike,
    noise: float = 0.0,
    seed: int = 0,
    *,
    episodes: int | None = None,
    tick: float | None = None,
    demonstrator: str = "",
    jobs: int = 1,
) -> Demonstrations:
    """The policy's decisions. With chance `noise`, each is replaced by a random one."""
    cases = gather(problems, episodes, seed)
    return concatenate(list(recording.record(cases, contender(policy), noise, tick, demonstrator, jobs)))


def compare(
    problems: Sources,
    policies: Sequence[PolicyLike] | Mapping[str, PolicyLike],
    seed: int = 0,
    *,
    episodes: int | None = None,
    best_known: PathLike | Mapping[str, float] | None = None,
    tick: float | None = None,
    samples: int = 1,
    jobs: int = 1,
) -> Comparison:
    """Run every policy on the same problems and seeds. A mapping gives the policies their labels."""
    known = best_known if isinstance(best_known, Mapping) else load_best_known(best_known) if best_known else {}
    return comparison.compare(gather(problems, episodes, seed), _labelled(policies), known, tick, samples, jobs)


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
    """Episodes, schedules or schedule files above one another on one time axis. Returns the top panel."""
    from simsched.plots.gantt import Chart, draw_gantts

    charts = []
    for given in schedules:
        if isinstance(given, Episode):
            charts.append(Chart(given.title, given.schedule))
        elif isinstance(given, Sequence) and not isinstance(given, str):
            charts.append(Chart("", tuple(given)))
        else:
            charts.append(Chart(Path(given).name, load_schedule(given)))
    axes = None if ax is None else list(ax) if isinstance(ax, Iterable) else [ax]
    if not 1 <= len(charts) <= 12 or len(axes or charts) != len(charts):
        raise SimschedError(f"there are {len(charts)} schedules. Give 1 to 12, and axes for each or for none.")
    return draw_gantts(charts, by, axes)[0]
