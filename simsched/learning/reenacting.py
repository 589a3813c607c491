"""Putting recorded decisions to a policy, so that a rule or an expert can be scored like a model."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from simsched.core.answers import ask
from simsched.core.decision import QUEUE, Action, Decision, Policy
from simsched.core.errors import located
from simsched.core.randomness import policy_rng
from simsched.core.schedulability import only
from simsched.data.demonstrations.dataset import NOBODY, Demonstrations

PLACES = 3  # as far down a ranking as any measure looks


class Answers(NamedTuple):
    """What a policy made of each recorded decision."""

    picks: np.ndarray  # the position of its pick among the candidates, or NOBODY for a wait
    places: np.ndarray  # how many feasible candidates it puts ahead of the one that was chosen, up to PLACES


def answers(new_policy: Callable[[], Policy], demos: Demonstrations, seed: int = 0) -> Answers:
    """Asks a policy about each decision. `new_policy` makes it afresh for each episode."""
    picks, places = np.full(len(demos), NOBODY), np.full(len(demos), PLACES)
    policies: dict[int, Policy] = {}
    for number, decision in enumerate(_decisions(demos, seed)):
        if (episode := demos.episode_numbers[number]) not in policies:
            policies[episode] = new_policy()
        with located(f"episode {demos.episodes[number]}, decision {demos.labels[number]}"):
            pick = ask(policies[episode], decision).chosen
            picks[number] = NOBODY if pick is None else pick
            if demos.chosen[number] != NOBODY:
                places[number] = _place(policies[episode], decision, pick, int(demos.chosen[number]))
    return Answers(picks, places)


def _place(policy: Policy, decision: Decision, pick: int | None, chosen: int) -> int:
    """A policy gives no ranking, so its next favourite is found by asking again without those it has picked."""
    left = np.flatnonzero(decision.feasible).tolist()
    for place in range(PLACES):
        if pick is None and left:
            # The copy of the memory keeps these extra questions from changing the policy's later answers.
            again = ask(policy, replace(only(decision, left), must_act=True, memory=dict(decision.memory))).chosen
            pick = None if again is None else left[again]
        if pick is None:
            break
        if pick == chosen:
            return place
        left.remove(pick)
        pick = None
    return PLACES


def _decisions(demos: Demonstrations, seed: int) -> Iterator[Decision]:
    """A table does not say which features were context, so those that never vary in a decision are given as both."""
    constant = [name for name in demos.features if demos.is_context(name)]
    rng = policy_rng(seed)
    memories: dict[int, dict[object, object]] = {}
    passed_over: set[tuple[object, ...]] = set()
    for number, (start, size) in enumerate(zip(demos.starts.tolist(), demos.sizes.tolist())):
        rows, episode = slice(start, start + size), int(demos.episode_numbers[number])
        names, time = demos.candidates[rows].tolist(), float(np.nan_to_num(demos.times[number]))
        features = {name: column[rows] for name, column in demos.features.items()}
        context = {name: features[name][0] for name in constant}
        # The loop repeats a question at the same time only as a last call, after everyone has waited.
        question = (episode, time, *names)
        must_act = demos.recorded and question in passed_over
        passed_over = passed_over | {question} if demos.chosen[number] == NOBODY else set()
        queue = str(context[QUEUE]) if isinstance(context.get(QUEUE), str) else None
        actions, memory = list(map(Action, names)), memories.setdefault(episode, {})
        yield Decision(time, actions, features, context, demos.feasible[rows], rng, must_act, memory, queue)
