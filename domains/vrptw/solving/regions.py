"""Sharing routes out into regions that can be searched apart."""

from typing import NamedTuple

import numpy as np

from ..problem import Routing
from ..timetable import Routes
from .pricing import Pricing

_SPARES = 3  # unused vehicles of each kind that a region gets, beyond one for each stop that it has yet to serve


class Region(NamedTuple):
    """Some whole routes, with a share of the unserved stops and of the unused vehicles."""

    tasks: list[int]
    agents: list[int]
    routes: Routes


def regions_of(pricing: Pricing, routes: Routes, count: int, rng: np.random.Generator) -> list[Region]:
    """Returns up to `count` regions of about the same size. Every call draws other borders."""
    problem = pricing.problem
    drivers, pieces = list(routes), [*map(list, routes.values()), *_unserved(problem, routes)]
    unused: dict[int, list[int]] = {}
    for agent, kind in enumerate(pricing.fleet_of):
        if agent not in routes:
            unused.setdefault(kind, []).append(agent)
    groups = _cut(problem, pieces, np.arange(len(pieces)), count, rng)
    regions = []
    for turn, group in zip(rng.permutation(len(groups)).tolist(), groups):
        own = {drivers[piece]: pieces[piece] for piece in group if piece < len(drivers)}
        most = _SPARES + len(group) - len(own)
        shares = (fleet[(turn + n) % len(groups) :: len(groups)][:most] for n, fleet in enumerate(unused.values()))
        agents = [*own, *(agent for share in shares for agent in share)]
        regions.append(Region([stop for piece in group for stop in pieces[piece]], agents, own))
    return [region for region in regions if region.agents]


def _unserved(problem: Routing, routes: Routes) -> list[list[int]]:
    """Returns the stops that have no route, with each pickup beside its delivery."""
    served = {stop for stops in routes.values() for stop in stops}
    delivery_of = {pair.pickup: pair.delivery for pair in problem.pairs}
    waiting = (n for n, task in enumerate(problem.tasks) if n not in served and task.pickup is None)
    return [[n, delivery_of[n]] if n in delivery_of else [n] for n in waiting]


def _cut(
    problem: Routing, pieces: list[list[int]], group: np.ndarray, count: int, rng: np.random.Generator
) -> list[list[int]]:
    """Halves the pieces repeatedly, by which of two random stops each is nearer to. That needs no coordinates."""
    if count < 2 or len(group) < 2:
        return [group.tolist()]
    stops, sizes = np.concatenate([pieces[piece] for piece in group]), np.array([len(pieces[piece]) for piece in group])
    one, other = (problem.map.distance(pole, stops) ** 2 for pole in rng.choice(stops, 2, replace=False))
    order = np.argsort(np.add.reduceat(one - other, sizes.cumsum() - sizes) / sizes)
    share = (count // 2) / count * len(stops)
    border = 1 + np.abs(sizes[order].cumsum()[:-1] - share).argmin()
    first, second = group[order[:border]], group[order[border:]]
    return _cut(problem, pieces, first, count // 2, rng) + _cut(problem, pieces, second, count - count // 2, rng)
