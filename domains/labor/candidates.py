"""The options that the resource nurse has, and why some cannot be taken. The least disruptive is listed first."""

from collections.abc import Iterator
from typing import NamedTuple

from simsched.core.decision import Action

from .parts import BEDSIDE_ROLES, CAPACITY, HIGH_ACUITY, MONITOR, ROLE_FOR, Role, Room
from .state import Case, State, Worker


class Option(NamedTuple):
    """One thing that the resource nurse could do."""

    verb: str
    case: Case | None = None
    worker: Worker | None = None
    room: Room | None = None
    evicted: Case | None = None  # the patient who would lose her bed
    dropped: tuple[Case, ...] = ()  # the patients who would lose their nurse
    obstacle: str = ""  # why it cannot be done now; empty if it can
    role: Role | None = None  # the role that the nurse would move to

    @property
    def displaced(self) -> int:
        return len(self.dropped) + (self.evicted is not None)

    @property
    def action(self) -> Action:
        task = self.case.task if self.case else {"move": f"to {self.role}", "keep": "things as they are"}.get(self.verb)
        return Action(
            task or "in", self.worker.name if self.worker else "", self.room.name if self.room else "", self.verb
        )


def placements(state: State, case: Case, nurses: list[Worker]) -> list[Option]:
    """Lists each bed and nurse for a patient who lacks either. A bed that she cannot have is listed only once."""
    options: list[Option] = []
    for room, evicted, obstacle in _beds(state, case):
        choices = list(_with_each_nurse(state, case, room, evicted, nurses))
        if obstacle and choices:
            choices = [min(choices, key=_disruption)._replace(obstacle=obstacle)]
        options += choices
    return sorted(options, key=_disruption)


def can_be_placed(state: State, case: Case, nurses: list[Worker]) -> bool:
    """Whether any of her placements is feasible. This is much quicker than listing them all, on a full floor."""
    return any(
        not option.obstacle
        for room, evicted, obstacle in _beds(state, case)
        if not obstacle
        for option in _with_each_nurse(state, case, room, evicted, nurses)
    )


def _disruption(option: Option) -> tuple[object, ...]:
    """A sort key that puts feasible options first, and among them those that disturb the floor least."""
    case, room = option.case, option.room
    assert case is not None and room is not None
    return (
        bool(option.obstacle),
        option.displaced,
        room.ward not in case.stage.wards,
        case.needs_monitor and MONITOR not in room.equipment,
        option.verb == "take",
        option.verb == "pull",
        option.worker is not case.nurse,
    )


def _beds(state: State, case: Case) -> Iterator[tuple[Room, Case | None, str]]:
    """Yields a room, the patient who would lose it, and any obstacle.

    There is one for each kind of room that would suit her better, and one for her own room if she lacks a nurse.
    """
    for rooms in state.room_kinds[case.stage.name]:
        if case.in_her_ward and not (case.lacks_monitor and MONITOR in rooms[0].equipment):
            continue
        if free := next((room for room in rooms if room.name not in state.occupant), None):
            yield free, None, ""
            continue
        occupants = [(state.occupant[room.name], room) for room in rooms]
        other, room = min(occupants, key=lambda pair: (not _gives_way(state, pair[0], case), pair[0].acuity))
        if _gives_way(state, other, case):
            yield room, other, ""
        else:
            yield room, None, f"{room.name} is occupied by {other.patient.name}"
    if case.room is not None and case.needs_nurse:
        yield case.room, None, ""


def _gives_way(state: State, other: Case, case: Case) -> bool:
    """Whether `other` must give up her bed or nurse to `case`.

    Only a strictly higher acuity pre-empts, so two patients cannot displace each other for ever. An operation is never
    interrupted.
    """
    just_begun = other.step.needs_care and other.begun == state.now
    return case.acuity >= HIGH_ACUITY and other.acuity < case.acuity and other.technician is None and not just_begun


def _with_each_nurse(
    state: State, case: Case, room: Room, evicted: Case | None, nurses: list[Worker]
) -> Iterator[Option]:
    for nurse in nurses:
        if nurse is not case.nurse or room is not case.room:
            yield _with_nurse(state, case, room, evicted, nurse)


def _with_nurse(state: State, case: Case, room: Room, evicted: Case | None, nurse: Worker) -> Option:
    role = ROLE_FOR[room.ward]
    verb = "take" if nurse.role == "resource" else "assign" if nurse.role == role else "pull"
    others = [other for other in nurse.cases if other is not case and other is not evicted]
    room_left = 0 if verb == "pull" else CAPACITY - case.effort
    kept, dropped = sorted(others, key=lambda other: -other.acuity), []
    while sum(other.effort for other in kept) > room_left:
        dropped.append(kept.pop())
    may_pre_empt = not case.attended or room is not case.room
    if dropped and not (may_pre_empt and all(_gives_way(state, other, case) for other in dropped)):
        names = " and ".join(other.patient.name for other in others)
        cause = f"cannot leave the {nurse.role} role" if verb == "pull" else "has no capacity left"
        return Option(verb, case, nurse, room, obstacle=f"{nurse.name} has {names}, and {cause}")
    return Option(verb, case, nurse, room, evicted, tuple(dropped), role=role if verb == "pull" else None)


def scrubs(state: State, case: Case) -> list[Option]:
    """Lists the technicians who might scrub in for her cesarean."""
    return [
        Option("scrub", case, worker, case.room, obstacle=f"{worker.name} is in another operation" * bool(worker.cases))
        for worker in state.technicians()
    ]


def bookings(state: State, case: Case) -> list[Option]:
    """Lists what can be done with her booking."""
    spent = case.delays >= state.floor.practice.most_delays
    return [
        Option("keep", case),
        Option("accelerate", case, obstacle="she has been delayed already" * bool(case.delays)),
        Option("delay", case, obstacle="she cannot be delayed again" * spent),
        Option("cancel", case),
    ]


def staffing(state: State) -> list[Option]:
    """Lists calling a nurse in, moving an idle nurse to another role, and giving her a busier nurse's patient."""
    options = [Option("keep")]
    if pool := [worker for worker in state.staff.values() if worker.called_in]:
        nurse = min(pool, key=lambda worker: worker.engaged)
        options.append(Option("call", worker=nurse, obstacle="every on-call nurse has been called" * nurse.engaged))
    bedside = [nurse for nurse in state.nurses() if nurse.role != "resource"]
    idle = {nurse.role: nurse for nurse in reversed(bedside) if not nurse.cases}
    for nurse in idle.values():
        options += [Option("move", worker=nurse, role=role) for role in BEDSIDE_ROLES if role != nurse.role]
    for case in state.occupant.values():
        if case.room and case.nurse and len(case.nurse.cases) > 1 and ROLE_FOR[case.room.ward] in idle:
            options.append(Option("reassign", case, idle[ROLE_FOR[case.room.ward]], case.room))
    return options


def relief(state: State) -> list[Option]:
    """Lists the ways to hand the resource nurse's own patients back to the staff."""
    nurses = state.nurses()
    options = [
        _with_nurse(state, case, case.room, None, nurse)
        for case in state.occupant.values()
        if case.room and case.nurse and case.nurse.role == "resource"
        for nurse in nurses
        if nurse.role != "resource"
    ]
    return [Option("keep"), *(option._replace(verb="relieve") for option in sorted(options, key=_disruption))]


def pacing(state: State) -> list[Option]:
    """Lists the labors that can be expedited."""
    return [Option("keep"), *(Option("expedite", case) for case in state.present if case.can_be_expedited)]


ROUNDS = {"relief": relief, "staffing": staffing, "pace": pacing}
