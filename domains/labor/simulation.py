"""The questions that the floor puts to its resource nurse."""

from collections.abc import Iterator
from copy import copy

import simpy

from simsched.core.domain import Offer
from simsched.core.features import LazyFeatures
from simsched.core.scene import Scene
from simsched.core.schedule import Schedule

from . import candidates as choices
from .candidates import Option
from .features import CONTEXT, FEATURES, View
from .problem import Floor
from .processes import Processes
from .scene import whiteboard
from .state import Case

# Of the waiting patients with one stage and acuity, only this many are candidates. It keeps a swamped floor quick.
_MOST_ALIKE = 4


class FloorSimulation:
    """One episode of a floor. During the warm-up it answers its own questions."""

    _asked: View

    def __init__(self, floor: Floor, env: simpy.Environment, seed: int) -> None:
        self._floor = floor
        self._processes = Processes(floor, env)
        self.state = self._processes.state

    def offers(self, everyone: bool) -> Iterator[Offer]:
        self._processes.read_clock()
        while self.state.now < self._floor.opens and (first := next(self._open_questions(), None)):
            self._processes.carry_out(_first_come(first.options))
        if self._floor.opens <= self.state.now < self._floor.closes:
            yield from map(self._offer, self._open_questions())

    def put_off(self, time: float) -> None:
        self._processes.put_off(self._asked.question, self._asked.options[0].case, time)

    def schedule(self) -> Schedule:
        return self._processes.schedule()

    def fork(self) -> "FloorSimulation":
        """Returns a copy on which to try actions in this instant. Its schedule is empty, and its time is fixed."""
        twin = copy(self)
        twin._processes = self._processes.fork()
        twin.state = twin._processes.state
        return twin

    def scene(self) -> Scene:
        return whiteboard(self._asked)

    def _offer(self, view: View) -> Offer:
        self._asked, options = view, view.options
        return Offer(
            self.state.now,
            [option.action for option in options],
            LazyFeatures(FEATURES, view),
            LazyFeatures(CONTEXT, view),
            [not option.obstacle for option in options],
            lambda index: self._processes.carry_out(options[index]),
            lambda index: options[index].obstacle,
        )

    def _open_questions(self) -> Iterator[View]:
        for question, options in self._questions(self._in_need()):
            if any(not option.obstacle and option.verb != "keep" for option in options):
                yield View(self.state, question, options)

    def _in_need(self) -> list[Case]:
        """Begins each stage that can begin. Returns the patients who lack a bed or a nurse, longest waiting first."""
        state, needy = self.state, []
        for case in state.present:
            if case.ready_to_begin and not case.is_operation:
                self._processes.begin(case)
            if case.in_her_ward and not case.needs_nurse and not case.lacks_monitor:
                case.in_need_since = None
                continue
            if case.in_need_since is None:
                case.in_need_since = state.now
            needy.append(case)
        return sorted(needy, key=lambda case: case.in_need_since or 0)

    def _questions(self, needy: list[Case]) -> Iterator[tuple[str, list[Option]]]:
        """Yields the open questions. One about a bed, nurse or technician recurs until it is met; others come once."""
        state, processes = self.state, self._processes
        nurses = state.nurses() if needy else []
        processes.to_hand_over.sort(key=lambda case: (case.effort, case.acuity))
        while processes.to_hand_over:
            if (case := processes.to_hand_over.pop()) in needy:
                yield "place", choices.placements(state, case, nurses)
        foremost = list(_foremost(needy))
        if any(choices.can_be_placed(state, case, nurses) for case in foremost):
            yield "place", [option for case in foremost for option in choices.placements(state, case, nurses)]
        theatre = sorted((case for case in state.occupant.values() if case.ready_to_begin), key=lambda c: c.entered)
        yield "scrub", [option for case in theatre for option in choices.scrubs(state, case)]
        while processes.to_review:
            yield "booking", choices.bookings(state, processes.to_review.pop(0))
        while processes.rounds:
            question = processes.rounds.pop(0)
            yield question, choices.ROUNDS[question](state)


def _foremost(needy: list[Case]) -> Iterator[Case]:
    """Leaves out the waiting patients who have _MOST_ALIKE like them ahead in the queue."""
    seen: dict[tuple[str, int, int], int] = {}
    for case in needy:
        kind = case.stage.name, case.acuity, case.effort
        seen[kind] = seen.get(kind, 0) + (case.room is None)
        if case.room is not None or seen[kind] <= _MOST_ALIKE:
            yield case


def _first_come(options: list[Option]) -> Option:
    """The rule of the warm-up: the first feasible option, and if possible one that displaces nobody."""
    return min((option for option in options if not option.obstacle), key=lambda option: option.displaced > 0)
