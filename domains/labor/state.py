"""The floor at one moment: who is where, and with whom."""

from bisect import bisect_left, bisect_right
from copy import copy
from dataclasses import dataclass, field, replace

from .parts import CAPACITY, FIRST_STAGE, MONITOR, OPERATIONS, Patient, Role, Room, Stage, Step
from .problem import Floor, task_name

# The centimetres at which each stage of labor begins and ends.
_DILATION = {"induction": (1, 4), "latent": (1, 4), "active": (4, 10)}


@dataclass(slots=True, eq=False)
class Worker:
    """A nurse or a scrub technician."""

    name: str
    role: Role
    called_in: bool = False
    on_duty: bool = False  # False during her hand-over, when she keeps her patients but takes no more
    engaged: bool = False  # true for an on-call nurse from the call until she has gone home
    cases: list["Case"] = field(default_factory=list)

    @property
    def load(self) -> int:
        return sum(case.effort for case in self.cases)


@dataclass(slots=True, eq=False)
class Case:
    """A patient, from her booking to her discharge."""

    patient: Patient
    stage: Stage
    due: float
    delays: int = 0
    position: int = 0  # the index of her present step, or -1 once she has left
    acuity: int = 1
    effort: int = 0
    entered: float = 0  # when she reached her present stage
    begun: float | None = None  # when that stage began to run, which may need a bed and a nurse
    ends: float | None = None  # when it will end, which no policy is shown
    expedited: bool = False
    room: Room | None = None
    nurse: Worker | None = None
    technician: Worker | None = None
    unchanged_since: float = 0  # the start of her open row in the schedule
    in_need_since: float | None = None  # since when she has lacked a suitable bed or a nurse

    @property
    def step(self) -> Step:
        return self.patient.steps[self.position]

    @property
    def task(self) -> str:
        return task_name(self.patient, self.stage.name)

    @property
    def in_her_ward(self) -> bool:
        return self.room is not None and self.room.ward in self.stage.wards

    @property
    def needs_monitor(self) -> bool:
        return self.patient.needs_monitor(self.stage.name)

    @property
    def lacks_monitor(self) -> bool:
        return self.needs_monitor and (self.room is None or MONITOR not in self.room.equipment)

    @property
    def attended(self) -> bool:
        return self.nurse is not None and self.nurse.on_duty

    @property
    def needs_nurse(self) -> bool:
        return self.nurse is None or not self.nurse.on_duty or self.nurse.load > CAPACITY

    @property
    def is_operation(self) -> bool:
        return self.stage.name in OPERATIONS

    @property
    def ready_to_begin(self) -> bool:
        return self.begun is None and self.in_her_ward and self.nurse is not None

    @property
    def can_be_expedited(self) -> bool:
        return self.stage.name in FIRST_STAGE and not self.expedited and self.in_her_ward and self.nurse is not None

    @property
    def membranes(self) -> str:
        past_latent = self.stage.name in ("active", "pushing", "urgent_cesarean", "recovery", "postpartum")
        return "ruptured" if self.patient.ruptured or past_latent or self.expedited else "intact"

    @property
    def anaesthesia(self) -> str:
        if self.patient.epidural and self.stage.name in ("active", "pushing", "urgent_cesarean"):
            return "epidural"
        return "spinal" if self.is_operation and self.begun is not None else "none"


class State:
    def __init__(self, floor: Floor) -> None:
        self.floor = floor
        self.now = 0.0
        self.present: list[Case] = []
        self.booked: list[Case] = []  # patients whose booking has come up for review, and who have not arrived
        self.occupant: dict[str, Case] = {}
        self.staff = {member.name: Worker(member.name, member.role) for member in floor.staff}
        self.staff |= {name: Worker(name, "labor", called_in=True) for name in floor.on_call.nurses}
        self.on_the_way = 0  # nurses who have been called in and are not here yet
        # The diary: when each ward's scheduled procedures were first booked.
        self._diary: dict[str, list[float]] = {}
        for patient in sorted(floor.patients or (), key=lambda patient: patient.arrival):
            if patient.kind != "unscheduled":
                self._diary.setdefault(floor.stage_named[patient.steps[0].stage].wards[0], []).append(patient.arrival)
        # Rooms of one ward with the same equipment are interchangeable.
        kinds: dict[tuple[str, frozenset[str]], list[Room]] = {}
        for room in sorted(floor.rooms, key=lambda room: len(room.equipment)):
            kinds.setdefault((room.ward, frozenset(room.equipment)), []).append(room)
        self.room_kinds = {
            stage.name: [rooms for ward in dict.fromkeys(stage.wards) for key, rooms in kinds.items() if key[0] == ward]
            for stage in floor.stages
        }

    def with_copies(self, cases: dict[Case, Case]) -> "State":
        """Returns an independent copy of the state. `cases` maps each patient to the copy that replaces her."""
        twin = copy(self)
        twin.staff = {name: replace(w, cases=[cases[case] for case in w.cases]) for name, w in self.staff.items()}
        for case in cases.values():
            case.nurse, case.technician = (w and twin.staff[w.name] for w in (case.nurse, case.technician))
        twin.present, twin.booked = ([cases[case] for case in some] for some in (self.present, self.booked))
        twin.occupant = {room: cases[case] for room, case in self.occupant.items()}
        return twin

    def nurses(self) -> list[Worker]:
        return [worker for worker in self.staff.values() if worker.on_duty and worker.role != "scrub"]

    def technicians(self) -> list[Worker]:
        return [worker for worker in self.staff.values() if worker.on_duty and worker.role == "scrub"]

    def nurses_short(self) -> float:
        """Returns the nurses that patients in beds need, less those here or on their way. Below 0, some are spare."""
        needed = sum(case.effort for case in self.occupant.values()) / CAPACITY
        return needed - sum(nurse.role != "resource" for nurse in self.nurses()) - self.on_the_way

    def beds_short(self, ward: str) -> int:
        """Returns the patients in the ward or waiting for it, less its beds."""
        wanted = sum((c.room.ward if c.room and c.in_her_ward else c.stage.wards[0]) == ward for c in self.present)
        return wanted - sum(room.ward == ward for room in self.floor.rooms)

    def bookings_between(self, ward: str, first: float, last: float) -> int:
        times = self._diary.get(ward, [])
        return bisect_right(times, last) - bisect_left(times, first)

    def since_exam(self, case: Case) -> float:
        return 0 if case.begun is None else (self.now - case.begun) % self.floor.practice.exam_every

    def cervix(self, case: Case) -> int:
        """Returns her dilation in whole centimetres at the last exam. It only hints at the time left."""
        if case.stage.name not in _DILATION:
            return 10 if case.stage.name == "pushing" else 0
        low, high = _DILATION[case.stage.name]
        examined = 0 if case.begun is None else max(0, self.now - case.begun - self.since_exam(case))
        return min(high - 1, int(low + (high - low) * (examined / case.step.minutes) ** case.patient.curve))
