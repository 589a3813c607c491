"""A shop's constraints as a CP-SAT model, with a hint for every variable."""

import math
from collections.abc import Iterable, Sequence
from functools import cache
from itertools import pairwise
from typing import Any, NamedTuple

from simsched.core.calendar import Calendar
from simsched.core.schedule import Schedule
from simsched.solving.cpsat import HintedModel

from ..costs.terms import Term, is_makespan
from ..graph import NONE, Graph, NodeMode
from .relaxation import pauses, relaxed
from .sequences import Sequencing, ordered, schedule_of, sequencing_of, timed

Expression = Any  # a variable or a linear expression of OR-Tools, or a whole number
Flag = Any  # a Boolean variable, or True

# Beyond this many possible changeovers the model leaves them out. Its bound stays true, and schedules get them back.
MAX_CHANGEOVERS = 300_000
# A flag for the order of each pair on a machine shortens proofs several times over, up to about 20 jobs on 15 machines.
# Beyond that, and where there is a choice of machines, the flags cost more than they save.
_MOST_ORDERED_PAIRS = 3_000
_TINY = 30  # operations; with more, the best schedule is hardly twice as long as the seed


class Use(NamedTuple):
    """An operation's hold on a resource."""

    flag: Flag
    interval: Any
    work: int  # the least that it can be


