"""A log's pools, shifts and capacities as side tables: writing what was inferred, and applying what the user gives."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace as with_fields

import numpy as np
from msgspec.structs import replace

from simsched.core.calendar import Calendar
from simsched.core.errors import SimschedError, listing, located, quoted, unknown, warn
from simsched.data import calendars
from simsched.data.workbooks import Rows
from simsched.logs import spans
from simsched.logs.problem import Log, Resource
from simsched.tables.files.side_tables import Kind, SideTable, side_tables
from simsched.tables.names import name_key
from simsched.tables.table import TEXT

from .hours import open_spans, resources_without_times, weekly
from .pools import stem
from .shifts import WEEK

POOLS = Kind(
    "pools",
    ("resource", "pool"),
    {"resource": ("machine", "worker", "agent", "person", "member"), "pool": ("queue", "team", "group")},
)
KINDS = (*calendars.KINDS, POOLS)
_MUCH_AWAY = 0.1  # with this share of the resources' time unaccounted for, added hours deserve a warning


def inferred_tables(log: Log) -> dict[str, Rows]:
    """The log's pools, capacities, shifts and any closures as side tables. Given back, they reproduce these."""
    counts = {pool: sum(one.count for one in members) for pool, members in log.pools.items()}
    tables: dict[str, Rows] = {
        "pools": [POOLS.required, *((one.name, one.pool) for one in log.resources)],
        "capacities": calendars.capacity_table(counts),
    }
    if clock := log.steady_clock():
        always = weekly(log, [(0, WEEK)])
        hours = {one.name: one.calendar for one in log.resources}
        written = calendars.calendar_tables(hours, clock)
        untimed = resources_without_times(log)
        unbroken = {name: always for name, own in hours.items() if not own.period and name not in untimed}
        tables["shifts"] = [*written["shifts"], *calendars.calendar_tables(unbroken, clock)["shifts"][1:]]
        if written["closures"][1:]:
            tables["closures"] = written["closures"]
    return tables


def with_given_pools(log: Log) -> Log:
    """Applies only the user's pools. Hours and counts make no difference to the decisions that a log records."""
    sides = side_tables(KINDS)
    if idle := [side.place for side in sides if side.kind != POOLS.name]:
        warn(f"only pools change the decisions behind a log. {listing(idle)} will count when it is run.")
    return with_pools(log, sides)


def with_side_tables(log: Log, sides: Sequence[SideTable] | None = None) -> Log:
    """Applies the user's tables. In place of a resource, they may name a pool, or an activity for all who do it."""
    sides = side_tables(KINDS) if sides is None else sides
    if not sides:
        return log
    log = _with_newcomers(with_pools(log, sides), sides)
    return with_counts(log := _with_calendars(log, sides), calendars.read_capacities(sides, _groups(log)))


def with_counts(log: Log, counts: Mapping[str, int], quiet: bool = False) -> Log:
    """Sets how many serve at once. An added resource copies the busiest member, and the least busy is removed first."""
    groups, work = _groups(log), _work_done(log)
    resources = dict(log.named)
    for name in sorted(counts, key=lambda name: len(groups[name])):
        copies = [one.name for one in resources.values() if one.name not in log.named and one.like in groups[name]]
        members = sorted([*groups[name], *copies], key=lambda member: -work[member])
        change = counts[name] - sum(resources[member].count for member in members)
        for _ in range(change):
            added = _copy(log.named[members[0]], _free_name(members[0], resources))
            resources[added.name] = added
        for _ in range(-change):
            last = resources[next(member for member in reversed(members) if resources[member].count)]
            resources[last.name] = replace(last, away=last.away[:-1], overtime=last.overtime[:-1])
        if change and not quiet:
            pool = log.named[members[0]].pool
            total = sum(one.count for one in resources.values() if one.pool == pool)
            how = f"{change} more like {members[0]}, with the same hours" if change > 0 else f"{-change} fewer"
            warn(
                f"a count of {counts[name]} for {quoted(name)} is {how}. The queue of {pool} is now served by {total}."
            )
    return _changed(log, resources.values())


