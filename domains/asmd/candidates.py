"""One moment of the game: the moves on offer, and what each would do to the missiles in flight."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

from simsched.core.decision import Action

from .flight import Deployment, Flight, Lock, deployment_of
from .problem import Level


class Move(NamedTuple):
    flight: Flight
    deployment: Deployment


class Effect(NamedTuple):
    """What one deployment would do, if no other followed it."""

    tracks: Mapping[Flight, Sequence[Lock]]  # the new locks of the missiles whose flight it changes
    saved: frozenset[Flight]
    spoiled: int  # how many missiles it turns from a miss to a hit
    points: int


class Candidates:
    """The moves at one moment. It knows only the missiles in flight, so no feature can reveal one still to come."""

    def __init__(
        self,
        level: Level,
        now: int,
        flying: Mapping[Flight, Sequence[Lock]],
        alive: Sequence[Deployment],
        stock: Mapping[str, int],
    ) -> None:
        self.decoys, self.now, self.flying, self.alive, self.stock = level.decoy_named, now, flying, alive, stock
        options = {
            decoy: [deployment_of(level, (decoy, place), now) for place in level.location_named]
            for decoy in self.decoys
            if stock[decoy] and any(decoy in flight.senses for flight in flying)
        }
        self.moves = [
            Move(flight, one)
            for flight in flying
            for decoy in options
            if decoy in flight.senses
            for one in options[decoy]
        ]
        self.obstacles = {one: self._obstacle(one) for row in options.values() for one in row}

    @property
    def actions(self) -> list[Action]:
        return [Action(flight.missile.name, *deployment.placing) for flight, deployment in self.moves]

    def _obstacle(self, deployment: Deployment) -> str:
        for other in self.alive:
            if other.placing[1] == deployment.placing[1]:
                return f"the {other.placing[0]} at {other.placing[1]} is there for {other.end - self.now} s more"
        lured = [flight.missile.name for flight in self.flying if flight.forbids(deployment)]
        return f"it would lure {' and '.join(lured)} onto the ship" if lured else ""

    @cached_property
    def forecasts(self) -> dict[Flight, list[Lock]]:
        """Each missile's locks to the end of its flight, if nothing more is deployed."""
        return {flight: flight.track(self.alive, past) for flight, past in self.flying.items()}

    @cached_property
    def threatening(self) -> frozenset[Flight]:
        """The missiles that will hit the ship unless more is deployed."""
        return frozenset(flight for flight, locks in self.forecasts.items() if not flight.is_neutralised(locks))

    @cached_property
    def looks_left(self) -> dict[Flight, int]:
        """How many more looks each missile takes, up to the start of its critical period."""
        counts = {}
        for flight, locks in self.forecasts.items():
            times = {*range(flight.next_look(self.now), flight.critical_from + 1, flight.threat.retarget)}
            counts[flight] = len(
                times | {lock.start for lock in locks if self.now < lock.start <= flight.critical_from}
            )
        return counts

    @cached_property
    def last_chances(self) -> frozenset[Flight]:
        """The threatening missiles that now take their last look before their critical period."""
        looking = (f for f in self.threatening if self.now <= f.critical_from and f.looks(self.now, self.flying[f]))
        return frozenset(flight for flight in looking if not self.looks_left[flight])

    @cached_property
    def effects(self) -> list[Effect]:
        """The effect of each move."""
        known = {deployment: self._effect(deployment) for deployment in self.obstacles}
        return [known[move.deployment] for move in self.moves]

    def _effect(self, deployment: Deployment) -> Effect:
        alive = [*self.alive, deployment]
        drawn = ((f, f.track(alive, past)) for f, past in self.flying.items() if deployment.placing in f.rank)
        tracks = {flight: locks for flight, locks in drawn if locks != self.forecasts[flight]}
        safe = {flight for flight, locks in tracks.items() if flight.is_neutralised(locks)}
        gain = sum(flight.points(locks) - flight.points(self.forecasts[flight]) for flight, locks in tracks.items())
        return Effect(
            tracks,
            self.threatening & safe,
            len(tracks.keys() - safe - self.threatening),
            gain - self.decoys[deployment.placing[0]].cost,
        )
