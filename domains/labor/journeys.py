"""For the checker: each patient's rows, held against the stages that the problem gives her."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

from simsched.core.schedule import TOLERANCE, Entry, Violation

from .parts import FIRST_STAGE, OPERATIONS, WAITING_ROOM, Patient, Stage, Step
from .problem import Floor, task_name
from .terms import TERMS

at = TERMS.time


class Stay(NamedTuple):
    """One patient in one stage."""

    patient: Patient
    stage: Stage
    start: float
    begun: float | None
    end: float  # past the close of the floor if she is still in it then
    rows: list[Entry]  # her rows for this stage, without those of the technician


@dataclass
class Journeys:
    """Follows each patient through a schedule, and collects her stays and what is wrong with them."""

    floor: Floor
    technicians: set[str]
    unread: dict[str, list[Entry]]  # the rows that no patient has accounted for yet, by task
    stays: list[Stay] = field(default_factory=list)
    orders: list[tuple[str, float]] = field(default_factory=list)  # delays and the like, with their times
    violations: list[Violation] = field(default_factory=list)
    lost: list[str] = field(default_factory=list)  # the stages for which the schedule has gaps

    def follow(self, patient: Patient) -> None:
        time = self._arrival(patient)
        expedites = [row.start for row in self.unread.pop(task_name(patient, "expedite"), [])]
        for step in patient.steps:
            if time >= self.floor.closes:
                break
            stay = self._stay(patient, step, time, expedites)
            self.stays.append(stay)
            if stay.begun is None:
                break
            time = stay.end
        for time in expedites:
            self._fault("expedite", patient.name, f"is expedited at {at(time)}, outside labor or twice in one stage")

    def _fault(self, kind: str, task: str, message: str) -> None:
        self.violations.append(Violation(kind, task, f"{TERMS.task(task)} {message}"))

    def _arrival(self, patient: Patient) -> float:
        """Returns when she arrives after any changes to her booking, or infinity if it was cancelled."""
        practice, due, delays = self.floor.practice, float(patient.arrival), 0
        shifts = {"accelerate": -practice.accelerate_by, "delay": practice.delay_by, "cancel": math.inf}
        orders = [(row.start, verb) for verb in shifts for row in self.unread.pop(task_name(patient, verb), [])]
        for time, verb in sorted(orders):
            delays += verb == "delay"
            if patient.kind == "unscheduled" or due == math.inf or time > min(due, due + shifts[verb]):
                self._fault("booking", patient.name, f"has no booking to {verb} at {at(time)}")
            elif delays > practice.most_delays:
                self._fault("booking", patient.name, f"is delayed more than {practice.most_delays} times")
            due += shifts[verb]
            self.orders.append((verb, time))
        return due

    def _stay(self, patient: Patient, step: Step, start: float, expedites: list[float]) -> Stay:
        """Checks her rows for one stage, which she reaches at `start`."""
        floor, task, stage = self.floor, task_name(patient, step.stage), self.floor.stage_named[step.stage]
        everything = self.unread.pop(task, [])
        rows = [row for row in everything if row.agent not in self.technicians]
        scrubbed = [row for row in everything if row.agent in self.technicians]
        cared = [row for row in rows if row.agent and self._ward(row) in stage.wards]
        begun = self._beginning(task, step, start, cared, scrubbed)
        end = round(self._end(step, start, begun, expedites), 6)
        if self._leave_gaps(task, rows, start, min(end, floor.closes)):
            self.lost.append(task)
        if step.stage in OPERATIONS and begun is not None:
            self._check_operation(task, stage, rows, scrubbed, cared, min(end, floor.closes))
        return Stay(patient, stage, start, begun, end, rows)

    def _beginning(
        self, task: str, step: Step, start: float, cared: list[Entry], scrubbed: list[Entry]
    ) -> float | None:
        """Returns when the stage began to run, or None if she never got the care that it needs."""
        begun = start if not step.needs_care else cared[0].start if cared else None
        if step.stage in OPERATIONS:
            begun = scrubbed[0].start if scrubbed else None
        elif scrubbed:
            self._fault("technician", task, "has a scrub technician, but is not an operation")
        if begun is not None and begun >= start + self.floor.practice.transfer_after:
            self._fault("order", task, f"begins at {at(begun)}, after she would have been transferred")
        return begun

    def _end(self, step: Step, start: float, begun: float | None, expedites: list[float]) -> float:
        """Returns when she leaves the stage. An order to expedite that falls within it is taken off `expedites`."""
        if begun is None:
            return start + self.floor.practice.transfer_after
        end = begun + step.minutes
        if step.stage in FIRST_STAGE and expedites and begun <= expedites[0] < end - TOLERANCE:
            time = expedites.pop(0)
            end = time + max(1, math.floor((end - time) * self.floor.practice.expedited_share + TOLERANCE))
            self.orders.append(("expedite", time))
        return end

    def _check_operation(
        self, task: str, stage: Stage, rows: list[Entry], scrubbed: list[Entry], cared: list[Entry], end: float
    ) -> None:
        begun = scrubbed[0].start
        if not any(row.start <= begun < row.end for row in cared):
            self._fault("technician", task, f"begins at {at(begun)} without a nurse and a room in {stage.wards[0]}")
        if self._leave_gaps(task, scrubbed, begun, end):
            self._fault("technician", task, "has no scrub technician for part of the operation")
        if len({row.resource for row in (*rows, *scrubbed) if row.end > begun}) > 1:
            self._fault("room", task, "changes room during the operation")

    def _ward(self, row: Entry) -> str:
        return room.ward if (room := self.floor.room_named.get(row.resource)) else WAITING_ROOM

    def _leave_gaps(self, task: str, rows: list[Entry], start: float, end: float) -> bool:
        """Returns whether the rows leave part of the stage uncovered. Overlaps and overruns are noted as faults."""
        reached, gaps = start, False
        for row in rows:
            if row.start < start - TOLERANCE:
                self._fault("order", task, f"starts at {at(row.start)}, before she reaches that stage at {at(start)}")
            elif row.start < reached - TOLERANCE:
                self._fault("two places", task, f"has two rooms or two nurses at {at(row.start)}")
            gaps |= row.start > reached + TOLERANCE
            reached = max(reached, row.end)
        if reached > end + TOLERANCE:
            self._fault("duration", task, f"runs until {at(reached)}, but ends at {at(end)}")
        return gaps or reached < end - TOLERANCE
