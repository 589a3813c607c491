"""Running policies on the same problems and seeds."""

from collections import deque
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial
from itertools import accumulate
from typing import NamedTuple

from simsched.core.errors import SimschedError, listing, warn
from simsched.core.schedule import Verdict
from simsched.running.cases import Case, Cases
from simsched.running.checkpoint import resumable
from simsched.running.codecs import VERDICTS, comparison_key
from simsched.running.parallel import Jobs, Progress, unseen
from simsched.running.policies import NamedPolicy
from simsched.running.sampling import run
from simsched.tables.writing import PathLike

from .result import Comparison
from .standings import Result


class _Played(NamedTuple):
    problem: str
    seed: int
    repeat: int
    maximize: bool
    verdicts: list[Verdict]


def compare(
    cases: Cases,
    policies: Sequence[NamedPolicy],
    best_known: Mapping[str, float],
    tick: float | None = None,
    samples: int = 1,
    jobs: Jobs = 1,
    progress: Progress = unseen,
    checkpoint: PathLike | None = None,
) -> Comparison:
    if not policies:
        raise SimschedError("the policies are none. Give at least one.")
    begun: deque[tuple[str, int, int, bool]] = deque()

    def noted() -> Iterator[Case]:
        for case in cases:
            begun.append((case.problem.name, case.seed, case.repeat, case.source.maximize))
            yield case

    work, key = partial(_play_all, policies, tick, samples), comparison_key(policies, tick, samples)
    played: list[_Played] = []
    objectives: dict[tuple[str, bool], str] = {}  # and the first problem that has each
    for names, verdicts in progress(resumable(work, noted(), jobs, checkpoint, key, VERDICTS), cases.count):
        played.append(latest := _Played(*begun.popleft(), verdicts))
        for name in names:
            objectives.setdefault((name, latest.maximize), latest.problem)
        if len(objectives) > 1:
            kinds = " and ".join(f"{problem} has {name}" for (name, _), problem in objectives.items())
            raise SimschedError(f"the episodes differ in their objective: {kinds}. Compare each kind by itself.")
    units = _units(played)
    by_policy = {
        who.label: [Result(e.problem, who.label, e.seed, e.verdicts[place], unit) for e, unit in zip(played, units)]
        for place, who in enumerate(policies)
    }
    best = _matched(best_known, dict.fromkeys(episode.problem for episode in played)) if best_known else {}
    return Comparison(*next(iter(objectives)), by_policy, best)


def _play_all(
    policies: Sequence[NamedPolicy], tick: float | None, samples: int, case: Case
) -> tuple[list[str], list[Verdict]]:
    episodes = [run(case.source, who, case.seed, tick, samples) for who in policies]
    return [episode.objective_name for episode in episodes], [episode.verdict for episode in episodes]


def _units(played: Sequence[_Played]) -> list[int]:
    """What counts as an independent trial: a problem or, if there is just one and chance plays a part, a seed."""
    units = list(accumulate(int(episode.repeat == 0) for episode in played))
    varied = any(episode.verdicts != played[0].verdicts for episode in played)
    return list(range(len(played))) if units[-1] == 1 and varied else units


def _matched(best_known: Mapping[str, float], names: Iterable[str]) -> dict[str, float]:
    folded = {name.casefold(): value for name, value in best_known.items()}
    found = {name: best_known.get(name, folded.get(name.casefold())) for name in names}
    if absent := [name for name, value in found.items() if value is None]:
        warn(f"there is no best-known value for {listing(absent, 5)}, so gaps leave them out.")
    return {name: value for name, value in found.items() if value is not None}
