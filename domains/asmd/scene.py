"""The game as its player sees it, and where a missile is drawn."""

from collections.abc import Mapping, Sequence

from simsched.core.scene import Board, Mark, Scene, Trail

from .candidates import Candidates
from .flight import Deployment, Flight, Lock
from .plans import names_of
from .problem import SHIP, Level


def point_of(level: Level, target: Deployment | None) -> complex:
    if target is None:
        return 0j
    place = level.location_named[target.placing[1]]
    return complex(place.x, place.y)


def course(level: Level, flight: Flight, locks: Sequence[Lock], until: float) -> list[complex]:
    """Returns a missile's path, for pictures only. On each lock it flies straight towards where it would arrive."""
    points = [flight.entry]
    for lock in (lock for lock in locks if lock.start < until):
        too_late = lock.start > flight.critical_from
        aim = point_of(level, lock.target) if flight.is_diverted(lock) and not too_late else 0j
        share = (min(lock.end, until) - lock.start) / (flight.arrives - lock.start)
        points.append(points[-1] + share * (aim - points[-1]))
    return points


def scene_of(
    level: Level, view: Candidates, deployments: Sequence[Deployment], tracks: Mapping[Flight, Sequence[Lock]]
) -> Scene:
    names = names_of(deployments)
    held = {one.placing[1]: one for one in view.alive}
    marks = [Mark(0, 0, SHIP, "base")]
    for place in level.locations:
        label = f"{place.name}: {names[held[place.name]]}" if place.name in held else place.name
        marks.append(Mark(place.x, place.y, label, "agent" if place.name in held else "place", place.name))
    trails, rows = [], []
    for flight, past in view.flying.items():
        name, hits = flight.missile.name, flight in view.threatening
        path = course(level, flight, past, view.now)
        target = flight.target(view.now, past, view.alive)
        marks.append(Mark(path[-1].real, path[-1].imag, name, "alert" if hits else "task", name))
        for points, dashed in ((path, False), ([path[-1], point_of(level, target)], True)):
            trails.append(Trail(tuple((point.real, point.imag) for point in points), name, dashed))
        look = view.now if flight.looks(view.now, past) else flight.next_look(view.now)
        look = min(look, target.end) if target else look
        waits = [
            "none" if look >= flight.arrives else _countdown(look - view.now),
            *(_countdown(time - view.now) for time in (flight.critical_from, flight.arrives)),
        ]
        tracking = names[target] if target else SHIP
        rows.append((name, flight.threat.name, tracking, *waits, "hits" if hits else "misses"))
    columns = ("missile", "type", "tracks", "next look", "critical", "arrives", "as things stand")
    boards = (Board("Missiles", columns, tuple(rows)), _decoys(level, view), _score(level, view, deployments, tracks))
    arrived = len(tracks) - len(view.flying)
    return Scene(tuple(marks), tuple(trails), boards, wait="Hold fire", progress=f"missiles arrived: {arrived}")


def _countdown(seconds: int) -> str:
    return f"in {seconds} s" if seconds > 0 else "now"


def _decoys(level: Level, view: Candidates) -> Board:
    rows = []
    for decoy in level.decoys:
        out = (f"{one.placing[1]} for {one.end - view.now} s" for one in view.alive if one.placing[0] == decoy.name)
        figures = (str(view.stock[decoy.name]), str(decoy.cost), f"{decoy.lifetime} s")
        rows.append((decoy.name, *figures, ", ".join(decoy.signals), ", ".join(out)))
    return Board("Decoys", ("decoy", "left", "cost", "lasts", "signals", "deployed at"), tuple(rows))


def _score(
    level: Level, view: Candidates, deployments: Sequence[Deployment], tracks: Mapping[Flight, Sequence[Lock]]
) -> Board:
    arrived = {flight: locks for flight, locks in tracks.items() if flight not in view.flying}
    missed = sum(flight.is_neutralised(locks) for flight, locks in arrived.items())
    spent = sum(level.decoy_named[one.placing[0]].cost for one in deployments)
    points = sum(flight.points(locks) for flight, locks in arrived.items()) - spent
    row = tuple(f"{figure:,}" for figure in (missed, len(arrived) - missed, spent, points))
    return Board("Score so far", ("neutralised", "impacts", "spent", "points"), (row,))
