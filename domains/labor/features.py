"""What the resource nurse can see. Nothing here reads when a stage will really end."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from simsched.core.features import Feature

from .candidates import Option
from .parts import CAPACITY, DAY, HOUR, MONITOR, OPERATIONS, Room
from .state import Case, State, Worker

_NO_DEADLINE = 2 * DAY  # stands in for the time left where there is no deadline, so that the feature is finite


class View(NamedTuple):
    """One open question, from which features are computed."""

    state: State
    question: str
    options: list[Option]


def _of_option(meaning: str, read: Callable[[State, Option], float | str]) -> Feature:
    return Feature(meaning, lambda view: np.array([read(view.state, option) for option in view.options]))


def _of_patient(meaning: str, read: Callable[[State, Case], float | str], otherwise: float | str = 0) -> Feature:
    return _of_option(meaning, lambda state, option: read(state, option.case) if option.case else otherwise)


def _of_placing(meaning: str, read: Callable[[Case, Worker, Room], float]) -> Feature:
    return _of_option(
        meaning, lambda _, o: float(read(o.case, o.worker, o.room)) if o.case and o.worker and o.room else 0
    )


def _waited(state: State, option: Option) -> float:
    case = option.case
    if case is None or option.room is None or option.verb in ("reassign", "relieve"):
        return 0
    since = case.entered if option.verb == "scrub" else case.in_need_since
    return 0 if since is None else state.now - since


def _usual_length(state: State, case: Case) -> float:
    patient = case.patient
    epidural = case.anaesthesia == "epidural"
    return state.floor.length_for(case.stage.name, not patient.parity, patient.kind == "induction", epidural).median


def _deadline(state: State, case: Case) -> float:
    practice = state.floor.practice
    if case.begun is None and case.stage.name == "urgent_cesarean":
        return case.entered + practice.urgent_within - state.now
    if case.begun is None and case.position == 0 and case.patient.kind != "unscheduled":
        return case.patient.arrival + practice.scheduled_within - state.now
    return _NO_DEADLINE


def _shortage(state: State, option: Option) -> float:
    if option.verb == "call":
        return max(0, state.nurses_short())
    if option.case and option.verb in ("expedite", "delay"):
        return max(0, state.beds_short(option.case.stage.wards[0]))
    return 0


def _peak(state: State, option: Option) -> float:
    """Bringing a booking forward helps if the floor is quiet now and the next bookings would find too few beds."""
    if (case := option.case) is None or option.verb != "accelerate" or case.delays:
        return 0
    ward = case.stage.wards[0]
    booked = state.bookings_between(ward, case.due, case.due + state.floor.practice.accelerate_by)
    spare_beds = -state.beds_short(ward) - sum(other.stage.wards[0] == ward for other in state.booked)
    spare_beds += 1  # she is among the booked
    return max(0, booked - spare_beds) if spare_beds > 0 and state.nurses_short() <= -1 else 0


def _overflow(state: State, option: Option) -> float:
    if (case := option.case) is None or option.verb != "cancel":
        return 0
    return max(0, state.beds_short(case.stage.wards[0]) - (state.floor.practice.most_delays - case.delays))


def _urgency(_: State, option: Option) -> int:
    return option.case.acuity if option.case and option.verb in ("assign", "pull", "take", "scrub") else 0


def _monitor_fit(case: Case, _: Worker, room: Room) -> int:
    return 0 if MONITOR not in room.equipment or room is case.room else 1 if case.needs_monitor else -1


def _hour(view: View) -> float:
    return math.floor(view.state.now % DAY / HOUR)


FEATURES = {
    "verb": _of_option("what kind of action it is", lambda _, option: option.verb),
    "ready": _of_option(
        "1 if it can be done without displacing anyone", lambda _, o: 1 - bool(o.obstacle or o.displaced)
    ),
    "displaced": _of_option("patients who would lose their bed or nurse", lambda _, option: option.displaced),
    "waited": _of_option("minutes that she has lacked a bed, a nurse or a technician", _waited),
    "urgency": _of_option("her acuity, if it gives her a bed, nurse or technician that she lacks; else 0", _urgency),
    "shortage": _of_option(
        "for a call, the nurses lacking; for a delay or an expedited labor, the beds lacking", _shortage
    ),
    "on_resource_nurse": _of_option(
        "1 if the resource nurse takes a patient herself, -1 if she hands one back",
        lambda _, option: (option.verb == "take") - (option.verb == "relieve"),
    ),
    "ward": _of_option("the bed's ward", lambda _, option: option.room.ward if option.room else "none"),
    "gains_bed": _of_placing(
        "1 if it brings her into a ward that suits her stage",
        lambda case, _, room: not case.in_her_ward and room.ward in case.stage.wards,
    ),
    "second_choice": _of_placing(
        "1 if she would move to a ward other than her stage's usual one",
        lambda case, _, room: room is not case.room and room.ward != case.stage.wards[0],
    ),
    "monitor_fit": _of_placing("1 if she gets the cardiac monitor and needs it, -1 if she does not", _monitor_fit),
    "same_nurse": _of_placing("1 if she keeps her nurse", lambda case, nurse, _: nurse is case.nurse),
    "nurse_load": _of_placing(
        "the share of the nurse that other patients take",
        lambda case, nurse, _: sum(other.effort for other in nurse.cases if other is not case) / CAPACITY,
    ),
    "stage": _of_patient("her stage of care", lambda _, case: case.stage.name, "none"),
    "acuity": _of_patient("1 low, 2 medium, 3 high, 4 urgent", lambda _, case: case.patient.acuity(case.stage)),
    "effort": _of_patient("the share of a nurse that she needs", lambda _, c: c.patient.effort(c.stage) / CAPACITY),
    "duration": _of_patient("the median length of her stage for patients like her, in minutes", _usual_length),
    "deadline": _of_patient("minutes until her procedure is overdue; 2880 if none", _deadline, _NO_DEADLINE),
    "on_floor": _of_patient("minutes since she arrived", lambda state, case: max(0, state.now - case.due)),
    "delays": _of_patient("how often her procedure has been delayed", lambda _, case: case.delays),
    "gestational_age": _of_patient("her weeks of pregnancy", lambda _, case: case.patient.gestational_age),
    "gravida": _of_patient("her pregnancies, this one included", lambda _, case: case.patient.gravida),
    "parity": _of_patient("her earlier births", lambda _, case: case.patient.parity),
    "ruptured": _of_patient("1 if her membranes have ruptured", lambda _, case: int(case.membranes == "ruptured")),
    "anaesthesia": _of_patient("none, epidural or spinal", lambda _, case: case.anaesthesia, "none"),
    "cervix": _of_patient("centimetres at the last exam; 0 outside labor", State.cervix),
    "since_exam": _of_patient("minutes since the last exam", State.since_exam),
    "comorbidities": _of_patient("the number of her comorbidities", lambda _, case: len(case.patient.comorbidities)),
    "peak": _of_option(
        "for bringing her forward while a bed and a nurse are spare: how many beds the bookings near hers will lack",
        _peak,
    ),
    "overflow": _of_option(
        "for cancelling her booking: the beds lacking, less the delays that she has left", _overflow
    ),
}
# `improve` searches faster over few features, so it gets those that say what an action does.
OF_ACTIONS = (
    *("verb", "displaced", "waited", "urgency", "shortage", "on_resource_nurse", "gains_bed", "second_choice"),
    *("monitor_fit", "same_nurse", "nurse_load", "effort", "peak", "overflow"),
)
CONTEXT = {
    "question": Feature("place, scrub, booking, relief, staffing or pace", lambda view: view.question),
    "hour": Feature("the hour of the day", _hour),
    "census": Feature("patients on the floor", lambda view: len(view.state.present)),
    "waiting": Feature("patients with no bed", lambda view: len(view.state.present) - len(view.state.occupant)),
    "nurses_short": Feature("nursing needed less nurses here or coming", lambda view: view.state.nurses_short()),
    "labor_beds_short": Feature("labor beds wanted less those there are", lambda view: view.state.beds_short("labor")),
    "operations": Feature(
        "cesareans under way or waiting", lambda view: sum(c.stage.name in OPERATIONS for c in view.state.present)
    ),
}
