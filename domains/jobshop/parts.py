"""What a shop is made of."""

from typing import Literal, NamedTuple

import msgspec

from simsched.core.calendar import Calendar
from simsched.core.errors import SimschedError

NO_MACHINE = "-"  # stands for the machine of a step that needs none, in a schedule too

Status = Literal["", "fixed", "started", "done"]


class Operation(msgspec.Struct, frozen=True, omit_defaults=True, forbid_unknown_fields=True):
    machines: dict[str, float]  # the duration on each machine that can do it
    family: str = ""  # for setups; the job's name if empty
    step: str = ""  # as the user numbered it; its position from 0 if empty
    after: tuple[str, ...] = ()  # each JOB or JOB/STEP that must end before it starts
    lag: float = 0.0  # the least time, open or closed, from its end to the start of the job's next step
    operators: tuple[str, ...] | dict[str, tuple[str, ...]] = ()  # it needs any one of them; perhaps by machine
    setup: float | dict[str, float] = 0.0  # comes on top of any changeover; perhaps by machine
    start: float | None = None  # in the planner's own plan, as are the next two
    machine: str = ""
    operator: str = ""
    status: Status = ""  # with any status it keeps its start, and its machine and operator where they are given
    attributes: dict[str, float | str | dict[str, float | str]] = {}  # the user's other columns; perhaps by machine

    @property
    def begun(self) -> bool:
        """Its start is a fact, so no setup, release or closed time stands in its way."""
        return self.status in ("started", "done")

    def operators_on(self, machine: str) -> tuple[str, ...]:
        return self.operators.get(machine, ()) if isinstance(self.operators, dict) else self.operators

    def setup_on(self, machine: str) -> float:
        return self.setup.get(machine, 0.0) if isinstance(self.setup, dict) else self.setup


class Job(msgspec.Struct, frozen=True, omit_defaults=True, forbid_unknown_fields=True):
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
    """The time to change over from family `before` to family `after`, on one machine or, if none is named, on any."""

    before: str
    after: str
    time: float
    machine: str = ""


class Mode(NamedTuple):
    """One way to do an operation. Among like machines or operators, it names a single one."""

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
    return f"{job.name}-{step}"


def step_label(job: Job, step: int) -> str:
    return job.operations[step].step or str(step)


def shown_name(job: Job, step: int) -> str:
    """For people: with their own number for the step, where they gave one."""
    label = job.operations[step].step
    return f"{job.name}/{label}" if label else task_name(job, step)


def family_of(job: Job, step: int) -> str:
    return job.operations[step].family or job.name
