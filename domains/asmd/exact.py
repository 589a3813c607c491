"""The game as a time-indexed integer programme. docs/asmd.md sets it beside the paper's."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Sequence
from pathlib import Path

from simsched.core.errors import SimschedError
from simsched.core.exact import Request
from simsched.core.schedule import Schedule
from simsched.solving.milp import Milp, MilpFormulation
from simsched.solving.milp_files import write_milp

from . import problem
from .flight import Deployment, Flight, Placing, deployment_of, flights_of
from .plans import deployments_in, schedule_of
from .problem import Level

MAX_TERMS = 1_000_000  # a larger model takes too long even to build


def unsolvable(level: Level) -> str:
    """Returns why the level is too large for the exact model, or an empty string if it is not."""
    life = min(max(decoy.lifetime for decoy in level.decoys), level.end) // level.step
    terms = sum(f.threat.flight // level.step * len(f.rank) * (len(f.rank) + life) for f in flights_of(level))
    remedy = "Use fewer missiles or locations, or a longer step."
    return f"the exact model could have {terms:,} terms; the limit is {MAX_TERMS:,}. {remedy}" * (terms > MAX_TERMS)


def formulate(request: Request) -> MilpFormulation:
    return _Model(request.problem, request.start).formulation()


def export(level: Level, start: Schedule | None, path: Path) -> Sequence[Path]:
    """Writes the programme for another solver, and returns the files."""
    if reason := unsolvable(level):
        raise SimschedError(reason)
    return write_milp(_Model(level, start).formulation(), path)


class _Model:
    """Builds the programme. Each variable is given its value in the starting schedule, so that the hint is complete."""

    def __init__(self, level: Level, start: Schedule | None) -> None:
        self.level, self.flights, self.milp = level, flights_of(level), Milp()
        self.seeded = start is not None
        self.labels = {
            (decoy.name, place.name): f"d{d}_l{number}"
            for d, decoy in enumerate(level.decoys)
            for number, place in enumerate(level.locations)
        }
        moves = self._moves()
        # A decoy that no missile could ever lock on is not in the model; without it the start is no worse.
        self.start = [one for one in deployments_in(level, start or ()) if one in moves]
        self.deploy: dict[Deployment, int] = {}
        self.present: dict[tuple[Placing, int], list[int]] = defaultdict(list)  # deployments alive, by time
        self.steps = sorted({time for f in self.flights for time in range(f.appears, f.arrives, level.step)})
        self._add_decoys(moves)
        for number, flight in enumerate(self.flights):
            self._add_missile(f"m{number}", flight)

    def formulation(self) -> MilpFormulation:
        def schedule(values: Sequence[int]) -> Schedule:
            chosen = [deployment for deployment, variable in self.deploy.items() if values[variable]]
            return schedule_of(chosen, {flight: flight.track(chosen) for flight in self.flights})

        return MilpFormulation(self.milp, self.seeded, schedule)

    def _moves(self) -> dict[Deployment, None]:
        """Returns the deployments that the game allows and that some missile could lock on."""
        level = self.level
        flying = defaultdict(list)
        for flight in self.flights:
            for time in range(flight.appears, flight.arrives, level.step):
                flying[time].append(flight)
        offered = (
            deployment_of(level, placing, time)
            for time in sorted(flying)
            for placing in self.labels
            if level.decoy_named[placing[0]].stock and any(placing[0] in flight.senses for flight in flying[time])
        )
        return dict.fromkeys(
            one
            for one in offered
            if not any(flight.forbids(one) for flight in flying[one.start])
            and any(one.placing in f.rank and one.start < f.arrives and f.appears < one.end for f in self.flights)
        )

    def _add_decoys(self, moves: Iterable[Deployment]) -> None:
        level, milp = self.level, self.milp
        for one in moves:
            name, cost = f"deploy_{self.labels[one.placing]}_t{one.start}", level.decoy_named[one.placing[0]].cost
            self.deploy[one] = milp.binary(name, one in self.start, -cost)
            for time in self.steps[bisect_left(self.steps, one.start) : bisect_left(self.steps, one.end)]:
                self.present[one.placing, time].append(self.deploy[one])
        for decoy in level.decoys:
            milp.at_most([v for one, v in self.deploy.items() if one.placing[0] == decoy.name], [], decoy.stock)
        for place in level.locations:
            for time in self.steps:
                milp.at_most([v for decoy in level.decoys for v in self.present[(decoy.name, place.name), time]], [], 1)

    def _add_missile(self, name: str, flight: Flight) -> None:
        milp, step = self.milp, self.level.step
        locks = flight.track(self.start)
        times = range(flight.appears, flight.arrives, step)
        held = {time: lock.target for lock in locks for time in range(lock.start, lock.end, step)}
        on_ship = step * problem.POINTS_A_SECOND_ON_SHIP
        tracks: dict[int, dict[Placing, int]] = {}
        for time in times:
            target = held[time]
            tracks[time] = {
                placing: milp.binary(
                    f"track_{name}_{self.labels[placing]}_t{time}",
                    target is not None and target.placing == placing,
                    on_ship if placing in flight.lures else step * problem.POINTS_A_SECOND_ON_DECOY,
                )
                for placing in flight.rank  # the favourite first
                if self.present[placing, time]
            }
            milp.exactly_one([*tracks[time].values(), milp.binary(f"ship_{name}_t{time}", target is None, on_ship)])
            for placing, variable in tracks[time].items():
                milp.at_most([variable], self.present[placing, time])
            if flight.looks(time, ()):
                self._take_favourite(tracks[time], time, [])
            else:
                self._hold(name, time, tracks[time - step], tracks[time], held[time - step])
        self._add_outcome(name, flight, tracks, locks[-1].target if flight.is_neutralised(locks) else None)

    def _take_favourite(self, tracks: dict[Placing, int], time: int, only_if: list[int]) -> None:
        """Requires that a missile which looks tracks each decoy that is present, or else one that it likes better.

        A location holds one decoy at a time, so the types at one location share a constraint, which is tighter.
        """
        as_good: list[int] = []
        rivals: dict[str, list[int]] = defaultdict(list)
        for placing, variable in tracks.items():
            as_good.append(variable)
            rivals[placing[1]] += self.present[placing, time]
            self.milp.at_most([*rivals[placing[1]], *only_if], as_good, len(only_if))

    def _hold(
        self, name: str, time: int, before: dict[Placing, int], now: dict[Placing, int], held: Deployment | None
    ) -> None:
        """Between looks the missile keeps its target, unless that vanishes."""
        milp = self.milp
        losses: dict[Placing, list[int]] = defaultdict(list)
        for placing, tracked in before.items():
            ending = Deployment(placing, time - self.level.decoy_named[placing[0]].lifetime, time)
            if ending in self.deploy:
                loss = milp.binary(f"lose_{name}_{self.labels[placing]}_t{time}", held == ending)
                milp.conjunction(loss, [[tracked], [self.deploy[ending]]])
                losses[placing].append(loss)
        lost = [loss for row in losses.values() for loss in row]
        if lost:
            look = milp.binary(f"look_{name}_t{time}", held is not None and held.end == time)
            milp.equal([look], lost)
            self._take_favourite(now, time, [look])
        gains = []
        for placing in before | now:
            was, stays = ([row[placing]] if placing in row else [] for row in (before, now))
            gain = []
            if lost and stays:
                gain = [
                    milp.binary(f"gain_{name}_{self.labels[placing]}_t{time}", milp.start[look] * milp.start[stays[0]])
                ]
            milp.equal([*stays, *losses[placing]], [*was, *gain])
            gains += gain
        if gains:
            milp.at_most(gains, [look])

    def _add_outcome(
        self, name: str, flight: Flight, tracks: dict[int, dict[Placing, int]], saviour: Deployment | None
    ) -> None:
        """The missile is neutralised if it tracks one deployment all through its critical period."""
        critical = [row for time, row in tracks.items() if time >= flight.critical_from]
        outcomes = [self.milp.binary(f"impact_{name}", saviour is None, problem.IMPACT_POINTS)]
        for placing in (placing for placing in flight.rank if placing not in flight.lures):
            last = self.present[placing, flight.arrives - self.level.step]
            if lasting := [variable for variable in self.present[placing, flight.critical_from] if variable in last]:
                saves = saviour is not None and saviour.placing == placing
                label = f"divert_{name}_{self.labels[placing]}"
                outcomes.append(self.milp.binary(label, saves, problem.NEUTRALISED_POINTS))
                self.milp.conjunction(outcomes[-1], [lasting, *([row[placing]] for row in critical)])
        self.milp.exactly_one(outcomes)
