"""The game in SimPy: a process for each missile and each decoy, and a decision at every step."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import simpy
from simpy.events import ProcessGenerator

from simsched.core.domain import Offer
from simsched.core.features import LazyFeatures
from simsched.core.scene import Scene
from simsched.core.schedule import Schedule

from .candidates import Candidates
from .features import CONTEXT, FEATURES
from .flight import Deployment, Flight, Lock, extend, flights_of
from .plans import schedule_of
from .problem import Level
from .scene import scene_of


class Game:
    def __init__(self, level: Level, env: simpy.Environment) -> None:
        self._level, self._env = level, env
        self._stock = {decoy.name: decoy.stock for decoy in level.decoys}
        self._deployments: list[Deployment] = []
        self._alive: list[Deployment] = []
        self._tracks: dict[Flight, list[Lock]] = {}  # of every missile that has appeared
        self._flying: dict[Flight, list[Lock]] = {}
        for flight in flights_of(level):
            env.process(self._fly(flight))

    def offers(self, everyone: bool) -> Iterator[Offer]:
        if self._env.now % self._level.step:
            return
        view = self._view()
        if view.moves:
            obstacles = [view.obstacles[move.deployment] for move in view.moves]
            yield Offer(
                view.now,
                view.actions,
                LazyFeatures(FEATURES, view),
                LazyFeatures(CONTEXT, view),
                np.array([not obstacle for obstacle in obstacles]),
                partial(self._take, view),
                obstacles.__getitem__,
            )

    def schedule(self) -> Schedule:
        return schedule_of(self._deployments, self._tracks)

    def scene(self) -> Scene:
        return scene_of(self._level, self._view(), self._deployments, self._tracks)

    def _view(self) -> Candidates:
        return Candidates(self._level, int(self._env.now), self._flying, self._alive, self._stock)

    def _fly(self, flight: Flight) -> ProcessGenerator:
        yield self._env.timeout(flight.appears)
        locks = self._tracks[flight] = self._flying[flight] = []
        step = self._level.step
        for time in range(flight.appears, flight.arrives, step):
            # The missile looks after the player has answered, so each step is settled at its end.
            before = len(self._deployments), tuple(self._alive)
            yield self._env.timeout(step)
            in_sight = (*before[1], *self._deployments[before[0] :])
            extend(locks, Lock(flight.target(time, locks, in_sight), time, time + step))
        del self._flying[flight]

    def _take(self, view: Candidates, index: int) -> None:
        deployment = view.moves[index].deployment
        self._stock[deployment.placing[0]] -= 1
        self._deployments.append(deployment)
        self._alive.append(deployment)
        self._env.process(self._burn_out(deployment))

    def _burn_out(self, deployment: Deployment) -> ProcessGenerator:
        yield self._env.timeout(deployment.end - deployment.start)
        self._alive.remove(deployment)
