"""What a policy sees of a shop. The ratios mean the same in a shop of any size or time unit."""

from collections.abc import Callable

from simsched.core.features import Feature

from .floor import Floor, Option, Step, View


def _due(floor: Floor, job: int) -> float:
    due = floor.shop.jobs[job].due
    return floor.horizon if due is None else due


def _following(floor: Floor, option: Option) -> Step | None:
    return floor.routes[option.job][floor.position[option.job] + 1] if option.step.steps_remaining > 1 else None


def _of_next_machine(view: View, measure: Callable[[int], float], after_last_step: float = 0.0) -> list[float]:
    """The least of `measure` over the machines that can do each candidate's following step."""
    known: dict[int, float] = {}
    values = []
    for option in view.options:
        step = _following(view.floor, option)
        machines = step.durations if step else {}
        known.update({machine: measure(machine) for machine in machines if machine not in known})
        values.append(min((known[machine] for machine in machines), default=after_last_step))
    return values


def _next_load(view: View) -> list[float]:
    heaviest = max(max(view.floor.load), 1e-9)
    return _of_next_machine(view, lambda machine: view.floor.load[machine] / heaviest)


def _next_queue(view: View) -> list[float]:
    floor = view.floor

    def work_ahead(machine: int) -> float:
        steps = (floor.step(job).durations for job in floor.queues[machine])
        running = max(0.0, floor.free_at[machine] - view.now) if floor.busy[machine] else 0.0
        return (running + sum(step[machine] / len(step) for step in steps)) / floor.typical_duration

    return _of_next_machine(view, work_ahead)


def _criticality(view: View) -> list[float]:
    floor, now = view.floor, view.now
    tails = (max(now, floor.ready_at[job]) + floor.step(job).work_remaining for queue in floor.queues for job in queue)
    bound = max(max(tails), now + max(floor.load)) - now or 1.0
    return [(option.start - now + option.step.work_remaining) / bound for option in view.options]


def _relative(name: str) -> Callable[[View], list[float]]:
    return lambda view: [value / view.floor.typical_duration for value in FEATURES[name].compute(view)]


FEATURES: dict[str, Feature] = {
    "ready": Feature("1 if the operation can start now", lambda v: [float(o.feasible) for o in v.options]),
    "delay": Feature("time until it is expected to be able to start", lambda v: [o.start - v.now for o in v.options]),
    "duration": Feature("planned time on this machine", lambda v: [o.step.durations[o.machine] for o in v.options]),
    "setup": Feature("changeover time", lambda v: [v.floor.setup(o.job, o.machine) for o in v.options]),
    "extra_time": Feature(
        "time lost against the operation's fastest machine",
        lambda v: [o.step.durations[o.machine] - min(o.step.durations.values()) for o in v.options],
    ),
    "waited": Feature(
        "time in the queue so far",
        lambda v: [v.now - v.floor.ready_at[o.job] if v.floor.ready[o.job] else 0.0 for o in v.options],
    ),
    "work_remaining": Feature(
        "the job's work left, this operation included", lambda v: [o.step.work_remaining for o in v.options]
    ),
    "work_done": Feature(
        "the job's work before this operation",
        lambda v: [v.floor.routes[o.job][0].work_remaining - o.step.work_remaining for o in v.options],
    ),
    "steps_remaining": Feature(
        "the job's operations left, this one included", lambda v: [o.step.steps_remaining for o in v.options]
    ),
    "deadline": Feature(
        "the job's due date; a far horizon if it has none", lambda v: [_due(v.floor, o.job) for o in v.options]
    ),
    "slack": Feature(
        "time to the due date, less the work left",
        lambda v: [_due(v.floor, o.job) - o.start - o.step.work_remaining for o in v.options],
    ),
    "relative_delay": Feature("delay, in mean operations", _relative("delay")),
    "relative_duration": Feature("duration, in mean operations", _relative("duration")),
    "criticality": Feature("the job's time left over a lower bound on the shop's time left", _criticality),
    "next_load": Feature("work left for the job's next machine over that of the most loaded one", _next_load),
    "next_queue": Feature("work at or on its way to the job's next machine, in mean operations", _next_queue),
}

CONTEXT: dict[str, Feature] = {
    "progress": Feature(
        "share of the known operations that have started",
        lambda v: v.floor.started / sum(len(route) for route, known in zip(v.floor.routes, v.floor.known) if known),
    ),
    "queue": Feature("operations ready for the deciding machine", lambda v: v.floor.ready_count[v.machine]),
    "machine_load": Feature(
        "work left for the deciding machine over that of the most loaded one",
        lambda v: v.floor.load[v.machine] / max(max(v.floor.load), 1e-9),
    ),
}
