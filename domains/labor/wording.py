"""Questions and choices as a resource nurse would put them: who goes where, and with whom."""

from .candidates import Option
from .features import View
from .parts import ACUITIES, DAY, HOUR, MONITOR
from .state import Case

_QUESTIONS = {
    "place": "who goes where, and with whom?",
    "scrub": "who scrubs in?",
    "relief": "will you hand one of your own patients back?",
    "staffing": "do you change the staffing?",
    "pace": "should a labor be expedited?",
}


def clock(time: float) -> str:
    return f"{int(time % DAY // HOUR):02}:{int(time % HOUR):02}"


def question(view: View) -> str:
    if view.question == "booking" and (case := view.options[0].case):
        return f"{case.patient.name}'s {case.stage.name} is booked for {clock(case.due)}. Does it stand?"
    return _QUESTIONS[view.question]


def choice(view: View, option: Option) -> str:
    case, worker, practice = option.case, option.worker, view.state.floor.practice
    if case is None:
        if worker is None:
            return "Keep things as they are"
        if option.verb == "call":
            here = view.state.now + view.state.floor.on_call.arrives_in
            return f"Call in {worker.name}, who would be here at {clock(here)}"
        return f"Move {worker.name} from {worker.role} to {option.role}"
    if worker and option.room:
        return _placing(case, option)
    return {
        "keep": f"Keep {case.patient.name} at {clock(case.due)}",
        "accelerate": f"Bring {case.patient.name} forward to {clock(case.due - practice.accelerate_by)}",
        "delay": f"Delay {case.patient.name} until {clock(case.due + practice.delay_by)}",
        "cancel": f"Cancel {case.patient.name}'s {case.stage.name}",
        "expedite": f"Expedite {_patient(case)}",
    }[option.verb]


def _patient(case: Case) -> str:
    acuity = f", {ACUITIES[case.acuity - 1]} acuity" * (case.acuity > 1)
    return f"{case.patient.name} ({case.stage.name.replace('_', ' ')}{acuity})"


def _placing(case: Case, option: Option) -> str:
    worker, room = option.worker, option.room
    assert worker is not None and room is not None
    if option.verb == "scrub":
        return f"{worker.name} scrubs in for {_patient(case)} in {room.name}"
    where = f"stays in {room.name}" if room is case.room else f"goes to {room.name}"
    where += ", on the monitor," * (case.needs_monitor and MONITOR in room.equipment)
    nurse = "you" if worker.role == "resource" else worker.name
    others = [c.patient.name for c in worker.cases if c not in (case, option.evicted, *option.dropped)]
    if option.verb == "pull":
        nurse += f", pulled from {worker.role}"
    elif others and not option.obstacle:
        nurse += f", beside {' and '.join(others)}"
    losses = [f"{option.evicted.patient.name} loses her bed"] if option.evicted else []
    losses += [f"{other.patient.name} loses her nurse" for other in option.dropped]
    return "; ".join([f"{_patient(case)} {where} with {nurse}", *losses])
