"""What a schedule meant for patients and staff after the warm-up, and the one cost that weighs it."""

from collections import Counter
from collections.abc import Mapping
from statistics import fmean, pstdev

from simsched.core.schedule import Entry

from .journeys import Journeys, Stay
from .parts import ACUITIES, CAPACITY, DAY, HOUR, MONITOR, OPERATIONS, WARDS
from .problem import Floor
from .rota import Duty, Load

Metrics = dict[str, float]
_ORDERS = {"delay": "delays", "accelerate": "accelerations", "cancel": "cancellations", "expedite": "expedited"}


def cost(floor: Floor, metrics: Mapping[str, float]) -> float:
    """Returns the weighted sum of the outcomes per day, so that runs of different lengths can be compared."""
    costs = floor.costs
    weights = {
        **{f"wait_hours_{acuity}": weight for acuity, weight in zip(ACUITIES, costs.wait_hour)},
        **{f"boarding_hours_{acuity}": weight for acuity, weight in zip(ACUITIES, costs.boarding_hour)},
        "out_of_ratio_hours": costs.out_of_ratio_hour,
        "unmonitored_hours": costs.unmonitored_hour,
        "resource_nurse_hours": costs.resource_nurse_hour,
        "bed_hours": costs.bed_hour,
        "missed_deadlines": costs.missed_deadline,
        "late_procedures": costs.late_procedure,
        "transfers": costs.transfer,
        "cancellations": costs.cancellation,
        "delays": costs.delay,
        "accelerations": costs.acceleration,
        "expedited": costs.expedite,
        "call_ins": costs.call_in,
        "hand_overs": costs.hand_over,
        "role_moves": costs.role_move,
    }
    total = sum(weight * metrics[name] for name, weight in weights.items())
    return round(total * DAY / (floor.closes - floor.opens) + costs.imbalance * metrics["workload_spread"], 4)


def measure(
    floor: Floor,
    journeys: Journeys,
    rota: dict[str, list[Duty]],
    work: dict[str, list[Load]],
    calls: list[Entry],
    moves: list[Entry],
) -> Metrics:
    """Returns every outcome. `calls` and `moves` are the schedule's rows for call-ins and changes of role."""
    orders = Counter(verb for verb, time in journeys.orders if _counts(floor, time))
    stays = journeys.stays
    metrics = _flow(floor, stays) | _births(floor, stays) | _deadlines(floor, stays)
    metrics |= _time_in_care(floor, stays) | _nursing(floor, rota, work)
    metrics["out_of_ratio_hours"] = metrics["unattended_hours"] + metrics["overloaded_hours"]
    metrics |= {name: orders[verb] for verb, name in _ORDERS.items()}
    metrics["call_ins"] = sum(_counts(floor, row.start) for row in calls)
    metrics["role_moves"] = sum(_counts(floor, row.start) for row in moves)
    metrics["hand_overs"] = _hand_overs(floor, journeys.stays)
    return {name: round(value, 6) for name, value in metrics.items()}


def _counts(floor: Floor, time: float) -> bool:
    """Whether a time lies between the end of the warm-up and the end of the episode."""
    return floor.opens <= time < floor.closes


def _hours(floor: Floor, start: float, end: float) -> float:
    return max(0, min(end, floor.closes) - max(start, floor.opens)) / HOUR


def _flow(floor: Floor, stays: list[Stay]) -> Metrics:
    """Counts who came and went. The first two counts add up to the same as the last three."""
    first = {stay.patient.name: stay for stay in reversed(stays)}
    last = {stay.patient.name: stay for stay in stays}
    left = [stay for stay in last.values() if _counts(floor, stay.end)]
    return {
        "present_at_start": sum(first[name].start < floor.opens <= stay.end for name, stay in last.items()),
        "arrivals": sum(_counts(floor, stay.start) for stay in first.values()),
        "discharges": sum(stay.begun is not None for stay in left),
        "transfers": sum(stay.begun is None for stay in left),
        "present_at_end": sum(stay.end >= floor.closes for stay in last.values()),
    }


def _births(floor: Floor, stays: list[Stay]) -> Metrics:
    deliveries = (stay for stay in stays if stay.stage.name in ("pushing", *OPERATIONS) and stay.begun is not None)
    births = [stay for stay in deliveries if _counts(floor, stay.end)]
    return {
        "births": len(births),
        "cesarean_share": fmean([stay.stage.name in OPERATIONS for stay in births] or [0]),
        "induction_share": fmean([stay.patient.kind == "induction" for stay in births] or [0]),
    }


