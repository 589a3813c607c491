"""The episode loop: SimPy moves time, the simulation poses decisions, a policy answers them."""

import math
from collections.abc import Callable, Generator
from typing import Any

import simpy

from simsched.core.answers import Choice, ask
from simsched.core.decision import Decision, Policy
from simsched.core.domain import Domain, Offer, Problem, Simulation
from simsched.core.errors import SimschedError
from simsched.core.features import LazyFeatures
from simsched.core.randomness import policy_rng
from simsched.core.schedule import Schedule

MAX_ACTIONS_IN_AN_INSTANT = 250_000
MAX_TICKS = 2_000_000
# Events this close are simultaneous: 0.1 + 0.2 is the same instant as 0.3.
INSTANT = 1e-9

Observer = Callable[[Decision, Choice], None]


def decisions(
    domain: Domain,
    problem: Problem,
    seed: int,
    tick: float | None = None,
    backstage: Callable[[Simulation, Offer], None] | None = None,
) -> Generator[Decision, int | None, Schedule]:
    """Yield each decision of an episode. Send back the index of a feasible candidate, or None to wait.

    `backstage` is shown what lies behind each decision, which no policy may see.
    """
    if tick is not None and not 0 < tick < math.inf:
        raise SimschedError(f"the tick is {tick}. Give a time step above 0.")
    env = simpy.Environment()
    simulation = domain.simulate(domain.realise(problem, seed), env, seed)
    rng = policy_rng(seed)
    memory: dict[Any, Any] = {}
    everyone = must_act = False
    actions_now, peek, step = 0, env.peek, env.step
    while True:
        while peek() <= env.now + INSTANT:
            step()
        for offer in simulation.offers(everyone or must_act):
            time, actions, features, context, feasible, take, _ = offer
            decision = Decision(time, actions, features, context, feasible, rng, must_act, memory)
            if backstage is not None:
                backstage(simulation, offer)
            chosen = yield decision
            if type(features) is LazyFeatures:
                features.expire()
            if type(context) is LazyFeatures:
                context.expire()
            if chosen is not None:
                take(chosen)
                everyone = must_act = False
                actions_now += 1
                break
        else:
            if peek() < math.inf:
                everyone = _advance(env, tick)
                actions_now = 0
            elif must_act:
                return simulation.schedule()
            else:
                must_act = True
        if actions_now > MAX_ACTIONS_IN_AN_INSTANT:
            raise SimschedError(f"the policy acted {actions_now:,} times at time {env.now:g}. It must wait sometime.")


def _advance(env: simpy.Environment, tick: float | None) -> bool:
    """Move to the next event or tick, and say whether it is a tick. Ticks alone never keep an episode alive."""
    if tick is not None:
        if env.peek() / tick > MAX_TICKS:
            raise SimschedError(f"a tick of {tick:g} takes over {MAX_TICKS:,} steps. Give a longer tick.")
        next_tick = (math.floor(env.now / tick + 1e-9) + 1) * tick
        if next_tick < env.peek():
            env.timeout(next_tick - env.now)
        env.step()
        return env.now >= next_tick - 1e-9 * tick
    env.step()
    return False


def play(
    domain: Domain,
    problem: Problem,
    policy: Policy,
    seed: int,
    tick: float | None = None,
    observe: Observer | None = None,
) -> Schedule:
    episode = decisions(domain, problem, seed, tick)
    chosen = None
    while True:
        try:
            decision = episode.send(chosen)
        except StopIteration as finished:
            return finished.value
        try:
            choice = ask(policy, decision)
        except SimschedError as error:
            raise SimschedError(f"at time {decision.time:g}, {error}") from error.__cause__
        if observe is not None:
            observe(decision, choice)
        chosen = choice.chosen
