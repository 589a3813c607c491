"""A policy for each of a model's named queues."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

from simsched.core.decision import Answer, Decision, Policy
from simsched.core.errors import SimschedError, quoted

_NAME = r"[^=,/\\]+="  # a queue's name and its equals sign; a slash would make it a path


@dataclass(frozen=True)
class ByQueue:
    """A policy for each named queue. Any other queue keeps SimPy's order, which is that of its candidates."""

    policies: Mapping[str, Policy]

    def __call__(self, decision: Decision) -> Answer:
        policy = self.policies.get(decision.queue or "")
        return 0 if policy is None else policy(decision)


def assignments(text: str) -> dict[str, str]:
    """Returns each queue's policy from text such as `triage=fifo,doctor=model.json`; none from any other text."""
    if not re.match(_NAME, text):
        return {}
    found: dict[str, str] = {}
    for part in re.split(f",(?={_NAME})", text):
        queue, _, policy = map(str.strip, part.partition("="))
        if not queue or not policy or queue in found:
            raise SimschedError(f"the policy is {quoted(text)}. Give each queue one, as in triage=fifo,doctor=spt.")
        found[queue] = policy
    return found
