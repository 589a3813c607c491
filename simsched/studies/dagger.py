"""DAgger (Ross, Gordon and Bagnell, 2011): the apprentice runs, and the teacher says what it would have done."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from simsched.core.answers import Choice, ask
from simsched.core.decision import Decision
from simsched.core.errors import SimschedError
from simsched.core.randomness import policy_rng
from simsched.data.demonstrations.dataset import Demonstrations, Recorder, concatenate
from simsched.data.demonstrations.reader import pooled
from simsched.learning.model.file import Model
from simsched.running.cases import Case, Cases
from simsched.running.parallel import in_order
from simsched.running.policies import NamedPolicy, model_policy

from .recording import named_apart, record

MAX_ROUNDS = 100


class Round(NamedTuple):
    """The state after one round."""

    model: Model
    demonstrations: Demonstrations  # all so far
    corrected: float | None  # the share of this round's decisions in which the teacher disagreed


def dagger(
    cases: Cases,
    teacher: NamedPolicy,
    rounds: int,
    train: Callable[[Demonstrations], Model],
    start: Demonstrations | None,
    jobs: int,
) -> Iterator[Round]:
    """Yields a first model, learned from `start` or else from the teacher's own episodes, and then each round's."""
    if not isinstance(rounds, int) or not 1 <= rounds <= MAX_ROUNDS:
        raise SimschedError(f"{rounds} rounds were asked for. Give a whole number from 1 to {MAX_ROUNDS}.")
    if teacher.follows_plan:
        raise SimschedError(
            f"{teacher.label} follows a plan, so it cannot say what to do once the apprentice has left that plan. "
            "Give a rule, a model or a function as the teacher."
        )
    parts = [concatenate(list(record(cases, teacher, 0, None, "", jobs))) if start is None else start]
    model = train(parts[0])
    yield Round(model, parts[0], None)
    for number in range(1, rounds + 1):
        fresh = replace(cases, seed=cases.seed + number * cases.count)
        outcomes = list(in_order(partial(_corrections, model, teacher), fresh, jobs))
        parts.append(concatenate(list(named_apart(demos for demos, _ in outcomes))))
        model = train(everything := pooled(parts))
        yield Round(model, everything, float(np.mean([wrong for _, wrongs in outcomes for wrong in wrongs])))


def _corrections(model: Model, teacher: NamedPolicy, case: Case) -> tuple[Demonstrations, list[bool]]:
    """Runs the apprentice. Returns the teacher's answer to each decision, and whether the apprentice's differed."""
    policy, recorder = teacher.policy(case.source.domain), Recorder(case.source.episode_name(case.seed))
    memory: dict[object, object] = {}
    rng = policy_rng(case.seed)
    wrongs = []

    def correct(decision: Decision, own: Choice) -> None:
        label = ask(policy, replace(decision, memory=memory, rng=rng))
        recorder(decision, label)
        wrongs.append(label.chosen != own.chosen)

    case.source.play(model_policy(model), teacher.label, case.seed, observe=correct)
    return recorder.result(), wrongs
