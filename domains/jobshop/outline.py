"""A shop as the learning of habits sees it: tasks with the user's own labels and numbers."""

from simsched.core.past import DUE, WEIGHT, Work, Workload
from simsched.tables.numbers import format_number

from .parts import NO_MACHINE, Job, task_name
from .problem import Shop


def outline(shop: Shop) -> Workload:
    works = (_work(job, step) for job, step in shop.steps)
    groups = {unit: name for name in shop.capacities for unit in shop.units(name)}
    return Workload({work.task: work for work in works}, groups, shop.time_zero.date() if shop.time_zero else None)


def _work(job: Job, step: int) -> Work:
    operation = job.operations[step]
    durations = {machine: time for machine, time in operation.machines.items() if machine != NO_MACHINE}
    operators = dict.fromkeys(name for machine in operation.machines for name in operation.operators_on(machine))
    labels = {"family": operation.family} if operation.family else {}
    numbers = {WEIGHT: job.weight} | ({} if job.due is None else {DUE: job.due})
    for column, value in operation.attributes.items():
        if isinstance(value, dict):
            continue  # it describes a machine that could do the operation, and not the work
        if not isinstance(value, str):
            numbers[column] = value
        if isinstance(value, str) or float(value).is_integer():  # a whole number may be a product's code, or a flag
            labels[column] = value if isinstance(value, str) else format_number(value)
    return Work(task_name(job, step), job.name, step, durations, tuple(operators), labels, numbers, job.release)


def idle_features(shop: Shop) -> tuple[str, ...]:
    """Returns the features that stand on due dates, if no job has one."""
    undated = all(job.due is None for job in shop.jobs)
    return ("deadline", "slack", "time_to_due", "slack_per_work", "slack_per_step") if undated else ()
