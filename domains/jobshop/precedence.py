"""Which operations wait for which, beyond the order within a job."""

from collections.abc import Mapping, Sequence
from graphlib import CycleError, TopologicalSorter

from simsched.core.errors import unknown

from .parts import Job, operation_error, shown_name, step_label

_MOST_SHOWN = 8


def predecessors_of(jobs: Sequence[Job]) -> dict[int, tuple[int, ...]]:
    """Operations are numbered job by job. A job's name stands for its last step."""
    if not any(operation.after for job in jobs for operation in job.operations):
        return {}
    steps = [(job, step) for job in jobs for step in range(len(job.operations))]
    number = {f"{job.name}/{step_label(job, step)}": n for n, (job, step) in enumerate(steps)}
    number |= {job.name: n for n, (job, _) in enumerate(steps)}
    found = {}
    for n, (job, step) in enumerate(steps):
        if after := job.operations[step].after:
            for name in after:
                if name not in number:
                    raise operation_error(job, step, f"in `after`, {unknown('job or step', name, number)}")
            found[n] = tuple(dict.fromkeys(number[name] for name in after))
    return found


def in_order(steps: Sequence[tuple[Job, int]], predecessors: Mapping[int, tuple[int, ...]]) -> Sequence[int]:
    """The operations' numbers, each after all that it waits for."""
    if not predecessors:
        return range(len(steps))
    graph = {n: (*predecessors.get(n, ()), *[n - 1] * bool(step)) for n, (_, step) in enumerate(steps)}
    try:
        return list(TopologicalSorter(graph).static_order())
    except CycleError as error:
        circle = error.args[1][:0:-1]
    first = next(
        place for place, n in enumerate(circle) if circle[(place + 1) % len(circle)] in predecessors.get(n, ())
    )
    names = [shown_name(*steps[n]) for n in circle[first:] + circle[: first + 1]]
    shown = names if len(names) <= _MOST_SHOWN else [*names[: _MOST_SHOWN - 2], "...", names[-1]]
    fault = f"`after` goes round in a circle: {', which waits for '.join(shown)}. Remove one of the links."
    job, step = steps[circle[first]]
    raise operation_error(job, step, fault)
