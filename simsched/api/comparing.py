"""Comparing policies."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import islice

from simsched.core.errors import SimschedError
from simsched.data.best_known import load_best_known
from simsched.running.cases import Cases, Settings, Sources, gather
from simsched.running.episodes import Episode
from simsched.running.model_settings import plain_value
from simsched.running.parallel import Jobs, Progress, unseen
from simsched.running.policies import PolicyLike, named_policies
from simsched.running.sampling import run
from simsched.studies.comparison.precision import MOST_BY_DEFAULT, require_precision
from simsched.studies.comparison.result import Comparison
from simsched.studies.comparison.study import Study
from simsched.studies.comparison.sweep import Sweep, combinations_of
from simsched.tables.writing import PathLike

from . import drawing
from .files import save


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
    gantt: PathLike | None = None,
    report: PathLike | None = None,
    command: str = "",
    progress: Progress = unseen,
) -> Comparison | Sweep:
    """Run every policy on the same problems and seeds. A mapping gives the policies their labels.

    In place of problems, give your own model: a function of a policy and a seed that returns the objective.
    `vary` gives several values for settings, and every combination is compared. With `precision`, episodes stop once
    each paired interval reaches no further than that share of the mean to either side, or at `episodes`.
    `gantt` names a picture of the first episode, and `report` a page, which shows the `command` that made it.
    """
    if report:
        from simsched.web.report import page

        page.require_html_name(report)
    known = best_known if isinstance(best_known, Mapping) else load_best_known(best_known) if best_known else {}
    named = named_policies(policies)
    require_precision(precision)
    listed = list(problems) if isinstance(problems, Iterator) else problems  # each scenario goes through them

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
        case = next(islice(scenarios[scenario][1], position, None))
        return [run(case.source, who, case.seed, tick, samples) for who in named]

    if report:
        page.write_report(result, report, again, command)
    if gantt:
        save(drawing.gantt(*again(0, 0)), gantt)
    return result
