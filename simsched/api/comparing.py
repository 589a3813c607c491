"""Comparing policies."""

from collections.abc import Mapping, Sequence
from itertools import islice

from simsched.core.errors import SimschedError
from simsched.data.best_known import load_best_known
from simsched.running.cases import Settings, Sources, gather
from simsched.running.episodes import Episode
from simsched.running.own_models import OwnModel
from simsched.running.parallel import Jobs, Progress, unseen
from simsched.running.policies import PolicyLike, named_policies
from simsched.running.sampling import run
from simsched.studies.comparison import study
from simsched.studies.comparison.result import Comparison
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
    gantt: PathLike | None = None,
    report: PathLike | None = None,
    command: str = "",
    progress: Progress = unseen,
) -> Comparison:
    """Run every policy on the same problems and seeds. A mapping gives the policies their labels.

    In place of problems, give your own model: a function of a policy and a seed that returns the objective.
    `gantt` names a picture of the first episode, and `report` a page, which shows the `command` that made it.
    """
    if report:
        from simsched.web.report import page

        page.require_html_name(report)
    known = best_known if isinstance(best_known, Mapping) else load_best_known(best_known) if best_known else {}
    named, cases = named_policies(policies), gather(problems, episodes, seed, settings, maximize, objective)
    if (known or gantt) and isinstance(next(iter(cases)).source, OwnModel):
        raise SimschedError("best-known values and Gantt charts need problems. With your own model, leave them out.")
    result = study.compare(cases, named, known, tick, samples, jobs, progress, checkpoint)

    def again(position: int) -> list[Episode]:
        case = next(islice(cases, position, None))
        return [run(case.source, who, case.seed, tick, samples) for who in named]

    if report:
        page.write_report(result, report, again, command)
    if gantt:
        save(drawing.gantt(*again(0)), gantt)
    return result