def _deadlines(floor: Floor, stays: list[Stay]) -> Metrics:
    first = {stay.patient.name: stay for stay in reversed(stays)}
    urgent = [stay for stay in stays if stay.stage.name == "urgent_cesarean"]
    booked = [stay for stay in first.values() if stay.patient.kind != "unscheduled"]
    practice = floor.practice
    return {
        "urgent_cesareans": sum(_counts(floor, stay.start) for stay in urgent),
        "missed_deadlines": sum(_overdue(floor, stay, stay.start + practice.urgent_within) for stay in urgent),
        "late_procedures": sum(_overdue(floor, s, s.patient.arrival + practice.scheduled_within) for s in booked),
    }


def _overdue(floor: Floor, stay: Stay, deadline: float) -> bool:
    return _counts(floor, deadline) and (stay.begun is None or stay.begun > deadline)


def _time_in_care(floor: Floor, stays: list[Stay]) -> Metrics:
    names = [f"{what}_hours_{acuity}" for what in ("wait", "boarding") for acuity in ACUITIES]
    hours = dict.fromkeys([*names, "unattended_hours", "unmonitored_hours"], 0.0)
    in_ward = dict.fromkeys(WARDS, 0.0)
    for stay in stays:
        acuity = ACUITIES[stay.patient.acuity(stay.stage) - 1]
        begun = stay.end if stay.begun is None else stay.begun
        # Any time that no row puts her in a bed is a wait, so leaving her out of a schedule saves nothing.
        waited = _hours(floor, stay.start, stay.end)
        for row in stay.rows:
            if room := floor.room_named.get(row.resource):
                spent, under_way = _hours(floor, row.start, row.end), _hours(floor, max(row.start, begun), row.end)
                waited -= under_way
                in_ward[room.ward] += spent
                hours[f"boarding_hours_{acuity}"] += under_way * (room.ward not in stay.stage.wards)
                hours["unattended_hours"] += spent * (not row.agent)
                if stay.patient.needs_monitor(stay.stage.name) and MONITOR not in room.equipment:
                    hours["unmonitored_hours"] += spent
        hours[f"wait_hours_{acuity}"] += max(0, waited)
    beds, period = Counter(room.ward for room in floor.rooms), _hours(floor, 0, floor.closes)
    arrivals = len({stay.patient.name for stay in stays if stay.end > floor.opens})
    return {
        "mean_wait_minutes": HOUR * sum(hours[f"wait_hours_{acuity}"] for acuity in ACUITIES) / max(1, arrivals),
        **hours,
        "bed_hours": sum(in_ward.values()),
        "occupancy": sum(in_ward.values()) / period / len(floor.rooms),
        **{f"occupancy_{ward}": in_ward[ward] / period / max(1, beds[ward]) for ward in WARDS},
    }


def _nursing(floor: Floor, rota: dict[str, list[Duty]], work: dict[str, list[Load]]) -> Metrics:
    overloaded = at_bedside = 0.0
    workloads = []
    for name, spells in rota.items():
        stretches = [(_hours(floor, load.start, load.end), load) for load in work.get(name, [])]
        overloaded += sum(hours * len(load.patients) for hours, load in stretches if load.effort > CAPACITY)
        on_duty = sum(_hours(floor, duty.start, duty.end) for duty in spells)
        if spells and spells[0].role == "resource":
            at_bedside += sum(hours for hours, load in stretches if load.patients)
        elif on_duty and spells[0].role != "scrub":
            workloads.append(sum(hours * load.effort for hours, load in stretches) / CAPACITY / on_duty)
    return {
        "overloaded_hours": overloaded,
        "resource_nurse_hours": at_bedside,
        "workload": fmean(workloads or [0]),
        "workload_spread": pstdev(workloads or [0]),
    }


def _hand_overs(floor: Floor, stays: list[Stay]) -> int:
    nurse_of: dict[str, str] = {}
    count = 0
    for stay in stays:
        for row in (row for row in stay.rows if row.agent):
            count += nurse_of.get(stay.patient.name, row.agent) != row.agent and _counts(floor, row.start)
            nurse_of[stay.patient.name] = row.agent
    return count
