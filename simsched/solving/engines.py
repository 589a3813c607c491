"""Running a domain's engines within a time limit, one job after another, in a process that is loaded only once."""

import time
from collections.abc import Iterator
from typing import Self

from simsched.core.costs import NO_COSTS, Costs
from simsched.core.domain import Problem
from simsched.core.errors import warn
from simsched.core.exact import Request
from simsched.core.schedule import Schedule

from .child import SolverProcess
from .limits import Limits
from .stages import Began, Compiling, Ended, Found, Job, Message, search_in

_CP_SAT = "ortools.sat.python.cp_model"
LONGEST_WAIT = 0.25  # seconds between two looks at the clock
HANDOVER = 0.1  # seconds that an engine leaves for its last message
_LEAST_PATIENCE = 0.3  # seconds
# An engine that has overrun its time by so many seconds, and has found nothing in all of it, is reported as stuck.
_STUCK_AFTER = 1.0


class Engines:
    """The engines of one command, and the clock that they run against. Use it in a `with` block.

    Args:
        problem: The problem, or one like it, from which the modules to load are chosen.
        limits: The time limit and the threads.
        seed: The seed of the first job. Each later job gets the next one.
        solver: The exact solver that the user named, if any.
        local_search: Whether the local search may run before the exact solver.
        waits_for_compiler: Whether the time that Numba takes on a first run comes on top of the limit. It does where
            nothing else could give an answer.
    """

    def __init__(
        self,
        problem: Problem,
        limits: Limits,
        seed: int = 0,
        solver: str | None = None,
        local_search: bool = True,
        waits_for_compiler: bool = False,
    ) -> None:
        self.limits, self._seed, self._solver, self._local_search = limits, seed, solver, local_search
        self._waits_for_compiler = waits_for_compiler
        search = search_in(problem, solver, local_search)
        self._modules = ([search.module] if search else []) + ([] if search and search.alone else [_CP_SAT])
        self._process = SolverProcess(self._modules)
        self._compiled_for = 0.0
        self._compiling_since: float | None = None
        self._job_is_open = False  # whether the last job's `Ended` has yet to be read
        self._engine, self._job_deadline, self._job_found_any = "", 0.0, False
        self.failed = False
        self.jobs_finished = 0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._process.close()

    @property
    def is_loaded(self) -> bool:
        return self._process.ready.is_set()

    @property
    def seconds_compiling(self) -> float:
        return self._compiled_for + (time.monotonic() - self._compiling_since if self._compiling_since else 0.0)

    @property
    def elapsed(self) -> float:
        """The seconds that count towards the limit so far."""
        return self.limits.elapsed - self._waits_for_compiler * self.seconds_compiling

    @property
    def seconds_left(self) -> float:
        return self.limits.seconds - self.elapsed

    @property
    def patience(self) -> float:
        """How long to wait for a job that overruns or is no longer wanted: as long as a new process takes to load."""
        return max(0.0, min(max(_LEAST_PATIENCE, self._process.loading_seconds), self.seconds_left))

    def wait_until_loaded(self) -> None:
        self._process.ready.wait(max(0, self.seconds_left))

    def begin(self, problem: Problem, start: Schedule | None, seconds: float, costs: Costs | None = None) -> bool:
        """Starts a job of at most `seconds`, and says whether there was time for it. Any earlier job is dropped.

        Without `costs`, the local search and the exact solver minimise the objective alone.
        """
        if self.seconds_left <= HANDOVER:
            return False
        self._drop_job()
        self.wait_until_loaded()
        if (seconds := min(seconds, self.seconds_left - HANDOVER)) <= 0:
            return False
        until = time.monotonic() + seconds
        request = Request(problem, start, seconds, 0.0, self.limits.threads, self._seed, costs or NO_COSTS)
        self._process.begin(Job(request, until, self._solver, self._local_search, with_costs=costs is not None))
        self._seed += 1
        self._job_is_open, self._job_deadline, self._job_found_any = True, until, False
        return True

    def next_message(self, seconds: float = LONGEST_WAIT) -> tuple[float, Message] | None:
        """Returns the job's next message and the second at which it came, or None if none comes within `seconds`."""
        if (received := self._process.next_message(seconds)) is None:
            return None
        at, message = received
        if isinstance(message, Began):
            self._engine = message.engine
        elif isinstance(message, Found):
            self._job_found_any = True
        elif isinstance(message, Compiling):
            self._note_compiling(message.under_way, at)
        elif isinstance(message, Ended):
            self._job_is_open = False
            self.jobs_finished += 1
            if message.failure:
                self.failed = True
                warn(f"the solver stopped early: {message.failure.rstrip('.')}. This is the best before that.")
        return round(at - time.monotonic() + self.elapsed, 4), message

    def run(
        self, problem: Problem, start: Schedule | None, seconds: float, costs: Costs | None = None
    ) -> Iterator[tuple[float, Message]]:
        """Runs a job until it ends or the time limit is reached, and yields its messages with their seconds."""
        if self.failed or not self.begin(problem, start, seconds, costs):
            return
        while self._job_is_open:
            if received := self.next_message(min(LONGEST_WAIT, self.seconds_left)):
                yield received
            elif self.seconds_left <= 0:
                return

    def explain_silence(self) -> None:
        """Once time has run out, tells the user if the first compile took it, or if an engine is stuck."""
        if not self._waits_for_compiler and (self._compiling_since or self.seconds_compiling > self.limits.seconds / 2):
            remedy = "Run once with --time-limit 90 to let it finish" if self._compiling_since else "Run again"
            warn(
                "the local search is compiled on its first use, and that used up the time limit. "
                f"{remedy}; later runs load it from a cache, and give better plans."
            )
        elif self._is_stuck():
            warn(
                f"the search ({self._engine}) found nothing, and did not stop when its time was up. "
                "The result is the plan that it was given. Try a longer --time-limit."
            )

    def _is_stuck(self) -> bool:
        if not self._job_is_open or not self._engine or self._job_found_any or self._compiling_since:
            return False
        return not self._process.idle.wait(max(0.0, self._job_deadline + _STUCK_AFTER - time.monotonic()))

    def _note_compiling(self, under_way: bool, at: float) -> None:
        if not under_way:
            self._compiled_for, self._compiling_since = self._compiled_for + at - (self._compiling_since or at), None
            return
        if self._waits_for_compiler and not self._compiled_for:
            warn("the search is being compiled, as happens on its first use only. That comes on top of the time limit.")
        self._compiling_since = at

    def _drop_job(self) -> None:
        """Ends the last job and discards its messages. A job cannot be stopped, so a busy process is replaced."""
        if self._job_is_open and not self._process.idle.wait(self.patience):
            self._process.close()
            self._process = SolverProcess(self._modules)
            self._job_is_open = False
            self._note_compiling(False, time.monotonic())
        while self._job_is_open:
            self.next_message()
