"""The resource nurse's whiteboard."""

from simsched.core.scene import Board, Scene

from . import wording
from .features import View
from .parts import ACUITIES, CAPACITY, DAY, WAITING_ROOM, Room
from .state import Case, State, Worker
from .terms import TERMS
from .wording import clock

_CHART = ("patient", "stage", "acuity", "nurse", "weeks", "G/P", "membranes", "anaesthesia", "cervix", "exam", "notes")


def whiteboard(view: View) -> Scene:
    """Returns the floor as its resource nurse sees it, with the open question."""
    state = view.state
    beds = tuple((_label(room), *_chart(state, state.occupant.get(room.name))) for room in state.floor.rooms)
    waiting = tuple((clock(case.entered), *_chart(state, case)) for case in state.present if case.room is None)
    staff = tuple(
        _duty(worker) for worker in state.staff.values() if worker.on_duty or worker.cases or worker.called_in
    )
    booked = tuple((clock(case.due), case.patient.name, case.stage.name, str(case.delays)) for case in state.booked)
    return Scene(
        boards=(
            Board(WAITING_ROOM.capitalize(), ("since", *_CHART), waiting),
            Board("Beds", ("bed", *_CHART), beds),
            Board("Staff", ("name", "role", "status", "patients", "load"), staff),
            Board("Bookings", ("due", "patient", "procedure", "delays"), booked),
        ),
        question=f"Day {int(state.now // DAY) + 1}, {clock(state.now)}: {wording.question(view)}",
        choices=tuple(wording.choice(view, option) for option in view.options),
        wait="Not now",
        progress=f"{TERMS.span(state.floor.closes - state.now)} to go",
    )


def _label(room: Room) -> str:
    notes = [*[room.ward] * (room.ward not in room.name), *room.equipment]
    return f"{room.name} ({', '.join(notes)})" if notes else room.name


def _chart(state: State, case: Case | None) -> tuple[str, ...]:
    if case is None:
        return ("",) * len(_CHART)
    patient, cervix = case.patient, state.cervix(case)
    flags = {"expedited": case.expedited, "boarding": case.room is not None and not case.in_her_ward}
    return (
        patient.name,
        case.stage.name.replace("_", " "),
        ACUITIES[case.acuity - 1],
        case.nurse.name if case.nurse else "none",
        f"{patient.gestational_age:g}",
        f"G{patient.gravida}P{patient.parity}",
        case.membranes,
        case.anaesthesia,
        f"{cervix} cm" if cervix else "",
        clock(state.now - state.since_exam(case)) if cervix else "",
        ", ".join([*patient.comorbidities, *(note for note, holds in flags.items() if holds)]),
    )


def _duty(worker: Worker) -> tuple[str, ...]:
    away = "called in" if worker.engaged else "on call"
    status = "on duty" if worker.on_duty else "handing over" if worker.cases else away
    patients = ", ".join(case.patient.name for case in worker.cases)
    return worker.name, worker.role, status, patients, f"{worker.load / CAPACITY:.0%}"
