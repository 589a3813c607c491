"""What a shop is made of."""

from typing import Literal, NamedTuple

import msgspec

from simsched.core.calendar import Calendar
from simsched.core.errors import SimschedError

NO_MACHINE = "-"  # stands for the machine of a step that needs none, in a schedule too
MAX_OPERATIONS = 500_000
MAX_MACHINES = 5_000  # like machines each count, and as many operators are allowed

Status = Literal["", "fixed", "started", "done"]


class Operation(msgspec.Struct, frozen=True, omit_defaults=True, forbid_unknown_fields=True):
    """One step of a job.

    Attributes:
        machines: Its duration on each machine that can do it. The machine "-" stands for none.
        family: Its family, for changeovers. If this is empty, the job's name is its family.
        step: The user's own label for the step. If this is empty, its position from 0 is its label.
        after: Each `JOB` or `JOB/STEP` that must end before it starts.
        lag: The least time, open or closed, from its end to the start of the job's next step.
        operators: It needs any one of these. They may be given by machine.
        setup: The time to set the machine up, on top of any changeover. It may be given by machine.
        start: Its start in the planner's own plan.
        machine: Its machine in that plan.
        operator: Its operator in that plan.
        status: "fixed", "started" or "done" makes it keep its start, and its machine and operator where given.
        attributes: The user's other columns, which become features. A value may be given by machine.
    """

    machines: dict[str, float]
    family: str = ""
    step: str = ""
    after: tuple[str, ...] = ()
    lag: float = 0.0
    operators: tuple[str, ...] | dict[str, tuple[str, ...]] = ()
    setup: float | dict[str, float] = 0.0
    start: float | None = None
    machine: str = ""
    operator: str = ""
    status: Status = ""
    attributes: dict[str, float | str | dict[str, float | str]] = {}

    @property
    def begun(self) -> bool:
        """Whether its start is a fact, so that no setup, release or closed time stands in its way."""
        return self.status in ("started", "done")

    def operators_on(self, machine: str) -> tuple[str, ...]:
        """Returns the operators of whom it needs one. There are none if it needs no operator.

        Args:
            machine: The machine that does it.
        """
        return self.operators.get(machine, ()) if isinstance(self.operators, dict) else self.operators

    def setup_on(self, machine: str) -> float:
        """Returns its fixed setup.

        Args:
            machine: The machine that does it.
        """
        return self.setup.get(machine, 0.0) if isinstance(self.setup, dict) else self.setup


class Job(msgspec.Struct, frozen=True, omit_defaults=True, forbid_unknown_fields=True):
    """An order, whose operations run one after the other.

    Attributes:
        name: A name that no other job has.
        operations: Its steps, in order.
        release: No step starts before this time.
        due: When its last step should end, if it has a due date.
        weight: How much its tardiness counts in the weighted tardiness.
    """

    name: str
    operations: tuple[Operation, ...]
    release: float = 0.0
    due: float | None = None
    weight: float = 1.0

    @property
    def entered(self) -> float:
        """When its flow time begins: its release, unless work on it began before that."""
        return min([self.release, *[o.start for o in self.operations if o.start is not None and o.begun]])


class Setup(msgspec.Struct, frozen=True, omit_defaults=True, forbid_unknown_fields=True):
    """The time that a machine needs to change over from one family of operations to another.

    Attributes:
        before: The family that the machine had last.
        after: The family that it is changed over to.
        time: How long that takes.
        machine: The machine that this holds for. If it is empty, this holds for all that have no row of their own.
    """

    before: str
    after: str
    time: float
    machine: str = ""


class Mode(NamedTuple):
    """A choice of a single machine and a single operator for an operation."""

    machine: str
    operator: str  # empty for none
    duration: float
    calendar: Calendar  # open when both are


class OperationError(SimschedError):
    """A fault in one operation, which a reader can trace to its row."""

    job: str
    step: int  # its position in the job


def operation_error(job: Job, step: int, fault: object) -> OperationError:
    error = OperationError(f"operation {shown_name(job, step)}: {fault}")
    error.job, error.step = job.name, step
    return error


def task_name(job: Job, step: int) -> str:
    """Returns an operation's name in a schedule."""
    return f"{job.name}-{step}"


def step_label(job: Job, step: int) -> str:
    return job.operations[step].step or str(step)


def shown_name(job: Job, step: int) -> str:
    """Returns an operation's name for messages, with the user's own label for the step where there is one."""
    label = job.operations[step].step
    return f"{job.name}/{label}" if label else task_name(job, step)


def family_of(job: Job, step: int) -> str:
    return job.operations[step].family or job.name
