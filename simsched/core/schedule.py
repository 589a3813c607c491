"""What happened, and what a checker says of it."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from operator import attrgetter
from typing import Literal, NamedTuple

PhaseKind = Literal["travel", "wait", "setup", "down", "return", "closed"]
PHASE_KINDS: tuple[PhaseKind, ...] = ("travel", "wait", "setup", "down", "return", "closed")

# Times closer than this are the same time.
TOLERANCE = 1e-6
# What a schedule gives as the agent of a task that needs none. Such tasks stand in no order.
NO_AGENT = ("", "-")


class Phase(NamedTuple):
    """Time that an agent spends around a task without working on it.

    Attributes:
        kind: What the time is spent on: travel, wait, setup, down, return or closed.
        start: When it begins.
        end: When it ends.
    """

    kind: PhaseKind
    start: float
    end: float


class Entry(NamedTuple):
    """A stretch of one agent's work on one task. A pre-empted or shared task has several.

    Attributes:
        task: The task's name.
        job: The job, order or case that the task belongs to.
        agent: The machine, vehicle or person that does it.
        resource: What else it takes, such as an operator or a room; or an empty string.
        start: When the work starts.
        end: When the work ends.
        deadline: When it should have ended, if there is such a time.
        phases: The travel, setup and other time that the agent spends around the work.
    """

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
        """Whether the work ends after its deadline."""
        return self.deadline is not None and self.end > self.deadline + TOLERANCE


Schedule = tuple[Entry, ...]


class Violation(NamedTuple):
    """A constraint that a schedule breaks.

    Attributes:
        kind: The constraint's short name, such as "overlap".
        task: The task that breaks it.
        message: What is wrong, as a sentence for the user.
    """

    kind: str
    task: str
    message: str


@dataclass(frozen=True)
class Verdict:
    """What a domain's checker says of a schedule.

    Attributes:
        objective: The value of the problem's objective.
        metrics: The value of every measure, by name.
        violations: The constraints that the schedule breaks.
        unfinished: The tasks that it leaves undone.
        periods: The metrics of consecutive parts of one long episode, from which an interval can be estimated.
        caveat: Anything that a reader of these figures should know.
        refusals: How many actions the schedulability test kept the policy from taking. A checker leaves this at 0.
    """

    objective: float
    metrics: Mapping[str, float] = field(default_factory=dict)
    violations: tuple[Violation, ...] = ()
    unfinished: tuple[str, ...] = ()
    periods: tuple[Mapping[str, float], ...] = ()
    caveat: str = ""
    refusals: int = field(default=0, compare=False)

    @property
    def valid(self) -> bool:
        """Whether every task is done and no constraint is violated."""
        return not self.violations and not self.unfinished

    def standing(self, maximize: bool) -> tuple[int, int, float]:
        """Returns a key that sorts the best verdict first: by unfinished work, then violations, then the objective.

        Args:
            maximize: Whether a higher objective is better.
        """
        return len(self.unfinished), len(self.violations), -self.objective if maximize else self.objective

    def to_dict(self) -> dict[str, object]:
        """Returns the verdict as `--json` prints it."""
        return {
            "objective": self.objective,
            "metrics": dict(self.metrics),
            "violations": [violation._asdict() for violation in self.violations],
            "unfinished": list(self.unfinished),
            "refusals": self.refusals,
        }


def makespan(schedule: Iterable[Entry]) -> float:
    return max(map(attrgetter("end"), schedule), default=0)


def earliness_key(schedule: Schedule) -> tuple[float, float]:
    """Returns a key that sorts first the schedule that finishes earlier: the sum of job ends, then of task ends."""
    job_ends: dict[str, float] = {}
    for entry in schedule:
        job_ends[entry.job] = max(entry.end, job_ends.get(entry.job, entry.end))
    return sum(job_ends.values()), sum(entry.end for entry in schedule)


def grouped(schedule: Iterable[Entry], by: str) -> dict[str, list[Entry]]:
    """Returns the entries of each agent, resource or job, in order of time. `by` names one of those fields."""
    groups: dict[str, list[Entry]] = {}
    for entry in sorted(schedule, key=attrgetter("start", "end")):
        groups.setdefault(getattr(entry, by), []).append(entry)
    return groups


def one_entry_each(schedule: Schedule, tasks: Mapping[str, object]) -> tuple[dict[str, Entry], list[Violation]]:
    """Finds each task's entry, for the checker of a domain in which each task is done once.

    Args:
        schedule: The schedule to be checked.
        tasks: The problem's tasks by name.

    Returns:
        The entry of each task that the schedule has, and a violation for each unknown or repeated task.
    """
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