def _changed(log: Log, resources: Iterable[Resource]) -> Log:
    """The log with these resources, which must still cover all its work."""
    if (staff := tuple(resources)) == log.resources:
        return log
    changed = replace(log, resources=staff, altered=True)
    for name, activity in {(op.resource, op.activity) for op in log.queued()}:
        if not any(one.count and activity not in one.barred for one in changed.pools[changed.named[name].pool]):
            raise SimschedError(
                f"nobody is left to do the work of {name}. Raise its count, or pool it with another resource "
                "in a table with the columns resource and pool."
            )
    return changed


def _work_done(log: Log) -> Counter[str]:
    return Counter(operation.resource for operation in log.queued())


def _copy(resource: Resource, name: str) -> Resource:
    first = {"away": resource.away[:1], "overtime": resource.overtime[:1]}
    return replace(resource, name=name, like=resource.like or resource.name, **first)


def _free_name(like: str, taken: Mapping[str, Resource]) -> str:
    return next(name for number in range(1, len(taken) + 2) if (name := f"{like} +{number}") not in taken)


def _groups(log: Log) -> dict[str, list[str]]:
    """The resources behind each name that a user might give. A resource's name wins, then a pool's, then others."""
    doers: dict[str, set[str]] = defaultdict(set)
    for operation in (op for case in log.cases for op in case.operations if op.activity and op.resource):
        doers[operation.activity].add(operation.resource)
    stems = defaultdict(list)
    for resource in log.resources:
        stems[stem([resource.name])].append(resource.name)
    pools = {pool: [one.name for one in members] for pool, members in log.pools.items()}
    activities = {
        activity: [
            one.name
            for pool in sorted({log.named[name].pool for name in names})
            for one in log.pools[pool]
            if activity not in one.barred
        ]
        for activity, names in doers.items()
    }
    found: dict[str, tuple[str, list[str]]] = {}
    for names in ({name: [name] for name in log.named}, pools, activities, stems):
        for name, members in names.items():
            found.setdefault(name_key(name), (name, members))
    return {name: members for name, members in found.values() if name}


def _read_pools(log: Log, sides: Iterable[SideTable]) -> tuple[dict[str, str], dict[str, str]]:
    """The pool that the tables give to each of the log's resources, and to each name that the log does not have."""
    given: dict[str, str] = {}
    new: dict[str, str] = {}
    groups = {name_key(name): members for name, members in _groups(log).items()}
    spelt = {name_key(pool): pool for pool in log.pools}
    for side in sides:
        with located(side.place):
            calendars.note_unread(side, side.table, POOLS.required)
            cells = (side.table.texts(column, required=True).tolist() for column in POOLS.required)
            for row, (name, pool) in enumerate(zip(*cells)):
                pool = spelt.setdefault(name_key(pool), pool)
                for member in groups.get(name_key(name), [name]):
                    if (given if member in log.named else new).setdefault(member, pool) != pool:
                        raise side.table.error(row, "pool", f"is a second pool for {member}. Keep one.")
    return given, new


def with_pools(log: Log, sides: Iterable[SideTable], newcomers: bool = True) -> Log:
    """Applies tables of pools. Resources that the user puts together can do each other's work.

    A name that the log does not have is added to its pool, unless `newcomers` is false.
    """
    if not (sides := [side for side in sides if side.kind == POOLS.name]):
        return log
    given, new = _read_pools(log, sides)
    members = defaultdict(set)
    for resource in log.resources:
        members[given.get(resource.name, resource.pool)].add(resource.name)
    done = defaultdict(set)
    for operation in log.queued():
        done[operation.resource].add(operation.activity)

    def moved(resource: Resource) -> Resource:
        pool = given.get(resource.name, resource.pool)
        joined = (name for name in members[pool] if log.named[name].pool != resource.pool)
        learnt = {activity for name in joined for activity in done[name]} if resource.barred else set()
        return replace(resource, pool=pool, barred=tuple(one for one in resource.barred if one not in learnt))

    log = replace(log, resources=tuple(map(moved, log.resources)))
    for name, pool in new.items() if newcomers else ():
        if pool not in log.pools:
            raise unknown("resource", name, log.named, ", or put it in the pool of one of those")
        log = _with_newcomer(log, name, [one.name for one in log.pools[pool]])
    return log


