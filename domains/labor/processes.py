"""What happens on the floor, in SimPy: arrivals, stages, shifts, and the effect of each action."""

import math
from collections.abc import Callable, Generator
from copy import copy
from functools import partial

import simpy

from simsched.core.schedule import TOLERANCE, Entry, Schedule

from .candidates import ROUNDS, Option
from .parts import DAY, DESK, HOUR, WAITING_ROOM, Role, Shift
from .problem import Floor, task_name
from .state import Case, State, Worker

Process = Generator[simpy.Event, None, None]


class Processes:
    """Moves the floor's state on in time, keeps its schedule, and collects the questions that come up."""

    def __init__(self, floor: Floor, env: simpy.Environment) -> None:
        self.state = State(floor)
        self.to_hand_over: list[Case] = []
        self.to_review: list[Case] = []
        self.rounds: list[str] = []
        self._floor, self._env = floor, env
        self._entries: list[Entry] = []
        self._last_move: dict[str, int] = {}
        env.timeout(floor.closes)
        env.process(self._patients())
        for shift in floor.shifts:
            self._begin_shift(shift, shift.start_hour * HOUR - DAY)
        self._at(floor.opens, self._round)

    def schedule(self) -> Schedule:
        unclosed = [row for case in self.state.present for row in self._rows(case)]
        return tuple(sorted((*self._entries, *unclosed), key=lambda entry: entry.start))

    def fork(self) -> "Processes":
        twin = copy(self)
        cases = {case: copy(case) for case in (*self.state.present, *self.state.booked, *self.to_hand_over)}
        twin.state = self.state.with_copies(cases)
        twin.to_hand_over, twin.to_review = ([cases[c] for c in some] for some in (self.to_hand_over, self.to_review))
        twin.rounds, twin._entries, twin._last_move = list(self.rounds), [], {}
        twin._env = simpy.Environment(self._env.now)
        return twin

    def read_clock(self) -> None:
        self.state.now = round(self._env.now, 6)

    def _at(self, time: float, happen: Callable[[], None]) -> None:
        """Schedules `happen`, unless the floor has closed by then. That is why every episode ends."""

        def callback(_: simpy.Event) -> None:
            self.read_clock()
            happen()

        if time < self._floor.closes:
            self._env.timeout(max(0, time - self._env.now)).callbacks.append(callback)

    def put_off(self, question: str, case: Case | None, time: float) -> None:
        """Arranges for a one-off question to be asked again at `time`."""

        def ask_again() -> None:
            if question in ROUNDS and question not in self.rounds:
                self.rounds.append(question)
            elif question == "booking" and case and case in self.state.booked and case not in self.to_review:
                self.to_review.append(case)

        self._at(time, ask_again)

    def _round(self) -> None:
        self.rounds = list(ROUNDS)
        self._at(self.state.now + self._floor.practice.rounds_every, self._round)

    def _begin_shift(self, shift: Shift, start: int) -> None:
        end = start + shift.hours * HOUR if shift.hours < 24 else math.inf
        for member in self._floor.staff:
            if member.shift == shift.name and end + self._floor.practice.hand_over > 0:
                self._come_on(self.state.staff[member.name], member.role, end)
        if shift.hours < 24:
            self._at(start + DAY, partial(self._begin_shift, shift, start + DAY))

    def _come_on(self, worker: Worker, role: Role, end: float) -> None:
        worker.on_duty, worker.role = True, role
        self._at(end, partial(self._go_off, worker))
        if role != "scrub":  # a technician stays to the end of the operation
            self._at(end + self._floor.practice.hand_over, partial(self._go_home, worker))

    def _go_off(self, worker: Worker) -> None:
        worker.on_duty = False
        if worker.role != "scrub":
            self.to_hand_over += worker.cases

    def _go_home(self, nurse: Worker) -> None:
        nurse.engaged = False
        for case in list(nurse.cases):
            self._release(case, bed_too=False)

    def _answer_call(self, nurse: Worker) -> None:
        self.state.on_the_way -= 1
        self._come_on(nurse, "labor", self.state.now + self._floor.on_call.stays)

    def _patients(self) -> Process:
        """Lets each patient in shortly before she matters, which keeps the event queue short."""
        floor = self._floor
        for patient in sorted(floor.patients or (), key=lambda patient: patient.arrival):
            if patient.arrival >= floor.closes:
                return
            yield self._env.timeout(max(0, patient.arrival - floor.practice.notice - self._env.now))
            case = Case(patient, floor.stage_named[patient.steps[0].stage], patient.arrival)
            self._expect(case, review=patient.kind != "unscheduled")

    def _expect(self, case: Case, review: bool) -> None:
        self._at(case.due, partial(self._arrive, case, case.due))
        if review and (time := case.due - self._floor.practice.notice) >= 0:
            self._at(time, partial(self._announce, case))

    def _announce(self, case: Case) -> None:
        self.state.booked.append(case)
        self.to_review.append(case)

    def _arrive(self, case: Case, due: float) -> None:
        if case.due == due:
            if case in self.state.booked:
                self.state.booked.remove(case)
            self.state.present.append(case)
            self._enter(case, 0)

    def _enter(self, case: Case, position: int) -> None:
        case.position = position
        case.stage = self._floor.stage_named[case.step.stage]
        case.acuity, case.effort = case.patient.acuity(case.stage), case.patient.effort(case.stage)
        case.entered = case.unchanged_since = self.state.now
        case.begun, case.ends, case.expedited = None, None, False
        if case.step.needs_care:
            self._at(case.entered + self._floor.practice.transfer_after, partial(self._transfer, case, position))
        else:
            self.begin(case)

    def begin(self, case: Case) -> None:
        self._close_rows(case)
        case.begun = self.state.now
        self._end_in(case, case.step.minutes)

    def _end_in(self, case: Case, minutes: int) -> None:
        case.ends = self.state.now + minutes
        self._at(case.ends, partial(self._finish, case, case.position))

    def _finish(self, case: Case, position: int) -> None:
        if case.position != position:  # the stage was expedited, and ended earlier
            return
        self._close_rows(case)
        if case.technician:
            case.technician.cases.remove(case)
            case.technician = None
        if position + 1 < len(case.patient.steps):
            self._enter(case, position + 1)
        else:
            self._discharge(case)

    def _transfer(self, case: Case, position: int) -> None:
        if case.position == position and case.begun is None:
            self._discharge(case)

    def _discharge(self, case: Case) -> None:
        self._release(case, bed_too=True)
        self.state.present.remove(case)
        case.position = -1

    def carry_out(self, option: Option) -> None:
        state, case, worker = self.state, option.case, option.worker
        if worker and option.role:
            self._move(worker, option.role)
        if case and worker and option.verb == "scrub":
            self.begin(case)
            case.technician = worker
            worker.cases.append(case)
        elif case and worker and option.room:
            for other in option.dropped:
                self._release(other, bed_too=False)
            for other in filter(None, (option.evicted, case)):
                self._release(other, bed_too=True)
            case.room, case.nurse, state.occupant[option.room.name] = option.room, worker, case
            worker.cases.append(case)
        elif worker and option.verb == "call":
            worker.engaged = True
            state.on_the_way += 1
            self._at(state.now + self._floor.on_call.arrives_in, partial(self._answer_call, worker))
            self._entries.append(Entry("call-in", "", worker.name, DESK, state.now, state.now))
        elif case and option.verb != "keep":
            self._retime(case, option.verb)

    def _move(self, nurse: Worker, role: Role) -> None:
        now, nurse.role = self.state.now, role
        entry = Entry(f"role-{role}", "", nurse.name, DESK, now, now)
        last = self._last_move.get(nurse.name)
        if last is not None and self._entries[last].start == now:  # of several moves in one instant, the last holds
            self._entries[last] = entry
        else:
            self._last_move[nurse.name] = len(self._entries)
            self._entries.append(entry)

    def _retime(self, case: Case, verb: str) -> None:
        now, practice = self.state.now, self._floor.practice
        self._entries.append(Entry(task_name(case.patient, verb), case.patient.name, DESK, DESK, now, now))
        if verb == "expedite":
            assert case.ends is not None
            case.expedited = True
            self._end_in(case, max(1, math.floor((case.ends - now) * practice.expedited_share + TOLERANCE)))
            return
        case.due += {"accelerate": -practice.accelerate_by, "delay": practice.delay_by, "cancel": math.inf}[verb]
        case.delays += verb == "delay"
        if verb != "accelerate":
            self.state.booked.remove(case)
        self._expect(case, review=verb == "delay")

    def _release(self, case: Case, bed_too: bool) -> None:
        self._close_rows(case)
        if case.nurse:
            case.nurse.cases.remove(case)
            case.nurse = None
        if bed_too and case.room:
            del self.state.occupant[case.room.name]
            case.room = None

    def _close_rows(self, case: Case) -> None:
        """Closes her rows of the schedule, since her stage, bed or nurse is about to change."""
        self._entries += self._rows(case)
        case.unchanged_since = self.state.now

    def _rows(self, case: Case) -> list[Entry]:
        start, end = case.unchanged_since, self.state.now
        if start == end:
            return []
        awaits_incision = case.stage.name == "urgent_cesarean" and case.begun is None
        deadline = case.entered + self._floor.practice.urgent_within if awaits_incision else None
        agents = [case.nurse.name if case.nurse else "", *([case.technician.name] if case.technician else [])]
        room = case.room.name if case.room else WAITING_ROOM
        return [Entry(case.task, case.patient.name, agent, room, start, end, deadline) for agent in agents]
