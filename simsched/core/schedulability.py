"""The paper's schedulability test around any policy: a pick that must lead to a broken constraint is refused."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import replace
from functools import partial

import numpy as np

from simsched.core.answers import Choice, ask, describe_failure
from simsched.core.decision import Action, Answer, Candidate, Column, Decision, Policy, refuses_nothing
from simsched.core.errors import SimschedError, quoted

# A user's own test. True passes the candidate and False refuses it. Text refuses it too, and gives the reason.
Test = Callable[[Decision, Candidate], bool | str]
# The key in `Decision.memory` under which a policy that is asked again finds the action that it was just refused.
REFUSED = "refused by the schedulability test"

_refused: ContextVar[set[Action] | None] = ContextVar("refused", default=None)


@contextmanager
def noting_refusals() -> Iterator[set[Action]]:
    """Gives a set that collects the actions refused inside the block, however deeply the policy is wrapped."""
    actions: set[Action] = set()
    token = _refused.set(actions)
    try:
        yield actions
    finally:
        _refused.reset(token)


def checked(policy: Policy, test: Test | None = None) -> Policy:
    """Returns `policy` behind the domain's schedulability test, or behind `test` instead.

    The policy first sees the whole decision, so an episode in which it picks no failing action does not change. If its
    pick fails, it is asked again with only the candidates that pass. If none passes, its first pick stands.
    """

    def decide(decision: Decision) -> Answer:
        if test is None and decision.refusal is refuses_nothing:
            return policy(decision)
        refusal = decision.refusal if test is None else partial(_own_refusal, test, decision)
        first = ask(policy, decision)
        if first.chosen is None or not refusal(first.chosen):
            return first.answer
        if not (kept := passing(decision, refusal)):
            return first.answer
        decision.memory[REFUSED] = refused = decision.actions[first.chosen]
        second = ask(policy, only(decision, kept))
        decision.memory.pop(REFUSED, None)
        if second.chosen is None and decision.must_act:  # The test must not be what ends the episode.
            return first.answer
        if (noted := _refused.get()) is not None:
            noted.add(refused)
        chosen, awaited = (None if index is None else kept[index] for index in (second.chosen, second.awaited))
        return Choice(chosen, awaited, second.until).answer

    return decide


def passing(decision: Decision, refusal: Callable[[int], str]) -> list[int]:
    """Returns the candidates that pass the test and are still open, now or after a wait."""
    open_ones = (index for index, feasible in enumerate(decision.feasible) if feasible or not decision.must_act)
    return [index for index in open_ones if not refusal(index)]


def only(decision: Decision, kept: list[int]) -> Decision:
    """Returns the decision as it would be with only the candidates at these indices."""
    return replace(
        decision,
        actions=_SomeActions(decision.actions[index] for index in kept),
        features=_SomeRows(decision.features, kept),
        feasible=np.asarray(decision.feasible, bool)[kept],
        refusal=lambda index: decision.refusal(kept[index]),
    )


class _SomeActions(list[Action]):
    """Unlike a plain list, it can take the attributes that a domain's plan follower sets on a decision's actions."""


class _SomeRows(Mapping[str, Column]):
    """Some rows of each feature. A feature is still computed only when it is read."""

    def __init__(self, features: Mapping[str, Column], rows: Sequence[int]) -> None:
        self._features, self._rows = features, rows

    def __getitem__(self, name: str) -> Column:
        column = self._features[name]
        return column[self._rows] if isinstance(column, np.ndarray) else [column[row] for row in self._rows]

    def __contains__(self, name: object) -> bool:
        return name in self._features

    def __iter__(self) -> Iterator[str]:
        return iter(self._features)

    def __len__(self) -> int:
        return len(self._features)


def _own_refusal(test: Test, decision: Decision, index: int) -> str:
    remedy = "It is called with a decision and a candidate, and returns True if the candidate passes."
    try:
        outcome = test(decision, Candidate(decision, index))
    except SimschedError:
        raise
    except Exception as error:
        raise SimschedError(f"the schedulability test raised {describe_failure(error)}. {remedy}") from error
    if isinstance(outcome, str):
        return outcome
    if not isinstance(outcome, int | np.bool_ | np.integer):
        raise SimschedError(f"the schedulability test returned {quoted(outcome)}. {remedy}")
    return "" if outcome else "it fails your own test"