def _with_newcomers(log: Log, sides: Iterable[SideTable]) -> Log:
    """Adds the resources that the tables name like existing ones, such as Weld 3 beside Weld 1 and Weld 2."""
    groups = {name_key(name): members for name, members in _groups(log).items()}
    for side in (side for side in sides if side.kind in (calendars.SHIFTS.name, calendars.CAPACITIES.name)):
        for name in dict.fromkeys(side.table.texts("resource").tolist()):
            if name_key(name) not in groups and name[-1:].isdigit() and (alike := groups.get(name_key(stem([name])))):
                log, groups[name_key(name)] = _with_newcomer(log, name, alike), [name]
    return log


def _with_newcomer(log: Log, name: str, colleagues: Sequence[str]) -> Log:
    model = log.named[max(colleagues, key=_work_done(log).__getitem__)]
    warn(f"{quoted(name)} is not in the log. It is added to the queue of {model.pool}, as one more like {model.name}.")
    return _changed(log, (*log.resources, _copy(model, name)))


def _with_calendars(log: Log, sides: Iterable[SideTable]) -> Log:
    groups = {name_key(name): members for name, members in _groups(log).items()}
    timed = [_by_resource(side, groups) for side in sides if side.kind not in (POOLS.name, calendars.CAPACITIES.name)]
    if not log.dated and (shifts := [side for side in timed if side.kind == calendars.SHIFTS.name]):
        raise SimschedError(f"{shifts[0].place}: the log has no dates, so it has no weekdays. Export it with dates.")
    given = calendars.read_calendars(timed, log.named, log.steady_clock())
    changed = _changed(
        log, (_working(log, one, given[one.name]) if one.name in given else one for one in log.resources)
    )
    if changed is not log and log.share_away >= _MUCH_AWAY:
        warn(
            f"the log does not show where {log.share_away:.0%} of its resources' time went. Any hours that you add "
            "go wholly to the queues, so they will seem to help more than they would."
        )
    return changed


def _by_resource(side: SideTable, groups: Mapping[str, list[str]]) -> SideTable:
    """The side table with a row for each member, in place of each row that names a pool or an activity."""
    if "resource" not in side.table:
        return side
    members = []
    for cell in side.table.columns["resource"].tolist():
        names = [cell] if name_key(cell) in groups else calendars.names_in(cell) or [cell]
        members.append([member for name in names for member in groups.get(name_key(name), [name])])
    table = side.table.take(np.repeat(np.arange(len(members)), list(map(len, members))))
    named = np.array([member for row in members for member in row], TEXT)
    return side._replace(table=with_fields(table, columns={**table.columns, "resource": named}))


def _working(log: Log, resource: Resource, given: Calendar) -> Resource:
    """The resource with the user's shifts and closures. Its recorded overtime stays, unless hours are taken away."""
    hours = given if given.period else resource.calendar
    calendar = Calendar(hours.period, hours.shifts, resource.calendar.closures + given.closures)
    reach = max(log.horizon, WEEK // 60 * log.ticks * log.dated)
    old, new = (open_spans(log, Calendar(one.period, one.shifts), 0, reach) for one in (resource.calendar, calendar))
    # A table holds times to the second, and the log's first start may fall within one.
    lost, gained = ((np.diff(spans.without(*pair)) > log.ticks / 3600).any() for pair in ((old, new), (new, old)))
    if not (lost or gained or given.closures):
        return resource
    allowed = open_spans(log, Calendar(closures=calendar.closures), 0, 0 if lost else log.horizon)
    overtime = tuple(spans.pairs(spans.both(spans.spans(own), allowed)) for own in resource.overtime)
    return replace(resource, calendar=calendar, overtime=overtime)
