"""The episode loop: SimPy moves time, the simulation poses decisions, a policy answers them."""

import math
from collections.abc import Callable, Generator
from heapq import heappop, heappush
from typing import Any

import simpy

from simsched.core.answers import Choice, ask
from simsched.core.decision import Decision, Policy, Wait
from simsched.core.domain import Domain, Offer, Problem, Simulation
from simsched.core.errors import SimschedError
from simsched.core.features import LazyFeatures
from simsched.core.randomness import policy_rng
from simsched.core.schedule import TOLERANCE, Schedule

MAX_ACTIONS_IN_AN_INSTANT = 250_000
MAX_TICKS = 2_000_000
MAX_IDLE_WAITS = 100_000  # in a row, with nothing else pending
# Events this close are simultaneous: 0.1 + 0.2 is the same instant as 0.3.
INSTANT = 1e-9

Observer = Callable[[Decision, Choice], None]


def decisions(
    domain: Domain,
    problem: Problem,
    seed: int,
    tick: float | None = None,
    backstage: Callable[[Simulation, Offer], None] | None = None,
    sorts_by: tuple[str, bool] | None = None,
) -> Generator[Decision, int | Wait | None, Schedule]:
    """Yield each decision of an episode. Send back the index of a feasible candidate, or None or Wait to wait.

    `backstage` is shown what lies behind each decision, which no policy may see. `sorts_by` says that the policy
    always takes the least or the greatest of a feature; the domain may then do so without asking.
    """
    if tick is not None and not 0 < tick < math.inf:
        raise SimschedError(f"the tick is {tick}. Give a time step above 0.")
    env = simpy.Environment()
    world = domain.realise(problem, seed), env, seed
    simulation = (sorts_by and domain.simulate_sorted(*world, *sorts_by)) or domain.simulate(*world)
    stalled = getattr(simulation, "stalled", None)  # for one whose pending events may be hidden from the policy
    rng = policy_rng(seed)
    memory: dict[Any, Any] = {}
    everyone = must_act = False
    alarms: list[float] = []  # a heap of the times that the policy has waited until
    holding, idle_waits = False, 0  # whether one was given since the last event or action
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
            if chosen is None:
                continue
            if type(chosen) is not Wait:
                take(chosen)  # type: ignore[arg-type]
                everyone = must_act = holding = False
                actions_now += 1
                break
            if chosen.until is not None:
                # A domain that rounds its clock may show a time just short of the one that has come.
                heappush(alarms, alarm := chosen.until if chosen.until > env.now else env.now + TOLERANCE)
                if hasattr(simulation, "put_off"):  # for questions that it would otherwise put only once
                    simulation.put_off(alarm)
                holding = True
        else:
            if alarms:
                idle_waits = idle_waits + 1 if peek() == math.inf and not actions_now else 0
                require_progress(idle_waits, env.now)
                everyone = _advance_to_alarm(env, tick, alarms, holding)
                must_act, holding, actions_now = False, False, 0
            elif peek() < math.inf and (must_act or not (stalled and stalled())):
                everyone = _advance(env, tick)
                must_act, actions_now = False, 0
            elif must_act:
                return simulation.schedule()
            else:
                must_act = True
        if actions_now > MAX_ACTIONS_IN_AN_INSTANT:
            raise SimschedError(f"the policy acted {actions_now:,} times at time {env.now:g}. It must wait sometime.")


def require_progress(idle_waits: int, now: float) -> None:
    if idle_waits > MAX_IDLE_WAITS:
        raise SimschedError(
            f"by time {now:g} the policy had waited until a later time {MAX_IDLE_WAITS:,} times in a row, "
            "with nothing else to come. It must act sometime, or return None."
        )


def delay_until(time: float, now: float) -> float:
    """The delay that ends at `time`, or by rounding just after it, but never just before."""
    delay = time - now
    while now + delay < time:
        delay = math.nextafter(delay, math.inf)
    return delay


def _advance_to_alarm(env: simpy.Environment, tick: float | None, alarms: list[float], holding: bool) -> bool:
    """Move to the next event, tick or alarm, and say whether everyone is to be asked."""
    if env.peek() == math.inf and not holding:
        alarms.clear()  # an old alarm must not keep the episode alive: whoever still wants it will say so
        return True
    everyone = _advance(env, tick, alarms[0])
    while env.peek() <= env.now + INSTANT:
        env.step()
    while alarms and alarms[0] <= env.now:
        heappop(alarms)
        everyone = True
    return everyone


def _advance(env: simpy.Environment, tick: float | None, alarm: float = math.inf) -> bool:
    """Move to the next event, alarm or tick, and say whether it is a tick. Ticks alone never keep an episode alive."""
    if tick is None:
        if alarm < env.peek():
            env.timeout(delay_until(alarm, env.now))
        env.step()
        return False
    if min(env.peek(), alarm) / tick > MAX_TICKS:
        raise SimschedError(f"a tick of {tick:g} takes over {MAX_TICKS:,} steps. Give a longer tick.")
    next_tick = (math.floor(env.now / tick + 1e-9) + 1) * tick
    if min(next_tick, alarm) < env.peek():
        env.timeout(next_tick - env.now if next_tick < alarm else delay_until(alarm, env.now))
    env.step()
    return env.now >= next_tick - 1e-9 * tick


def play(
    domain: Domain,
    problem: Problem,
    policy: Policy,
    seed: int,
    tick: float | None = None,
    observe: Observer | None = None,
) -> Schedule:
    episode = decisions(domain, problem, seed, tick, sorts_by=None if observe else getattr(policy, "sorts_by", None))
    chosen: int | Wait | None = None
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
        chosen = choice.chosen if choice.until is None else Wait(until=choice.until)
