"""The episode loop: SimPy moves time, the simulation poses decisions, a policy answers them."""

import math
from collections.abc import Callable, Generator
from heapq import heappop, heappush
from typing import Any

import simpy

from simsched.core.answers import Choice, ask
from simsched.core.decision import Decision, Policy, Wait, sort_key_of
from simsched.core.domain import Domain, Offer, Problem, Simulation
from simsched.core.errors import SimschedError
from simsched.core.features import LazyFeatures
from simsched.core.randomness import policy_rng
from simsched.core.schedule import TOLERANCE, Schedule
from simsched.core.simulation import Postponing, Stalling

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
    not_before: float = 0.0,
) -> Generator[Decision, int | Wait | None, Schedule]:
    """Yields each decision of an episode. Send back the index of a feasible candidate, or None or Wait to wait.

    Args:
        domain: The problem's domain.
        problem: The problem to simulate.
        seed: The seed of the world's random draws, and of the policy's.
        tick: A time step at whose every multiple the policy is asked too.
        backstage: Is shown the simulation and the offer behind each decision, which no policy may see.
        sorts_by: The feature that the policy sorts by, and whether it takes the greatest. The domain may then make
            those choices without asking.
        not_before: The time of the first decision. Until then only what the problem itself has fixed happens.
    """
    env = simpy.Environment()
    world = domain.realise(problem, seed), env, seed
    simulation = (sorts_by and domain.simulate_sorted(*world, *sorts_by)) or domain.simulate(*world)
    timeline = _Timeline(env, simulation, tick)
    rng = policy_rng(seed)
    memory: dict[Any, Any] = {}
    peek, step = env.peek, env.step
    if not_before > env.now:
        env.run(until=not_before)
    while True:
        while peek() <= env.now + INSTANT:
            step()
        for offer in simulation.offers(timeline.ask_everyone or timeline.must_act):
            time, actions, features, context, feasible, take, _, refusal = offer
            decision = Decision(
                time, actions, features, context, feasible, rng, timeline.must_act, memory, None, refusal
            )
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
                timeline.note_action()
                break
            if chosen.until is not None:
                timeline.set_alarm(chosen.until)
        else:
            if not timeline.advance():
                return simulation.schedule()


class _Timeline:
    """Moves an episode's time on once every decision of an instant has been answered with a wait."""

    def __init__(self, env: simpy.Environment, simulation: Simulation, tick: float | None) -> None:
        if tick is not None and not 0 < tick < math.inf:
            raise SimschedError(f"the tick is {tick}. Give a time step above 0.")
        self._env, self._tick = env, tick
        self._stalled = simulation.stalled if isinstance(simulation, Stalling) else None
        self._put_off = simulation.put_off if isinstance(simulation, Postponing) else None
        self.ask_everyone = False  # even the deciders for whom nothing has changed
        self.must_act = False
        self._alarms: list[float] = []  # a heap of the times that the policy has waited until
        self._alarm_is_fresh = False  # whether one was set since the last event or action
        self._idle_waits = self._actions_now = 0

    def note_action(self) -> None:
        self.ask_everyone = self.must_act = self._alarm_is_fresh = False
        self._actions_now += 1
        if self._actions_now > MAX_ACTIONS_IN_AN_INSTANT:
            raise SimschedError(
                f"the policy acted {self._actions_now:,} times at time {self._env.now:g}. It must wait sometime."
            )

    def set_alarm(self, until: float) -> None:
        # A domain that rounds its clock may show a time just short of the one that has come.
        alarm = until if until > self._env.now else self._env.now + TOLERANCE
        heappush(self._alarms, alarm)
        if self._put_off:
            self._put_off(alarm)
        self._alarm_is_fresh = True

    def advance(self) -> bool:
        """Moves to the next event, alarm or tick, or gives the policy a last call. False ends the episode."""
        env = self._env
        if self._alarms:
            self._idle_waits = self._idle_waits + 1 if env.peek() == math.inf and not self._actions_now else 0
            require_progress(self._idle_waits, env.now)
            self.ask_everyone = _advance_to_alarm(env, self._tick, self._alarms, self._alarm_is_fresh)
            self.must_act, self._alarm_is_fresh, self._actions_now = False, False, 0
        elif env.peek() < math.inf and (self.must_act or not (self._stalled and self._stalled())):
            self.ask_everyone = _advance(env, self._tick)
            self.must_act, self._actions_now = False, 0
        elif self.must_act:
            return False
        else:
            self.must_act = True
        return True


def require_progress(idle_waits: int, now: float) -> None:
    """Stops a policy that keeps waiting until a later time when nothing else is pending."""
    if idle_waits > MAX_IDLE_WAITS:
        raise SimschedError(
            f"by time {now:g} the policy had waited until a later time {MAX_IDLE_WAITS:,} times in a row, "
            "with nothing else to come. It must act sometime, or return None."
        )


def delay_until(time: float, now: float) -> float:
    """Returns the delay from `now` to `time`, rounded so that adding it to `now` never falls short of `time`."""
    delay = time - now
    while now + delay < time:
        delay = math.nextafter(delay, math.inf)
    return delay


def _advance_to_alarm(env: simpy.Environment, tick: float | None, alarms: list[float], is_fresh: bool) -> bool:
    """Move to the next event, tick or alarm, and say whether everyone is to be asked."""
    if env.peek() == math.inf and not is_fresh:
        alarms.clear()  # An old alarm must not keep the episode alive. A policy that still wants it will set it again.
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
    next_tick = (math.floor(env.now / tick + INSTANT) + 1) * tick
    if min(next_tick, alarm) < env.peek():
        env.timeout(next_tick - env.now if next_tick < alarm else delay_until(alarm, env.now))
    env.step()
    return env.now >= next_tick - INSTANT * tick


def play(
    domain: Domain,
    problem: Problem,
    policy: Policy,
    seed: int,
    tick: float | None = None,
    observe: Observer | None = None,
) -> Schedule:
    """Runs one episode under a policy, and returns its schedule. `observe` is shown each decision and its answer."""
    episode = decisions(domain, problem, seed, tick, sorts_by=None if observe else sort_key_of(policy))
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
