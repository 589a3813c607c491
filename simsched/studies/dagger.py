"""DAgger (Ross, Gordon and Bagnell, 2011): the apprentice runs, and the teacher says what it would have done."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from simsched.core import registry
from simsched.core.answers import Choice, ask
from simsched.core.decision import Decision
from simsched.core.errors import SimschedError
from simsched.core.randomness import policy_rng
from simsched.data.demonstrations.dataset import Demonstrations, Recorder, concatenate
from simsched.data.demonstrations.reader import pooled
from simsched.learning.model.file import Model
from simsched.learning.training import train
from simsched.running.cases import Case, Cases
from simsched.running.parallel import in_order
from simsched.running.policies import NamedPolicy

from .recording import named_apart, record

MAX_ROUNDS = 100


class Round(NamedTuple):
    model: Model
    demonstrations: Demonstrations  # all so far
    corrected: float | None  # the share of this round's decisions in which the teacher disagreed


def dagger(
    cases: Cases, teacher: NamedPolicy, rounds: int, learner: str, start: Demonstrations | None, jobs: int
) -> Iterator[Round]:
    """The first model learns from `start`, or else from the teacher's own episodes. Each round adds corrections."""
    if not isinstance(rounds, int) or not 1 <= rounds <= MAX_ROUNDS:
        raise SimschedError(f"{rounds} rounds were asked for. Give a whole number from 1 to {MAX_ROUNDS}.")
    parts = [concatenate(list(record(cases, teacher, 0, None, "", jobs))) if start is None else start]
    model = train(parts[0], learner)
    yield Round(model, parts[0], None)
    for number in range(1, rounds + 1):
        fresh = replace(cases, seed=cases.seed + number * cases.count)
        outcomes = list(in_order(partial(_corrections, model, teacher), fresh, jobs))
        parts.append(concatenate(list(named_apart(demos for demos, _ in outcomes))))
        model = train(everything := pooled(parts), learner)
        yield Round(model, everything, float(np.mean([wrong for _, wrongs in outcomes for wrong in wrongs])))


def _corrections(model: Model, teacher: NamedPolicy, case: Case) -> tuple[Demonstrations, list[bool]]:
    policy, recorder = teacher.policy(case.source.domain), Recorder(case.source.episode_name(case.seed))
    memory: dict[Any, Any] = {}
    rng = policy_rng(case.seed)
    wrongs = []

    def correct(decision: Decision, own: Choice) -> None:
        label = ask(policy, replace(decision, memory=memory, rng=rng))
        recorder(decision, label)
        wrongs.append(label.chosen != own.chosen)

    case.source.play(registry.wrapper("apprentice")(model), teacher.label, case.seed, observe=correct)
    return recorder.result(), wrongs
