"""Asking a policy, and refusing an answer that is not legal."""

import math
import traceback
from numbers import Real
from pathlib import Path
from typing import NamedTuple

import numpy as np

from simsched.core.decision import Answer, Candidate, Decision, Policy, Wait
from simsched.core.errors import SimschedError, quoted


class Choice(NamedTuple):
    """A legal answer, as indices of candidates. For a wait, `chosen` is None and the other two are those of `Wait`."""

    chosen: int | None
    awaited: int | None = None
    until: float | None = None

    @property
    def answer(self) -> Answer:
        """The same answer in the form that a policy returns, for a wrapper to pass on."""
        return Wait(self.awaited, self.until) if self.chosen is None else self.chosen


def ask(policy: Policy, decision: Decision) -> Choice:
    """Asks a policy. Whatever it raises, and any answer that is not legal, becomes a SimschedError."""
    try:
        answer = policy(decision)
    except SimschedError:
        raise
    except (Exception, SystemExit) as error:
        raise SimschedError(f"the policy raised {describe_failure(error)}. Correct the policy.") from error
    if type(answer) is int and 0 <= answer < len(decision.feasible) and decision.feasible[answer]:
        return Choice(answer)
    if answer is None:
        return Choice(None)
    if isinstance(answer, Wait):
        awaited = None if answer.awaited is None else _index(answer.awaited, decision)
        return Choice(None, awaited, None if answer.until is None else _later(answer.until, decision))
    index = _index(answer, decision)
    if not decision.feasible[index]:
        raise SimschedError(
            f"the policy picked {quoted(decision.actions[index].name)}, which cannot start now. "
            "Pick from decision.feasible_candidates, or return None to wait."
        )
    return Choice(index)


def describe_failure(error: BaseException) -> str:
    """Names an exception and the line of the user's own code behind it, in place of a traceback."""
    ours = str(Path(__file__).parents[1])
    frames = traceback.extract_tb(error.__traceback__)
    theirs = [f for f in frames if not f.filename.startswith((ours, "<frozen")) and "site-packages" not in f.filename]
    where = f" ({theirs[-1].filename}, line {theirs[-1].lineno})" if theirs else ""
    return f"{type(error).__name__}: {error}{where}"


def _later(until: object, decision: Decision) -> float | None:
    if isinstance(until, Real) and not isinstance(until, bool) and float(until) > decision.time:
        return None if until == math.inf else float(until)
    raise SimschedError(
        f"the policy would wait until {quoted(until)}, which is not a time after the present. "
        "Give a number above decision.time, or return None to wait for the next event."
    )


def _index(answer: object, decision: Decision) -> int:
    if isinstance(answer, Candidate) and answer.decision is decision:
        return answer.index
    count = len(decision.feasible)
    if isinstance(answer, int | np.integer) and not isinstance(answer, bool) and 0 <= answer < count:
        return int(answer)
    raise SimschedError(
        f"the policy returned {quoted(answer)}, which is not a candidate of this decision. "
        f"Return one of decision.candidates, an index from 0 to {count - 1}, or None to wait."
    )
