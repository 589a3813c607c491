"""An episode taken one decision at a time, whether it is a domain's or that of a user's own SimPy model."""

import threading
from collections.abc import Callable, Generator
from contextvars import copy_context
from queue import SimpleQueue

from simsched.core import registry
from simsched.core.decision import Decision
from simsched.core.domain import Simulation
from simsched.core.loop import decisions
from simsched.running.episodes import Episode
from simsched.running.sources import ProblemSource, Source

# Yields each decision, is sent the index of a candidate or None to wait, and returns the finished episode.
Steps = Generator[Decision, int | None, Episode]

_LABEL = "the agent"


class _Abandoned(BaseException):
    """Unwinds a model whose episode will not be finished. It is no Exception, so that the model does not catch it."""


def steps(source: Source, seed: int, tick: float | None, watch: Callable[[Simulation], None]) -> Steps:
    """Starts an episode. `watch` is shown a domain's simulation at each decision."""
    if not isinstance(source, ProblemSource):
        return (yield from _steps_of_model(source, seed, tick))
    domain = registry.domain_of(source.problem)
    schedule = yield from decisions(domain, source.problem, seed, tick, lambda simulation, _: watch(simulation))
    return source.judged(schedule, _LABEL, seed)


def _steps_of_model(source: Source, seed: int, tick: float | None) -> Steps:
    """A user's model calls its policy and cannot be paused, so it runs in a thread that waits for each answer."""
    questions: SimpleQueue[Decision | Episode | BaseException] = SimpleQueue()
    answers: SimpleQueue[int | _Abandoned | None] = SimpleQueue()

    def policy(decision: Decision) -> int | None:
        questions.put(decision)
        if isinstance(answer := answers.get(), _Abandoned):
            answers.put(answer)  # for any question that the model asks while it unwinds
            raise answer
        return answer

    def play() -> None:
        try:
            questions.put(source.play(policy, _LABEL, seed, tick))
        except BaseException as error:  # It is raised again below, in the caller's thread.
            questions.put(error)

    thread = threading.Thread(target=copy_context().run, args=(play,), daemon=True)
    thread.start()
    try:
        while isinstance(found := questions.get(), Decision):
            answers.put((yield found))
    finally:
        answers.put(_Abandoned())
        thread.join()
    if isinstance(found, BaseException):
        raise found
    return found
