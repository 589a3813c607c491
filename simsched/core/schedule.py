"""What happened, and what a checker says of it."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from operator import attrgetter
from typing import Literal, NamedTuple

PhaseKind = Literal["travel", "wait", "setup", "down", "return", "closed"]
PHASE_KINDS: tuple[PhaseKind, ...] = ("travel", "wait", "setup", "down", "return", "closed")

# Times closer than this are the same time.
TOLERANCE = 1e-6


class Phase(NamedTuple):
    """Time that an agent spends around a task without working on it."""

    kind: PhaseKind
    start: float
    end: float


class Entry(NamedTuple):
    """A stretch of one agent's work on one task. A pre-empted or shared task has several."""

    task: str
    job: str
    agent: str
    resource: str
    start: float
    end: float
    deadline: float | None = None
    phases: tuple[Phase, ...] = ()

    @property
    def late(self) -> bool:
        return self.deadline is not None and self.end > self.deadline + TOLERANCE


Schedule = tuple[Entry, ...]


class Violation(NamedTuple):
    kind: str
    task: str
    message: str


@dataclass(frozen=True)
class Verdict:
    objective: float
    metrics: Mapping[str, float] = field(default_factory=dict)
    violations: tuple[Violation, ...] = ()
    unfinished: tuple[str, ...] = ()
    periods: tuple[Mapping[str, float], ...] = ()  # the metrics of consecutive parts of one long episode, for intervals
    caveat: str = ""  # what a reader of these figures should know

    @property
    def valid(self) -> bool:
        """Every task is done and no constraint is violated."""
        return not self.violations and not self.unfinished

    def standing(self, maximize: bool) -> tuple[int, int, float]:
        """Lower is better. Unfinished work counts first, then violations, and only then the objective."""
        return len(self.unfinished), len(self.violations), -self.objective if maximize else self.objective

    def to_dict(self) -> dict[str, object]:
        return {
            "objective": self.objective,
            "metrics": dict(self.metrics),
            "violations": [violation._asdict() for violation in self.violations],
            "unfinished": list(self.unfinished),
        }


def makespan(schedule: Iterable[Entry]) -> float:
    return max(map(attrgetter("end"), schedule), default=0)


def grouped(schedule: Iterable[Entry], by: str) -> dict[str, list[Entry]]:
    """The entries of each agent, resource or job, in order of time."""
    groups: dict[str, list[Entry]] = {}
    for entry in sorted(schedule, key=attrgetter("start", "end")):
        groups.setdefault(getattr(entry, by), []).append(entry)
    return groups


def one_entry_each(schedule: Schedule, tasks: Mapping[str, object]) -> tuple[dict[str, Entry], list[Violation]]:
    """For checkers of domains that do each task once: the entry of each task, and the rows that are surplus."""
    entries: dict[str, Entry] = {}
    violations = []
    for entry in schedule:
        if entry.task not in tasks:
            violations.append(Violation("unknown task", entry.task, f"task {entry.task} is not in the problem"))
        elif entry.task in entries:
            violations.append(Violation("duplicate", entry.task, f"task {entry.task} is scheduled more than once"))
        else:
            entries[entry.task] = entry
    return entries, violations
