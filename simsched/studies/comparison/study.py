"""Running policies on the same problems and seeds."""

from collections import deque
from collections.abc import Generator, Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import islice
from typing import NamedTuple

from simsched.core.decision import Answer, Decision
from simsched.core.errors import SimschedError, listing, warn
from simsched.core.schedule import Verdict
from simsched.running.cases import Case, Cases
from simsched.running.checkpoint import fingerprint, resumable
from simsched.running.codecs import VERDICTS, comparison_key
from simsched.running.parallel import Jobs, Progress, unseen
from simsched.running.policies import NamedPolicy
from simsched.running.sampling import run
from simsched.tables.writing import PathLike

from .pairs import Result, Scenario
from .precision import PILOT, precision_note, precision_of
from .result import Comparison, of_results
from .statistics import RISK
from .sweep import Sweep, label
from .trials import of_one_source, of_problems

_LOOKS_APART = 20  # the precision is checked again once the episodes have grown by a twentieth
_EPISODES_PROBED = 3  # to learn whether any choice arises, when all policies have done exactly alike
_NO_CHOICE = (
    "No decision had more than one candidate, so no policy decides anything. Work must queue for something: "
    "give a log a column that names each row's resource, or give a busier problem."
)


class _Played(NamedTuple):
    """One episode, with each policy's verdict."""

    problem: str
    seed: int
    repeat: int
    maximize: bool
    objective: str
    verdicts: list[Verdict]


@dataclass(frozen=True)
class Study:
    """The policies of a comparison, and how to run them. The fields are the arguments of `simsched.compare`."""

    policies: Sequence[NamedPolicy]
    best_known: Mapping[str, float] = field(default_factory=dict)
    tick: float | None = None
    samples: int = 1
    jobs: Jobs = 1
    progress: Progress = unseen
    checkpoint: PathLike | None = None
    precision: float | None = None

    def __post_init__(self) -> None:
        if not self.policies:
            raise SimschedError("no policy was given. Pass at least one with --policy.")

    def compare(self, cases: Cases, risk: float = RISK) -> Comparison:
        # A list of problems is no random sample, so its first few cannot stand for the rest.
        pilot = PILOT if self.precision and cases.alike else 0
        played: list[_Played] = []
        next_look = pilot
        with closing(self._play(cases)) as episodes:
            for episode in episodes:
                played.append(episode)
                if len(played) == next_look:
                    if precision_of(self._comparison(played, cases, risk, pilot)) <= (self.precision or 0):
                        break
                    next_look += 1 + next_look // _LOOKS_APART
        found = self._comparison(played, cases, risk, pilot)
        notes = [*found.notes, precision_note(found, self.precision)] if self.precision else list(found.notes)
        alike = len(self.policies) > 1 and all(one == e.verdicts[0] for e in played for one in e.verdicts)
        if undecided := alike and not any(map(_poses_a_choice, islice(cases, _EPISODES_PROBED))):
            notes.insert(0, _NO_CHOICE)
        names = dict.fromkeys(episode.problem for episode in played)
        best_known = _matched(self.best_known, names) if self.best_known else {}
        return replace(found, best_known=best_known, notes=notes, undecided=undecided)

    def sweep(self, scenarios: Sequence[tuple[Scenario, Cases]]) -> Sweep:
        found = [replace(self.compare(cases, RISK / len(scenarios)), scenario=levels) for levels, cases in scenarios]
        _require_one_objective({(one.objective, one.maximize): label(one) for one in found})
        return Sweep(found[0].objective, found[0].maximize, found)

    def _play(self, cases: Cases) -> Generator[_Played, None, None]:
        begun: deque[tuple[str, int, int, bool]] = deque()

        def noted() -> Iterator[Case]:
            for case in cases:
                begun.append((case.problem.name, case.seed, case.repeat, case.source.maximize))
                yield case

        how = self.policies, self.tick, self.samples
        key = comparison_key(*how) if self.checkpoint else fingerprint  # it reads the user's code, which is slow
        work = resumable(partial(_play_all, *how), noted(), self.jobs, self.checkpoint, key, VERDICTS)
        objectives: dict[tuple[str, bool], str] = {}  # and the first problem that has each
        for names, verdicts in self.progress(work, cases.count):
            latest = _Played(*begun.popleft(), names[0], verdicts)
            for name in names:
                objectives.setdefault((name, latest.maximize), latest.problem)
            _require_one_objective(objectives)
            yield latest

    def _comparison(self, played: Sequence[_Played], cases: Cases, risk: float, pilot: int) -> Comparison:
        verdicts = [episode.verdicts for episode in played]
        units, note = of_one_source(verdicts) if cases.alike else of_problems(verdicts, [e.repeat for e in played])
        if cases.alike and played[-1].repeat and len(set(units)) == 1:
            note = ""  # A given problem need not have chance. The verdict says that it is one problem only.
        by_policy = {
            who.label: [Result(e.problem, who.label, e.seed, e.verdicts[place], unit) for e, unit in zip(played, units)]
            for place, who in enumerate(self.policies)
        }
        found = of_results(played[0].objective, played[0].maximize, by_policy)
        return replace(found, risk=risk, pilot=pilot, notes=[*found.notes, note] if note else found.notes)


def _require_one_objective(objectives: Mapping[tuple[str, bool], str]) -> None:
    if len(objectives) > 1:
        kinds = " and ".join(f"{problem} has {name}" for (name, _), problem in objectives.items())
        raise SimschedError(f"the episodes differ in their objective: {kinds}. Compare each kind by itself.")


def _play_all(
    policies: Sequence[NamedPolicy], tick: float | None, samples: int, case: Case
) -> tuple[list[str], list[Verdict]]:
    episodes = [run(case.source, who, case.seed, tick, samples) for who in policies]
    return [episode.objective_name for episode in episodes], [episode.verdict for episode in episodes]


def _poses_a_choice(case: Case) -> bool:
    """Whether an episode has any decision in which more than one candidate could be taken."""
    most = 0

    def first_feasible(decision: Decision) -> Answer:
        nonlocal most
        most = max(most, len(feasible := decision.feasible_candidates))
        return next(iter(feasible), None)

    try:
        case.source.play(first_feasible, "a trial", case.seed)
    except SimschedError:
        return True
    return most > 1


def _matched(best_known: Mapping[str, float], names: Iterable[str]) -> dict[str, float]:
    """Returns the best-known value of each problem, whatever the letter case of its name."""
    folded = {name.casefold(): value for name, value in best_known.items()}
    found = {name: best_known.get(name, folded.get(name.casefold())) for name in names}
    if absent := [name for name, value in found.items() if value is None]:
        warn(f"there is no best-known value for {listing(absent, 5)}, so gaps leave them out.")
    return {name: value for name, value in found.items() if value is not None}
