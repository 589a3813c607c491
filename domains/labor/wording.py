"""Questions and choices as a resource nurse would put them: who goes where, and with whom."""

from .candidates import Option
from .features import View
from .parts import ACUITIES, DAY, HOUR, MONITOR
from .state import Case, Worker

_QUESTIONS = {
    "place": "who goes where, and with whom?",
    "scrub": "who scrubs in?",
    "relief": "will you hand one of your own patients back?",
    "staffing": "do you change the staffing?",
    "pace": "should a labor be expedited?",
}


def clock(time: float) -> str:
    """Says the time of day. The day itself stands in the question above."""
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


def _nurse(worker: Worker) -> str:
    return "you" if worker.role == "resource" and worker.on_duty else worker.name


def _placing(case: Case, option: Option) -> str:
    worker, room = option.worker, option.room
    assert worker is not None and room is not None
    if option.verb == "scrub":
        return f"{worker.name} scrubs in for {_patient(case)} in {room.name}"
    if room is case.room:
        change = f"passes from {_nurse(case.nurse)} to" if case.nurse else "is taken on by"
        where = f"in {room.name} {change}"
    else:
        monitor = ", on the monitor," if case.needs_monitor and MONITOR in room.equipment else ""
        handed_over = case.nurse is not None and case.nurse is not worker
        change = f"and passes from {_nurse(case.nurse)} to" if case.nurse and handed_over else "with"
        where = f"goes to {room.name}{monitor} {change}"
    nurse = _nurse(worker)
    others = [c.patient.name for c in worker.cases if c not in (case, option.evicted, *option.dropped)]
    if option.verb == "pull":
        nurse += f", pulled from {worker.role}"
    elif others and not option.obstacle:
        nurse += f", along with {' and '.join(others)}"
    losses = [f"{option.evicted.patient.name} loses her bed"] if option.evicted else []
    losses += [f"{other.patient.name} loses her nurse" for other in option.dropped]
    return "; ".join([f"{_patient(case)} {where} {nurse}", *losses])
