"""Converting between deployments and schedules, and following a schedule as a policy."""

from collections import Counter
from collections.abc import Mapping, Sequence

from simsched.core.decision import Answer, Decision, Policy
from simsched.core.errors import SimschedError
from simsched.core.schedule import Entry, Schedule

from .flight import Deployment, Flight, Lock, deployment_of
from .problem import SHIP, Level


def names_of(deployments: Sequence[Deployment]) -> dict[Deployment, str]:
    """Numbers the deployments of each type: flare-1, flare-2 and so on."""
    used: Counter[str] = Counter()
    names = {}
    for deployment in deployments:
        decoy = deployment.placing[0]
        used[decoy] += 1
        names[deployment] = f"{decoy}-{used[decoy]}"
    return names


def schedule_of(deployments: Sequence[Deployment], tracks: Mapping[Flight, Sequence[Lock]]) -> Schedule:
    """Returns a row for each decoy, whose agent is its type, and a row for each lock, whose agent is the missile."""
    names, end = names_of(deployments), max((flight.arrives for flight in tracks), default=0)
    entries = [Entry(name, one.placing[0], *one.placing, one.start, min(one.end, end)) for one, name in names.items()]
    for flight, locks in tracks.items():
        for lock in locks:
            task, job = (names[lock.target], lock.target.placing[0]) if lock.target else (SHIP, SHIP)
            if lock.target and not flight.is_diverted(lock):
                job = f"{SHIP}, lured"
            # A chart then marks the impact, and the time by which the missile had to be on a decoy.
            deadline = flight.critical_from if lock.end == flight.arrives and not flight.is_neutralised(locks) else None
            entries.append(Entry(task, job, flight.missile.name, "", lock.start, lock.end, deadline))
    return tuple(entries)


def deployments_in(level: Level, schedule: Schedule) -> list[Deployment]:
    """Returns a schedule's deployments in order of time. It skips other rows, and leaves faults to the checker."""
    return [
        deployment_of(level, (entry.agent, entry.resource), round(entry.start))
        for entry in sorted(schedule, key=lambda entry: entry.start)
        if entry.agent in level.decoy_named and entry.resource in level.location_named
    ]


def follow(level: Level, plan: Schedule) -> Policy:
    """Returns a policy that makes each deployment at its time. Of the missiles, it names the one most affected."""
    deployments = deployments_in(level, plan)

    def decide(decision: Decision) -> Answer:
        pending = decision.memory.setdefault(decide, deployments[::-1])
        if not pending or pending[-1].start > decision.time:
            return None
        due = pending.pop()
        ways = [c for c in decision.feasible_candidates if (c.action.agent, c.action.resource) == due.placing]
        if not ways or due.start < decision.time:
            raise SimschedError(
                f"the plan's {due.placing[0]} at {due.placing[1]} cannot be deployed at time {due.start}. "
                "Run `check` on the plan to see why."
            )
        return max(ways, key=lambda way: (way["diverted"], way["hands_over"], not way["unaffected"]))

    return decide