class ShopModel:
    """The variables and constraints of a shop, hinted from a start.

    Like resources that nothing tells apart form a *pool*, which goes by the number of its first member. The model only
    counts how many of them are busy, and `schedule` shares them out afterwards.
    """

    def __init__(self, graph: Graph, terms: Sequence[Term], start: Schedule | None) -> None:
        shop, self.true_graph = graph.shop, graph
        self.last_steps = graph.last_steps
        self.seed = sequencing_of(graph, start or ())
        true = timed(graph, self.seed)
        self.seeded = start is not None and not true.overrun
        self.dues = graph.deadlines
        self.feasible_seed = self.seeded and all(true.ends[n] <= due for n, due in self.dues.items())
        # The seed tells how far calendars must be written out, and for a makespan it is the horizon itself.
        ends_by_seed = self.feasible_seed and is_makespan(terms, len(shop.jobs))
        roomy = 2 * max(true.ends) if self.seeded and len(graph.nodes) > _TINY else None
        relaxation = relaxed(graph, terms, max(true.ends) if ends_by_seed else roomy)
        self.graph, self.scale, self.weights, self.unit, horizon = relaxation
        self.hints = timed(self.graph, self.seed)
        self.horizon = max(0, int(max(self.hints.ends))) if ends_by_seed else horizon
        self.origin = int(min(0, *(node.earliest for node in self.graph.nodes)))
        self.cp = HintedModel(self.seeded)
        self.starts: list[Expression] = []
        self.ends: list[Expression] = []
        self.choices: list[dict[NodeMode, Flag]] = []  # by operation
        self.uses: dict[int, dict[int, Use]] = {}  # by resource and operation
        self.changeovers: list[tuple[int, int, Flag]] = []  # the operation, the time and a flag
        self._arcs: dict[int, dict[tuple[int, int], Flag]] = {}  # by machine
        self._changing = self._machines_with_changeovers()
        self.pools = self._pools()
        self._pool_of = {resource: pool for pool, members in self.pools.items() for resource in members} | {NONE: NONE}
        self._pauses, self._clock_at = cache(pauses), cache(self._new_clock_at)
        self._add_constraints()

    def _machines_with_changeovers(self) -> set[int]:
        shop, named = self.graph.shop, {setup.machine for setup in self.graph.shop.setups if setup.time}
        return {m for m, unit in enumerate(shop.machine_units) if "" in named or shop.group(unit) in named}

    def _pools(self) -> dict[int, list[int]]:
        shop, names = self.graph.shop, self.graph.resources
        kept = {name for job in shop.jobs for o in job.operations if o.status for name in (o.machine, o.operator)}
        # A step of no length takes nothing from a pool, so it would not wait there as it must.
        apart = {r for node in self.graph.nodes for mode in node.modes if not mode.duration for r in mode.resources}
        apart |= self._changing | {r for r, name in enumerate(names) if name in kept}
        split = {shop.group(names[r]) for r in apart}
        pools: dict[str, list[int]] = {}
        for resource, name in enumerate(names):
            pools.setdefault(name if shop.group(name) in split else shop.group(name), []).append(resource)
        return {members[0]: members for members in pools.values()}

    def pooled(self, mode: NodeMode) -> NodeMode:
        return mode._replace(machine=self._pool_of[mode.machine], operator=self._pool_of[mode.operator])

    def seed_mode(self, n: int) -> NodeMode:
        return self.pooled(self.graph.nodes[n].modes[self.seed.modes[n]])

    def _add_constraints(self) -> None:
        model = self.cp.model
        for n in range(len(self.graph.nodes)):
            self._add_operation(n)
        for n, node in enumerate(self.graph.nodes):
            for before, gap in node.waits:
                model.add(self.starts[n] >= self.ends[before] + int(gap))
        changing = sorted(self._changing & set(self.uses))
        for resource, uses in self.uses.items():
            intervals = [use.interval for use in uses.values()]
            if len(self.pools[resource]) == 1:
                model.add_no_overlap(intervals)
            else:
                model.add_cumulative(intervals, [1] * len(intervals), len(self.pools[resource]))
        if sum(len(self.uses[machine]) ** 2 for machine in changing) <= MAX_CHANGEOVERS:
            for machine in changing:
                self._add_changeovers(machine)

    def _add_operation(self, n: int) -> None:
        node, seed, first = self.graph.nodes[n], self.seed_mode(n), int(self.graph.nodes[n].earliest)
        last = first if node.pinned else self.horizon
        self.starts.append(start := self.cp.integer(first, last, int(self.hints.starts[n])))
        if node.pinned and not node.begun:
            self.cp.model.add(start >= self.scale.down(self.graph.shop.jobs[node.job].release))
        modes = list(dict.fromkeys(map(self.pooled, node.modes)))
        self.choices.append(flags := dict(zip(modes, self._one_of(mode == seed for mode in modes))))
        lengths: dict[NodeMode, frozenset[int]] = {}
        flagged: list[tuple[int, Flag]] = []
        for alike in _alike_in_length(modes):
            taken = self._any_of({mode: flags[mode] for mode in alike}, n)
            flagged += (options := self._add_lengths(n, alike[0], taken, first, last)).items()
            lengths |= dict.fromkeys(alike, frozenset(options))
        self._add_uses(n, lengths, self._add_end(n, flagged))

    def _add_end(self, n: int, flagged: list[tuple[int, Flag]]) -> Expression:
        """Adds an operation's end, given a flag for each length that it can have. Returns its length."""
        sizes, start, end_hint = sorted({size for size, _ in flagged}) or [0], self.starts[n], int(self.hints.ends[n])
        if len(sizes) == 1:
            self.ends.append(start + sizes[0])
            return sizes[0]
        self.ends.append(self.cp.integer(int(self.graph.nodes[n].earliest), self.horizon, end_hint))
        length = self.cp.integer(sizes[0], sizes[-1], end_hint - int(self.hints.starts[n]))
        self.cp.model.add(length == sum(size * flag for size, flag in flagged))
        self.cp.model.add(self.ends[n] == start + length)
        return length

    def _add_uses(self, n: int, lengths: dict[NodeMode, frozenset[int]], length: Expression) -> None:
        modes = self.choices[n]
        for resource in dict.fromkeys(resource for mode in modes for resource in mode.resources):
            on = [mode for mode in modes if resource in mode.resources]
            flag = self._any_of({mode: modes[mode] for mode in on}, n)
            setup = int(on[0].setup) if resource == on[0].machine else 0
            own = {size for mode in on for size in lengths[mode]}
            span = (min(own), self.starts[n] + min(own)) if len(own) == 1 else (length, self.ends[n])
            interval = self._hold(n, resource, flag, setup, *span)
            self.uses.setdefault(resource, {})[n] = Use(flag, interval, int(min(mode.duration for mode in on)) + setup)

    def _add_lengths(self, n: int, mode: NodeMode, flag: Flag, first: int, last: int) -> dict[int, Flag]:
        """Returns a flag for each length that a mode can have with its pauses, which limits the start to match."""
        node, work = self.graph.nodes[n], int(mode.duration)
        if node.pinned or mode.calendar.always_open:
            return {int(mode.calendar.finish(first, work)) - first: flag}
        ranges = self._pauses(mode.calendar, work, first, last)
        seed, paused = self.seed_mode(n), self.hints.ends[n] - self.hints.starts[n] - work
        used = (seed.calendar, seed.duration) == (mode.calendar, mode.duration)
        flags = [flag] if len(ranges) == 1 else [self.cp.flag(used and pause == paused) for pause in ranges]
        if len(ranges) != 1:
            self.cp.model.add(self.cp.total(flags, [1] * len(flags)) == flag)
        for chosen, starts in zip(flags, ranges.values()):
            self.cp.within(self.starts[n], starts).only_enforce_if(chosen)
        return {work + pause: chosen for pause, chosen in zip(ranges, flags)}

    def _hold(self, n: int, resource: int, flag: Flag, setup: int, length: Expression, end: Expression) -> Any:
        """Returns the interval for which an operation holds a resource, its fixed setup included."""
        model, calendar = self.cp.model, self.graph.calendars[resource]
        begin, setup_from = self.starts[n], int(self.graph.nodes[n].setup_from)
        if setup and calendar.always_open:
            begin, length = begin - setup, length + setup
            model.add(begin >= setup_from).only_enforce_if(flag)
        elif setup:
            hint = max(0, int(calendar.latest_start(self.hints.starts[n], setup)))
            begin = self.cp.integer(0, self.horizon, hint)
            length = self.cp.integer(0, self.horizon, max(0, int(self.hints.ends[n]) - hint))
            model.add(self.starts[n] >= begin + setup).only_enforce_if(flag)  # implied, but quicker to see
            if setup_from:
                model.add(begin >= setup_from).only_enforce_if(flag)
            began = self._new_clock(begin, hint, calendar)
            model.add(self._clock_at(n, False, calendar) >= began + setup).only_enforce_if(flag)
        if flag is True:
            return model.new_interval_var(begin, length, end, "")
        return model.new_optional_interval_var(begin, length, end, flag, "")

    def _add_changeovers(self, machine: int) -> None:
        """A circuit through the machine's operations says which follows which. Node 0 is its start and end."""
        model, uses = self.cp.model, self.uses[machine]
        seeded = set(pairwise([NONE, *(n for n in self.seed.order if self.seed_mode(n).machine == machine), NONE]))
        place = {NONE: 0} | {n: place for place, n in enumerate(uses, 1)}
        arcs = {(before, n): self.cp.flag((before, n) in seeded) for before in place for n in place if before != n}
        arcs[NONE, NONE] = unused = self.cp.flag((NONE, NONE) in seeded)
        for n, use in uses.items():
            model.add(unused + use.flag <= 1)
            mode = next(mode for mode in self.choices[n] if mode.machine == machine)
            for before in (before for before in uses if before != n):
                self._add_succession(before, n, mode, arcs[before, n])
        loops = [(place[n], place[n], ~use.flag) for n, use in uses.items() if use.flag is not True]
        model.add_circuit(loops + [(place[before], place[n], flag) for (before, n), flag in arcs.items()])
        self._arcs[machine] = arcs

    def _add_succession(self, before: int, n: int, mode: NodeMode, follows: Flag) -> None:
        """Leaves time for the setup of `n`, if it directly follows `before` on the mode's machine."""
        model, calendar = self.cp.model, self.graph.calendars[mode.machine]
        setup = int(self.graph.setup(mode, before, n))
        model.add(self.starts[n] >= self.ends[before] + setup).only_enforce_if(follows)
        if setup and (not calendar.always_open or self.graph.nodes[before].begun):
            free = self._clock_at(before, True, calendar)
            model.add(self._clock_at(n, False, calendar) >= free + setup).only_enforce_if(follows)
        if setup > mode.setup:
            self.changeovers.append((n, setup - int(mode.setup), follows))
            if setup_from := self.graph.nodes[n].setup_from:
                model.add(self.starts[n] >= int(calendar.finish(setup_from, setup))).only_enforce_if(follows)

    def _new_clock_at(self, n: int, at_end: bool, calendar: Calendar) -> Expression:
        times, hints = (self.ends, self.hints.ends) if at_end else (self.starts, self.hints.starts)
        return self._new_clock(times[n], int(hints[n]), calendar)

    def _new_clock(self, time: Expression, hint: int, calendar: Calendar) -> Expression:
        """Returns a variable for the open time from zero until `time`. It rises only through the open stretches."""
        beyond = self.horizon + 1
        reading = self.cp.integer(0, self.horizon, int(calendar.open_between(0, max(0, hint))))
        turns = {int(turn) for span in calendar.closed(0, beyond) for turn in span}
        stretches = list(pairwise(sorted(turns | {self.origin, 0, beyond})))
        for (start, end), flag in zip(stretches, self._one_of(start <= hint < end for start, end in stretches)):
            rise = time - start if start >= 0 and calendar.is_open(start) else 0
            self.cp.within(time, [[start, end - 1]]).only_enforce_if(flag)
            self.cp.model.add(reading == int(calendar.open_between(0, max(0, start))) + rise).only_enforce_if(flag)
        return reading

    def _one_of(self, hints: Iterable[bool]) -> list[Flag]:
        if len(hints := list(hints)) == 1:
            return [True]
        flags = [self.cp.flag(hint) for hint in hints]
        self.cp.model.add_exactly_one(flags)
        return flags

    def _any_of(self, flags: dict[NodeMode, Flag], n: int) -> Flag:
        if len(flags) == len(self.choices[n]):
            return True
        if len(flags) == 1:
            return next(iter(flags.values()))
        flag = self.cp.flag(self.seed_mode(n) in flags)
        self.cp.model.add(flag == sum(flags.values()))
        return flag

    def tune(self, parameters: Any) -> None:
        pairs = sum(math.comb(len(uses), 2) for uses in self.uses.values())
        flexible = any(len(flags) > 1 for flags in self.choices)
        parameters.use_strong_propagation_in_disjunctive = pairs <= _MOST_ORDERED_PAIRS and not flexible

    def schedule(self, values: Sequence[int]) -> Schedule:
        modes = [next(mode for mode, f in flags.items() if f is True or values[f.index]) for flags in self.choices]
        starts = [values[start.index] for start in self.starts]
        ends = [mode.calendar.finish(start, mode.duration) for mode, start in zip(modes, starts)]
        places = [0] * len(modes)  # in the circuits, which alone tell the order of steps of no length
        for arcs in self._arcs.values():
            following = dict(pair for pair, flag in arcs.items() if values[flag.index])
            n, place = following[NONE], 0
            while n != NONE:
                places[n], n, place = place, following[n], place + 1
        for pool, members in self.pools.items():
            if len(members) > 1:
                self._share_out(pool, modes, starts, ends)
        chosen = [[w[:2] for w in node.modes].index(mode[:2]) for node, mode in zip(self.graph.nodes, modes)]
        order = ordered(self.graph, list(zip(starts, ends, places)))
        return schedule_of(self.true_graph, Sequencing(order, chosen))

    def _share_out(self, pool: int, modes: list[NodeMode], starts: list[int], ends: list[float]) -> None:
        """In the order in which they are taken up, each operation gets the member that has been free longest."""
        calendar, free = self.graph.calendars[pool], dict.fromkeys(self.pools[pool], -math.inf)
        field = "machine" if pool < len(self.graph.shop.machine_units) else "operator"
        held = [n for n, mode in enumerate(modes) if pool in mode.resources]
        for n in sorted(held, key=lambda n: calendar.latest_start(starts[n], modes[n].setup * (field == "machine"))):
            member = min(free, key=free.__getitem__)
            modes[n], free[member] = modes[n]._replace(**{field: member}), ends[n]  # type: ignore[arg-type]


def _alike_in_length(modes: list[NodeMode]) -> Iterable[list[NodeMode]]:
    groups: dict[tuple[Calendar, float], list[NodeMode]] = {}
    for mode in modes:
        groups.setdefault((mode.calendar, mode.duration), []).append(mode)
    return groups.values()
