"""Comparing policies."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import islice

from simsched.core.errors import SimschedError
from simsched.data.best_known import load_best_known
from simsched.running.cases import Cases, Settings, Sources, gather
from simsched.running.episodes import Episode
from simsched.running.model_settings import plain_value
from simsched.running.own_models import with_warm_up
from simsched.running.parallel import Jobs, Progress, unseen
from simsched.running.policies import PolicyLike, named_policies
from simsched.running.sampling import run
from simsched.studies.comparison.precision import MOST_BY_DEFAULT, require_precision
from simsched.studies.comparison.result import Comparison
from simsched.studies.comparison.study import Study
from simsched.studies.comparison.sweep import Sweep, combinations_of
from simsched.tables.inputs import protecting_inputs
from simsched.tables.writing import PathLike

from . import drawing
from .files import save


@protecting_inputs()
def compare(
    problems: Sources,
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
    settings: Settings = None,
    objective: str | None = None,
    vary: Mapping[str, Iterable[object]] | None = None,
    precision: float | None = None,
    warm_up: float | None = None,
    gantt: PathLike | None = None,
    report: PathLike | None = None,
    command: str = "",
    progress: Progress = unseen,
) -> Comparison | Sweep:
    """Runs every policy on the same problems and seeds, and tests which is better.

    Args:
        problems: Problems, files, a domain's name, or your own model: a function of a policy and a seed.
        policies: The policies. A mapping gives them their labels.
        seed: The seed of the first episode. Episode k has the seed `seed + k`.
        episodes: How many episodes a domain or a model gives (10 by default), or how often each problem is run (once).
        best_known: A table or a mapping of each problem's best-known objective, to report gaps.
        maximize: Whether the objective of your own model is better higher.
        tick: Also ask the policies at every multiple of this time.
        samples: How many times a model runs on each episode. The best run counts.
        jobs: The number of processes, 0 for one on each core, or the address of a Dask scheduler.
        checkpoint: A file that keeps each finished episode, so that the same call goes on from there.
        settings: Settings of the domain, or keywords of your own model.
        objective: A metric, or a weighted sum such as "2*weighted_tardiness+setup_time", to judge by.
        vary: Several values for each of some settings. Every combination is a scenario.
        precision: Stop once each interval reaches no further than this share of the mean, or at `episodes` (1,000).
        warm_up: For a model of your own, the time from which its queues are measured.
        gantt: A picture to write, of every policy's first episode.
        report: An HTML page to write, with the verdict, the tables and some schedules.
        command: The command line to show on that page.
        progress: A function that wraps the episodes and their number, to show how far they are.

    Returns:
        The comparison. With `vary`, it holds one for each scenario, and the differences between scenarios.

    Example:
        print(simsched.compare("jobshop", ["mwkr", "spt"], episodes=20))
    """
    if report:
        from simsched.web.report import page

        page.require_html_name(report)
    known = best_known if isinstance(best_known, Mapping) else load_best_known(best_known) if best_known else {}
    named = named_policies(policies)
    require_precision(precision)
    listed = list(problems) if isinstance(problems, Iterator) else problems  # each scenario goes through them
    listed = with_warm_up(listed, warm_up)

    def cases_with(levels: Mapping[str, object]) -> Cases:
        given = {**(settings or {}), **levels}
        cases = gather(listed, episodes, seed, given, maximize, objective)
        open_ended = precision and episodes is None and cases.alike
        return gather(listed, MOST_BY_DEFAULT, seed, given, maximize, objective) if open_ended else cases

    scenarios = [
        ({name: plain_value(value) for name, value in levels.items()}, cases_with(levels))
        for levels in combinations_of(vary or {}, settings or {})
    ]
    if known and not next(iter(scenarios[0][1])).source.domain:
        raise SimschedError("best-known values need problems. With your own model, leave them out.")
    study = Study(named, known, tick, samples, jobs, progress, checkpoint, precision)
    result = study.sweep(scenarios) if vary else study.compare(scenarios[0][1])

    def again(scenario: int, position: int) -> list[Episode]:
        """Runs one episode again under every policy, since a comparison keeps no schedules."""
        case = next(islice(scenarios[scenario][1], position, None))
        return [run(case.source, who, case.seed, tick, samples) for who in named]

    if report:
        page.write_report(result, report, again, command)
    if gantt:
        save(drawing.gantt(*again(0, 0)), gantt)
    return result
