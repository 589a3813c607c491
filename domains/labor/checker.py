"""Judges a floor's schedule from the problem alone.

A violation is something that a resource nurse can always avoid, such as two patients in one bed. What the course of
labor can force on her, such as a wait or an overloaded nurse, is counted in the outcomes instead.
"""

from bisect import bisect_right
from collections.abc import Iterator
from itertools import pairwise

from simsched.core.errors import SimschedError
from simsched.core.schedule import TOLERANCE, Entry, Schedule, Verdict, Violation, grouped

from . import metrics as outcomes
from .journeys import Journeys
from .parts import BEDSIDE_ROLES, CAPACITY, DESK, ROLE_FOR, WAITING_ROOM
from .problem import Floor
from .rota import Duty, Load, duties, duty_at, loads
from .terms import TERMS

at, named = TERMS.time, TERMS.task


def follow_patients(floor: Floor, schedule: Schedule) -> Journeys:
    """Reads the schedule patient by patient."""
    if floor.patients is None:
        raise SimschedError("the floor's patients have not been drawn. Check it with the seed that it ran with.")
    rows = (entry._replace(start=round(entry.start, 6), end=round(entry.end, 6)) for entry in schedule)
    journeys = Journeys(floor, {member.name for member in floor.staff if member.role == "scrub"}, grouped(rows, "task"))
    for patient in floor.patients:
        journeys.follow(patient)
    return journeys


def check(floor: Floor, schedule: Schedule) -> Verdict:
    """Returns the schedule's cost, outcomes and violations."""
    journeys = follow_patients(floor, schedule)
    calls = journeys.unread.pop("call-in", [])
    moves = [row for role in BEDSIDE_ROLES for row in journeys.unread.pop(f"role-{role}", [])]
    rota, work = duties(floor, calls), loads(journeys.stays)
    care = [row for stay in journeys.stays for row in stay.rows]
    scrubbed = [row for row in schedule if row.agent in journeys.technicians and row.resource != DESK]
    violations = (
        *(
            Violation("unknown task", task, f"{task} is not a stage that any patient reaches")
            for task in journeys.unread
        ),
        *journeys.violations,
        *_rooms(floor, care),
        *_calls(floor, calls),
        *_nurses(floor, care, moves, rota),
        *_technicians(scrubbed, rota),
        *_capacity(work, rota),
    )
    metrics = outcomes.measure(floor, journeys, rota, work, calls, moves)
    return Verdict(outcomes.cost(floor, metrics), metrics, violations, tuple(journeys.lost))


def _overlaps(rows: list[Entry]) -> Iterator[tuple[Entry, Entry]]:
    latest = rows[0]
    for row in rows[1:]:
        if row.start < latest.end - TOLERANCE and row.task != latest.task:
            yield latest, row
        latest = max(latest, row, key=lambda entry: entry.end)


def _rooms(floor: Floor, care: list[Entry]) -> Iterator[Violation]:
    for room, rows in grouped(care, "resource").items():
        if room in floor.room_named:
            for first, row in _overlaps(rows):
                yield Violation(
                    "double booking",
                    row.task,
                    f"{room} holds {named(first.task)} and {named(row.task)} at {at(row.start)}",
                )
        elif room != WAITING_ROOM:
            yield Violation(
                "unknown room", rows[0].task, f"{named(rows[0].task)} is in {room!r}, which is not on the floor"
            )


def _calls(floor: Floor, calls: list[Entry]) -> Iterator[Violation]:
    engaged_for = floor.on_call.arrives_in + floor.on_call.stays + floor.practice.hand_over
    for nurse, rows in grouped(calls, "agent").items():
        if nurse not in floor.on_call.nurses:
            yield Violation("call-in", "call-in", f"{nurse} is called in, but is not on call")
        for earlier, later in pairwise(rows):
            if later.start < earlier.start + engaged_for - TOLERANCE:
                yield Violation(
                    "call-in", "call-in", f"{nurse} is called at {at(later.start)}, before she has gone home"
                )


def _nurses(floor: Floor, care: list[Entry], moves: list[Entry], rota: dict[str, list[Duty]]) -> Iterator[Violation]:
    moved = grouped(moves, "agent")
    for row in (row for row in care if row.agent):
        duty = duty_at(rota.get(row.agent, []), row.start)
        if duty is None or row.end > duty.end + floor.practice.hand_over + TOLERANCE:
            yield Violation("off duty", row.task, f"{row.agent} is not on duty for all of {named(row.task)}")
        elif duty.role != "resource" and row.resource in floor.room_named:
            own = moved.get(row.agent, [])
            first, now = (
                bisect_right(own, t, key=lambda move: move.start) for t in (duty.start - TOLERANCE, row.start)
            )
            last = bisect_right(own, row.end - TOLERANCE, key=lambda move: move.start)
            roles = {own[now - 1].task.removeprefix("role-") if now > first else duty.role}
            roles |= {move.task.removeprefix("role-") for move in own[now:last]}
            for role in sorted(roles - {ROLE_FOR[floor.room_named[row.resource].ward]}):
                yield Violation(
                    "role", row.task, f"{row.agent} has {named(row.task)} in {row.resource}, in the {role} role"
                )


def _technicians(scrubbed: list[Entry], rota: dict[str, list[Duty]]) -> Iterator[Violation]:
    for name, rows in grouped(scrubbed, "agent").items():
        for first, row in _overlaps(rows):
            yield Violation(
                "technician",
                row.task,
                f"{name} scrubs for {named(first.task)} and {named(row.task)} at {at(row.start)}",
            )
        for task, (row, *_) in grouped(rows, "task").items():
            if (duty := duty_at(rota[name], row.start)) is None or row.start >= duty.end:
                yield Violation("off duty", task, f"{name} is not on duty when {named(task)} begins")


def _capacity(work: dict[str, list[Load]], rota: dict[str, list[Duty]]) -> Iterator[Violation]:
    """A nurse may become overloaded as her patients progress, but may not be given one for whom she has no room."""
    for nurse, stretches in work.items():
        before: frozenset[str] = frozenset()
        for start, _, effort, patients in stretches:
            for patient in sorted(patients - before):
                if effort > CAPACITY:
                    load = f"{effort / CAPACITY:.0%}"
                    yield Violation(
                        "capacity", patient, f"{nurse} is given {patient} at {at(start)}, for a load of {load}"
                    )
                if (duty := duty_at(rota.get(nurse, []), start)) and start >= duty.end:
                    yield Violation("off duty", patient, f"{nurse} is given {patient} at {at(start)}, after her shift")
            before = patients
